package recording

import (
	"cmp"
	"encoding/xml"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// readTCX takes the pulse of each Trackpoint in a Training Center file. A lap's average and maximum lie outside them.
func (b *builder) readTCX(in *input) (string, error) {
	if !hasRoot(in, "TrainingCenterDatabase") {
		return "", errOther
	}
	q := b.stored(detection.TypeHR)
	numbers, dates := textfile.NewNumbers(b.opts.Options), textfile.NewDates(b.opts.Options, b.opts.Zone)
	var text, stamp, pulse string
	b.tell("HeartRateBpm", column{quantity: q}, 0)
	err := b.eachToken(in, func(token xml.Token, line int) {
		switch token := token.(type) {
		case xml.StartElement:
			if text = ""; token.Name.Local == "Trackpoint" {
				stamp, pulse = "", ""
			}
		case xml.CharData:
			text = cmp.Or(textfile.Trim(string(token)), text)
		case xml.EndElement:
			switch name := token.Name.Local; {
			case name == "Time":
				stamp = text
			case name == "HeartRateBpm":
				pulse = text
			case name == "Trackpoint" && pulse != "":
				if at, err := dates.Parse(stamp); err != nil {
					b.reject("time", line, err)
				} else {
					b.addSample(b.seriesOf(DefaultDevice, q.kind, noAxis), detection.TimeOf(at), b.value(&numbers, q, pulse, line))
				}
			}
		}
	})
	if len(b.spans) == 0 {
		b.note("pulse", func() string { return "the TCX file has no pulse" })
	}
	return "TCX", err
}
