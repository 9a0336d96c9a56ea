package recording

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

const rawCounts = "skin conductance as a converter's raw counts; give the size of a count, as in eda[25/4096uS]"

// readBioSPPy reads BioSPPy's "Simple Text Format": remarks like "# Labels:= ECG" above rows of numbers.
func (b *builder) readBioSPPy(in *input) (string, error) {
	fields := map[string]string{}
	for _, line := range headerLines(in) {
		if key, value, ok := strings.Cut(strings.TrimLeft(line, "# "), ":="); ok {
			fields[strings.ToLower(textfile.Trim(key))] = textfile.Trim(value)
		}
	}
	stated, ok := fields["sampling rate (hz)"]
	// Beats have a rate here too, which is that of the ECG that they were found in.
	if kind, _, _ := b.signalHeading(fields["labels"]); !ok || kind != nil && kind.Type == detection.TypeRR {
		return "", errOther
	}
	rate, _ := strconv.ParseFloat(stated, 64)
	if rate = cmp.Or(b.opts.Rate, rate); !isRate(rate) {
		return "", fmt.Errorf("%s is no sampling rate; give it with --rate", textfile.Quote(stated))
	}
	table := b.rowsOfNumbers(in)
	if len(table.Sample) == 0 {
		return "", errEmpty
	}
	labels, units := strings.Split(fields["labels"], "\t"), strings.Split(fields["units"], "\t")
	channels := make([]channel, len(table.Sample[0]))
	for i := range channels {
		c := b.labelled(textfile.Cell(labels, i), cmp.Or(textfile.Cell(units, i), units[0]), rate)
		if c.means == detection.TypeEDA && c.unit == "" {
			c.why = rawCounts
		}
		channels[i] = c
	}
	b.findAxes(channels)
	began, err := textfile.NewDates(b.opts.Options, b.opts.Zone).Parse(fields["date"])
	start := detection.TimeOf(began)
	if err != nil {
		start = b.startUndated()
	}
	return "BioSPPy text", b.readSteady(table, channels, start)
}
