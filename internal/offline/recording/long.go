package recording

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// meaning is what a long table's type and unit cells say.
type meaning struct {
	quantity
	axis axis
	err  error
}

// longRows reads a table with one value a row.
func (r *tableReader) longRows() rowReader {
	header := r.table.Header
	typeColumn, valueColumn := columnNamed(header, "type"), columnNamed(header, "value")
	unitColumn := columnNamed(header, "unit", "units")
	meanings := map[[2]string]meaning{}
	var lastAcc detection.Time
	var accRows axis
	return func(row []string, at detection.Time, device string) {
		key := [2]string{textfile.Cell(row, typeColumn), textfile.Cell(row, unitColumn)}
		m, ok := meanings[key]
		if !ok {
			if m = r.meaningOf(key[0], key[1]); m.err == nil {
				r.tell("type "+textfile.Quote(key[0]), column{quantity: m.quantity, axis: m.axis}, 0)
			}
			if len(meanings) < maxSeries {
				meanings[[2]string{strings.Clone(key[0]), strings.Clone(key[1])}] = m
			}
		}
		cell := textfile.Cell(row, valueColumn)
		if m.err != nil {
			r.noteLine("type "+key[0], r.table.Line(), m.err)
			return
		}
		if cell == "" {
			r.noteLine("empty", r.table.Line(), fmt.Errorf("the value of %s is empty", m.kind.Type))
			return
		}
		// Three rows of plain acc with one time are x, y and z in turn.
		if m.kind.Type == detection.TypeAcc && m.axis == noAxis && !strings.ContainsAny(cell, " |;") {
			if at != lastAcc {
				if accRows%3 != 0 {
					r.noteLine("axes", r.table.Line(), fmt.Errorf("the acc before this lacks an axis; it needs three rows with one time"))
				}
				lastAcc, accRows = at, 0
			}
			m.axis, accRows = axisX+accRows%3, accRows%3+1
		}
		r.takeCell(device, m.quantity, m.axis, at, cell, "")
	}
}

func (r *tableReader) meaningOf(typ, unit string) meaning {
	kind, axis, inName := r.signalHeading(typ)
	if kind == nil {
		return meaning{err: fmt.Errorf("the type %s is neither built in nor declared by the ruleset", textfile.Quote(typ))}
	}
	q, err := quantityOf(kind, cmp.Or(unit, inName))
	return meaning{q, axis, err}
}
