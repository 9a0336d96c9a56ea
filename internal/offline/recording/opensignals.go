package recording

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// An OpenSignals text file has a remark in JSON that describes each device, and then rows of all their columns.

type openSignalsDevice struct {
	Device     string   `json:"device"`
	Position   int      `json:"position"`
	Rate       float64  `json:"sampling rate"`
	Date       string   `json:"date"`
	Time       string   `json:"time"`
	Columns    []string `json:"column"`
	Sensors    []string `json:"sensor"`
	Resolution []int    `json:"resolution"`
	Converted  int      `json:"convertedValues"`
}

func (b *builder) readOpenSignals(in *input) (string, error) {
	mark := slices.IndexFunc(headerLines(in), func(line string) bool { return strings.Contains(line, "OpenSignals Text File Format") })
	if mark < 0 {
		return "", errOther
	}
	var named map[string]openSignalsDevice
	if err := json.Unmarshal([]byte(strings.TrimLeft(textfile.Cell(in.head, mark+1), "# ")), &named); err != nil || len(named) == 0 {
		return "", fmt.Errorf("line %d: the OpenSignals header does not describe a device in JSON", mark+2)
	}
	names := slices.SortedFunc(maps.Keys(named), func(a, b string) int {
		return cmp.Or(cmp.Compare(named[a].Position, named[b].Position), cmp.Compare(a, b))
	})
	first := named[names[0]]
	rate := cmp.Or(b.opts.Rate, first.Rate)
	if !isRate(rate) {
		return "", errors.New("the OpenSignals header has no sampling rate; give it with --rate")
	}
	var channels []channel
	for _, name := range names {
		channels = append(channels, b.openSignalsChannels(named[name], rate)...)
	}
	began, err := textfile.NewDates(b.opts.Options, b.opts.Zone).Parse(first.Date + " " + paddedClock(first.Time))
	start := detection.TimeOf(began)
	if err != nil {
		start = b.startUndated()
	}
	return "OpenSignals", b.readSteady(b.rowsOfNumbers(in), channels, start)
}

// headerLines gives the lines above the first row of numbers.
func headerLines(in *input) []string {
	head := in.head[:min(len(in.head), 200)]
	if end := slices.IndexFunc(head, func(line string) bool { return allNumbers(beatCells(line)) }); end >= 0 {
		return head[:end]
	}
	return head
}

// rowsOfNumbers reads the rows below the headerLines.
func (b *builder) rowsOfNumbers(in *input) *textfile.Table {
	skip, separator := len(headerLines(in)), byte('\t')
	row := textfile.Trim(textfile.Cell(in.head, skip))
	if i := strings.IndexAny(row, "\t;"); i >= 0 {
		separator = row[i]
	} else if strings.Count(row, ",") > 1 {
		separator = ','
	} else if strings.Contains(row, " ") {
		separator = ' '
	}
	in.lines.Skip(skip)
	return textfile.NewTable(in.lines, b.opts.Options, separator)
}

// openSignalsChannels describes a device's columns. The last are its sensors, and the first count rows and hold switches.
func (b *builder) openSignalsChannels(d openSignalsDevice, rate float64) []channel {
	channels := make([]channel, len(d.Columns))
	for i, name := range d.Columns {
		c, fromEnd := &channels[i], len(d.Columns)-i
		if c.name, c.rate = name, rate; fromEnd > len(d.Sensors) {
			continue
		}
		switch sensor := strings.ToUpper(d.Sensors[len(d.Sensors)-fromEnd]); {
		case strings.HasPrefix(sensor, "ECG"):
			c.means = b.waveform(detection.TypeECG)
		case strings.HasPrefix(sensor, "BVP"), strings.HasPrefix(sensor, "PPG"), strings.HasPrefix(sensor, "PULSE"):
			c.means = b.waveform(detection.TypePPG)
		case !strings.HasPrefix(sensor, "EDA"):
			c.why = "sensor " + textfile.Quote(sensor)
		case d.Converted == 1:
			c.means, c.unit = detection.TypeEDA, "uS"
		case fromEnd <= len(d.Resolution) && (d.Device != "bitalino" || sensor == "EDABITREV"):
			// Both makers' sensors span 25 µS. That of the first BITalino measured resistance.
			bits := d.Resolution[len(d.Resolution)-fromEnd]
			c.means, c.unit = detection.TypeEDA, fmt.Sprintf("25/%d uS", 1<<max(0, min(bits, 30)))
		default:
			c.why = rawCounts
		}
	}
	return channels
}
