package recording

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// hrmBeats is the Interval of a Polar HRM file that holds beats. Any up to hrmSlowest is the seconds between
// pulse values.
const (
	hrmBeats   = 238
	hrmSlowest = 120
)

func isHRM(head []string) bool {
	return slices.ContainsFunc(head[:min(len(head), 10)], func(line string) bool {
		return strings.EqualFold(textfile.Trim(line), "[Params]")
	})
}

func (b *builder) readHRM(in *input) (string, error) {
	if !isHRM(in.head) {
		return "", errOther
	}
	return "Polar HRM", b.readHRMSections(in.lines)
}

func (b *builder) readHRMSections(lines *textfile.Reader) error {
	params := map[string]string{}
	section := ""
	for line, ok := lines.Next(); ok; line, ok = lines.Next() {
		line = strings.ToLower(textfile.Trim(line))
		if strings.HasPrefix(line, "[") {
			section = line
		}
		if section == "[hrdata]" {
			return b.readHRMData(lines, params)
		}
		if key, value, ok := strings.Cut(line, "="); ok && section == "[params]" && len(params) < 100 {
			params[textfile.Trim(key)] = textfile.Trim(value)
		}
	}
	return errors.Join(lines.Err(), errors.New("the HRM file has no [HRData] section"))
}

func (b *builder) readHRMData(lines *textfile.Reader, params map[string]string) error {
	began, err := time.ParseInLocation("20060102 15:04:05", params["date"]+" "+params["starttime"], b.opts.Zone)
	if err != nil {
		return fmt.Errorf("[Params] needs a Date like 20260302 and a StartTime like 08:15:00.0, and has %s and %s",
			textfile.Quote(params["date"]), textfile.Quote(params["starttime"]))
	}
	interval, _ := strconv.Atoi(params["interval"])
	if interval != hrmBeats && (interval < 1 || interval > hrmSlowest) {
		return fmt.Errorf("the Interval %s is neither %d, for beats, nor the seconds between pulse values",
			textfile.Quote(params["interval"]), hrmBeats)
	}
	q := b.stored(detection.TypeHR)
	if interval == hrmBeats {
		q = b.stored(detection.TypeRR)
	}
	b.tell("[HRData]", column{quantity: q}, 0)
	id, at := b.seriesOf(DefaultDevice, q.kind, noAxis), detection.TimeOf(began)
	numbers := textfile.NewNumbers(b.opts.Options)
	for line, ok := lines.Next(); ok; line, ok = lines.Next() {
		line = textfile.Trim(line)
		if strings.HasPrefix(line, "[") {
			break
		}
		cells := strings.Fields(line) // Speed, cadence and altitude may follow the pulse.
		if len(cells) == 0 || textfile.IsRemark(line) {
			continue
		}
		value := b.number(&numbers, cells[0], lines.Line(), q.plausible)
		if interval == hrmBeats {
			at += lengthOf(value)
		}
		if !math.IsNaN(value) {
			b.addSample(id, at, b.accept(q, value, lines.Line()))
		}
		if interval != hrmBeats {
			at += detection.Time(interval) * detection.Second
		}
	}
	return lines.Err()
}
