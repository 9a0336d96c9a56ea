package recording

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// listMarks stand between and around the values in one cell.
const listMarks = " |;/[]()"

// wideRows reads the rows of a table with a column for each signal.
func (r *tableReader) wideRows() (rowReader, error) {
	columns, err := r.assign("column", r.channels)
	if err != nil {
		return nil, err
	}
	var axes []column
	columns = slices.DeleteFunc(columns, func(c column) bool {
		if c.kind.Type == detection.TypeRR {
			r.commaLists = r.hasCommaLists(c)
		}
		if c.axis == noAxis || r.channels[c.index].alone {
			return false
		}
		axes = append(axes, c)
		return true
	})
	return func(row []string, at detection.Time, device string) {
		spoilt := ""
		if r.spoilt != nil {
			spoilt = r.spoilt(row)
		}
		for _, c := range columns {
			if cell := textfile.Cell(row, c.index); cell != "" && (r.noValue == nil || c.kind.Waveform() || !r.noValue(cell)) {
				r.takeCell(device, c.quantity, c.axis, at, cell, spoilt)
			}
		}
		if slices.ContainsFunc(axes, func(c column) bool { return textfile.Cell(row, c.index) != "" }) {
			var xyz [3]float32
			for _, c := range axes {
				xyz[c.axis-axisX] = r.value(&r.table.Numbers, c.quantity, textfile.Cell(row, c.index), r.table.Line())
			}
			r.takeTriple(device, at, xyz)
		}
	}, nil
}

// takeCell adds a cell's value. A cell may also hold the three axes of acceleration, or several beats. If spoilt
// gives a reason, its beats are refused.
func (r *tableReader) takeCell(device string, q quantity, axis axis, at detection.Time, cell, spoilt string) {
	cell = cmp.Or(textfile.Trim(strings.TrimSuffix(cell, q.written)), cell)
	value := func(text string) float32 { return r.value(&r.table.Numbers, q, text, r.table.Line()) }
	switch {
	case q.kind.Type == detection.TypeAcc && axis == noAxis:
		if parts := r.several(q, cell); len(parts) == 3 {
			r.takeTriple(device, at, [3]float32{value(parts[0]), value(parts[1]), value(parts[2])})
		} else {
			r.noteLine("acc", r.table.Line(), fmt.Errorf("%s is not x, y and z with blanks between them", textfile.Quote(cell)))
		}
	case q.kind.Type == detection.TypeRR:
		for _, part := range r.several(q, cell) {
			beat := value(part)
			if spoilt != "" && beat > 0 {
				r.noteLine(spoilt, r.table.Line(), errors.New(spoilt))
				beat = -beat
			}
			r.take(device, q.kind, noAxis, at, beat)
		}
	default:
		r.take(device, q.kind, axis, at, value(cell))
	}
}

// several splits a cell that may hold a list, such as "800 810", "800|810" or "[800, 810]".
func (r *tableReader) several(q quantity, cell string) []string {
	commas := r.commaLists && q.kind.Type == detection.TypeRR || strings.HasPrefix(cell, "[") || strings.Contains(cell, ", ")
	if whole, err := r.table.Numbers.Parse(cell, nil); err == nil && q.plausible(whole) && !commas || !strings.ContainsAny(cell, "0123456789[") && cell != "" {
		return []string{cell} // Any blank in it marks thousands.
	}
	return strings.FieldsFunc(cell, func(c rune) bool { return strings.ContainsRune(listMarks, c) || c == ',' && commas })
}

// hasCommaLists tells two beats, 800,810, from one with a decimal comma. In lists every part is a beat, and cells
// differ in how many they have.
func (r *tableReader) hasCommaLists(c column) bool {
	counts := map[int]bool{}
	for _, row := range r.table.Sample {
		parts := strings.Split(textfile.Cell(row, c.index), ",")
		if len(parts) > 1 && slices.ContainsFunc(parts, func(part string) bool {
			value, err := strconv.ParseFloat(part, 64)
			return err != nil || len(part) < 3 || !c.plausible(value)
		}) {
			return false
		}
		counts[len(parts)] = counts[len(parts)] || parts[0] != ""
	}
	return r.opts.Decimal != "comma" && (counts[3] || counts[4] || counts[2] && (counts[1] || r.opts.Decimal == "point"))
}
