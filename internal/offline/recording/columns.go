package recording

import (
	"cmp"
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

// rarerTimeNames count only where no column has one of those, with or without a unit.
var rarerTimeNames = []string{"timestamp_unix", "unix_timestamp", "time_unix", "timestamp_iso", "elapsed_time"}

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

// looseNames may also mean something else, so a column with one of them is passed over if it does not fit.
var looseNames = map[string]string{
	"br": detection.TypeRespRate, "respiratory_rate": detection.TypeRespRate, "pulse_rate": detection.TypeHR,
	"skintemp": detection.TypeSkinTemp, "carbon_dioxide": detection.TypeCO2, "relative_humidity": detection.TypeHumidity,
	"illuminance": detection.TypeLight, "rtor": detection.TypeRR, "r_r": detection.TypeRR, "rrs": detection.TypeRR,
	"nn_interval": detection.TypeRR, "nni": detection.TypeRR,
	"ekg": detection.TypeECG, "ecg_raw": detection.TypeECG, "ecgwaveform": detection.TypeECG,
	"bvp": detection.TypePPG, "pleth": detection.TypePPG, "ppg_raw": detection.TypePPG,
}

// isOwnHeading tells the headings that can mean nothing else.
func (b *builder) isOwnHeading(heading string, kind *detection.Kind) bool {
	name, _ := textfile.Heading(heading)
	return !kind.Waveform() && looseNames[name] == "" && looseNames[name[:max(0, strings.LastIndexByte(name, '_'))]] == ""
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
	return b.opts.Kinds.Find(cmp.Or(otherNames[name], looseNames[name])), noAxis
}

// signalHeading reads "hr [bpm]", "HR (bpm)" or "hr_bpm". The kind is nil if the heading names no signal.
func (b *builder) signalHeading(cell string) (kind *detection.Kind, axis axis, unit string) {
	name, unit := textfile.Heading(cell)
	kind, axis = b.kindNamed(name)
	if i := strings.LastIndexByte(name, '_'); kind == nil && unit == "" && i > 0 {
		if kind, axis = b.kindNamed(name[:i]); kind == nil || !hasUnit(kind, name[i+1:]) {
			return nil, noAxis, ""
		}
		unit = name[i+1:]
	}
	// A bare x, y or z may also be a gyroscope's, or a magnetometer's in gauss.
	if len(name) == 1 && axis != noAxis && (unit == "G" || !hasUnit(kind, unit)) {
		return nil, noAxis, ""
	}
	return kind, axis, unit
}

func hasUnit(kind *detection.Kind, name string) bool {
	_, ok := spelt(kind, name)
	return ok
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
	if column = columnNamed(header, rarerTimeNames...); column >= 0 {
		_, unit = textfile.Heading(header[column])
	}
	return column, unit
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
	return column >= 0 && (isLong(cells) || slices.ContainsFunc(cells, b.namesSignal) ||
		len(cells) > 1 && slices.ContainsFunc(b.opts.Columns, func(c Column) bool { return slices.ContainsFunc(cells, c.names) }))
}

// explainHeader says what a line lacks that looks like the header of a table and was not accepted as one.
func (b *builder) explainHeader(line string) error {
	cells := strings.FieldsFunc(strings.ReplaceAll(line, `"`, ""), func(r rune) bool { return strings.ContainsRune(",;\t", r) })
	if column, _ := timeColumn(cells); column >= 0 && len(cells) > 1 && !strings.Contains(line, ":") {
		return fmt.Errorf("%w; this header names no signal, as in \"time,hr [bpm]\" or \"time,type,value,unit\"", errUnknown)
	}
	for _, cell := range cells {
		if kind, _, _ := b.signalHeading(cell); isLong(cells) || kind != nil && kind.Type != detection.TypeRR && b.isOwnHeading(cell, kind) {
			return fmt.Errorf("the header %s has no column named time", textfile.Quote(line))
		} else if kind != nil && kind.Waveform() && !strings.HasPrefix(line, "#") {
			return unknown("by its header it holds %s, which needs times or a rate", kind.Type)
		}
	}
	return nil
}
