package recording

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// wideRows reads a table with a column for each signal. Polar Sensor Logger's files are such tables.
func (r *tableReader) wideRows() (rowReader, error) {
	columns, err := r.findColumns()
	if err != nil {
		return nil, err
	}
	var axes [3]column
	found := 0
	columns = slices.DeleteFunc(columns, func(c column) bool {
		if c.axis != noAxis {
			axes[c.axis-axisX] = c
			found++
		}
		return c.axis != noAxis
	})
	if found != 0 && found != len(axes) {
		return nil, errors.New("acceleration needs three columns, as in \"acc_x [g],acc_y [g],acc_z [g]\"")
	}
	blocker := -1
	if r.roughBeats {
		// An optical sensor marks the beats that movement spoilt. Its pulse has a file of its own.
		if blocker = columnNamed(r.table.Header, "blocker"); blocker >= 0 {
			columns = slices.DeleteFunc(columns, func(c column) bool { return c.kind.Type == detection.TypeHR })
		}
	}
	return func(row []string, at detection.Time, device string) {
		for _, c := range columns {
			if cell := textfile.Cell(row, c.index); cell != "" {
				r.takeCell(device, c.quantity, noAxis, at, cell, strings.HasPrefix(textfile.Cell(row, blocker), "1"))
			}
		}
		if found > 0 && slices.ContainsFunc(axes[:], func(c column) bool { return textfile.Cell(row, c.index) != "" }) {
			var xyz [3]float32
			for i, c := range axes {
				xyz[i] = r.value(&r.table.Numbers, c.quantity, textfile.Cell(row, c.index), r.table.Line())
			}
			r.takeTriple(device, at, xyz)
		}
	}, nil
}

// takeCell adds a cell's value. A cell may also hold the three axes of acceleration, or several beats.
func (r *tableReader) takeCell(device string, q quantity, axis axis, at detection.Time, cell string, blocked bool) {
	cell = cmp.Or(textfile.Trim(strings.TrimSuffix(cell, q.unit.Name)), cell)
	value := func(text string) float32 { return r.value(&r.table.Numbers, q, text, r.table.Line()) }
	several := func() []string {
		if whole, err := r.table.Numbers.Parse(cell, nil); err == nil && q.plausible(whole) {
			return []string{cell} // Any blank in it marks thousands.
		}
		return strings.FieldsFunc(cell, func(c rune) bool { return c == ' ' || c == '|' || c == ';' })
	}
	switch {
	case q.kind.Type == detection.TypeAcc && axis == noAxis:
		if parts := several(); len(parts) == 3 {
			r.takeTriple(device, at, [3]float32{value(parts[0]), value(parts[1]), value(parts[2])})
		} else {
			r.noteLine("acc", r.table.Line(), fmt.Errorf("%s is not x, y and z with blanks between them", textfile.Quote(cell)))
		}
	case q.kind.Type == detection.TypeRR:
		for _, part := range several() {
			beat := value(part)
			if blocked && beat > 0 {
				r.noteLine("blocked", r.table.Line(), errors.New("a beat that the sensor marked as unreliable is refused"))
				beat = -beat
			}
			r.take(device, q.kind, noAxis, at, beat)
		}
	default:
		r.take(device, q.kind, axis, at, value(cell))
	}
}

func (r *tableReader) findColumns() ([]column, error) {
	var columns []column
	var unknown []string
	for i, cell := range r.table.Header {
		kind, axis, unit := r.signalHeading(cell)
		if kind == nil {
			if cell != "" && i != r.timeColumn && i != r.dateColumn && i != r.deviceColumn {
				unknown = append(unknown, textfile.Quote(cell))
			}
			continue
		}
		if unit == "" && kind.Type == detection.TypeRR {
			unit = r.beatUnit(kind, i)
		}
		q, err := quantityOf(kind, unit)
		if err != nil {
			return nil, fmt.Errorf("the column %s: %w; write it as in \"%s [%s]\"", textfile.Quote(cell), err, kind.Type, kind.Units[0].Name)
		}
		if j := slices.IndexFunc(columns, func(c column) bool { return c.kind == kind && c.axis == axis }); j >= 0 {
			return nil, fmt.Errorf("the columns %s and %s both hold %s; remove one",
				textfile.Quote(r.table.Header[columns[j].index]), textfile.Quote(cell), kind.Type)
		}
		columns = append(columns, column{q, i, axis})
	}
	if len(unknown) > 0 && !r.roughBeats {
		r.note("columns", func() string {
			return "columns that name no known signal are passed over: " + strings.Join(unknown[:min(len(unknown), 10)], ", ")
		})
	}
	return columns, nil
}

// beatUnit tells ms from s, which no beat can confuse. Values that fit neither give "", as "rr" may also be
// the breathing rate.
func (r *tableReader) beatUnit(kind *detection.Kind, index int) string {
	for _, row := range r.table.Sample {
		if value, err := r.table.Numbers.Parse(textfile.Cell(row, index), nil); err == nil {
			if unit := kind.LikelyUnit(value); unit != nil {
				return unit.Name
			}
		}
	}
	return ""
}
