package recording

import (
	"fmt"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// timeNames are the headings of a time column, the preferred one first.
var timeNames = []string{
	"phone_timestamp", "phone_data_rx_timestamp", "time", "timestamp", "time_stamp", "datetime", "date_time", "date/time",
	"unix_time", "elapsed", "seconds", "zeit", "uhrzeit", "date", "datum",
}

// otherNames are what devices and people also call the types.
var otherNames = map[string]string{
	"heart_rate": detection.TypeHR, "heartrate": detection.TypeHR, "pulse": detection.TypeHR, "bpm": detection.TypeHR,
	"ibi": detection.TypeRR, "rrdata": detection.TypeRR, "rri": detection.TypeRR, "rr_interval": detection.TypeRR, "rr_intervals": detection.TypeRR,
	"pp_interval": detection.TypeRR, "ppi": detection.TypeRR,
	"gsr": detection.TypeEDA, "skin_conductance": detection.TypeEDA,
	"skin_temperature": detection.TypeSkinTemp, "air_temperature": detection.TypeAirTemp,
	"respiration_rate": detection.TypeRespRate, "breathing_rate": detection.TypeRespRate,
	"co₂": detection.TypeCO2, "acceleration": detection.TypeAcc,
}

var axisNames = map[string]axis{
	"acc_x": axisX, "acc_y": axisY, "acc_z": axisZ, "accx": axisX, "accy": axisY, "accz": axisZ, "x": axisX, "y": axisY, "z": axisZ,
}

// kindNamed finds the type that a heading's name means, or gives nil.
func (b *builder) kindNamed(name string) (*detection.Kind, axis) {
	for i := range b.opts.Kinds {
		if kind := &b.opts.Kinds[i]; strings.EqualFold(kind.Type, name) {
			return kind, noAxis
		}
	}
	if axis := axisNames[name]; axis != noAxis {
		return b.opts.Kinds.Find(detection.TypeAcc), axis
	}
	return b.opts.Kinds.Find(otherNames[name]), noAxis
}

// signalHeading reads "hr [bpm]", "HR (bpm)" or "hr_bpm". The kind is nil if the heading names no signal.
func (b *builder) signalHeading(cell string) (kind *detection.Kind, axis axis, unit string) {
	name, unit := textfile.Heading(cell)
	kind, axis = b.kindNamed(name)
	if i := strings.LastIndexByte(name, '_'); kind == nil && unit == "" && i > 0 {
		if kind, axis = b.kindNamed(name[:i]); kind == nil || kind.Unit(name[i+1:]) == nil {
			return nil, noAxis, ""
		}
		unit = name[i+1:]
	}
	// A bare x, y or z may also be a gyroscope's, or a magnetometer's in gauss.
	if len(name) == 1 && axis != noAxis && (unit == "G" || kind.Unit(unit) == nil) {
		return nil, noAxis, ""
	}
	return kind, axis, unit
}

// columnNamed gives the column with the earliest of the names, or -1.
func columnNamed(header []string, names ...string) int {
	best, rank := -1, len(names)
	for i, cell := range header {
		name, _ := textfile.Heading(cell)
		if r := slices.Index(names, name); r >= 0 && r < rank {
			best, rank = i, r
		}
	}
	return best
}

// timeColumn gives the column of the time, or -1, and the unit in its heading.
func timeColumn(header []string) (column int, unit string) {
	if column = columnNamed(header, timeNames...); column >= 0 {
		_, unit = textfile.Heading(header[column])
		return column, unit
	}
	for i, cell := range header {
		name, _ := textfile.Heading(cell)
		if cut := strings.LastIndexByte(name, '_'); cut > 0 && slices.Contains(timeNames, name[:cut]) {
			if unit = name[cut+1:]; secondsPer[unit] != 0 || unit == "utc" {
				return i, unit
			}
		}
	}
	return -1, ""
}

func isLong(header []string) bool {
	return columnNamed(header, "type") >= 0 && columnNamed(header, "value") >= 0
}

func (b *builder) namesSignal(cell string) bool {
	kind, _, _ := b.signalHeading(cell)
	return kind != nil
}

func (b *builder) isHeader(cells []string) bool {
	column, _ := timeColumn(cells)
	return column >= 0 && (isLong(cells) || slices.ContainsFunc(cells, b.namesSignal))
}

// explainHeader says what a line lacks that looks like the header of a table and was not accepted as one.
func (b *builder) explainHeader(line string) error {
	cells := strings.FieldsFunc(strings.ReplaceAll(line, `"`, ""), func(r rune) bool { return strings.ContainsRune(",;\t", r) })
	if column, _ := timeColumn(cells); column >= 0 && len(cells) > 1 && !strings.Contains(line, ":") {
		return fmt.Errorf("%w; this header names no signal, as in \"time,hr [bpm]\" or \"time,type,value,unit\"", errUnknown)
	}
	for _, cell := range cells {
		if kind, _, _ := b.signalHeading(cell); isLong(cells) || kind != nil && kind.Type != detection.TypeRR {
			return fmt.Errorf("the header %s has no column named time", textfile.Quote(line))
		}
	}
	return nil
}
