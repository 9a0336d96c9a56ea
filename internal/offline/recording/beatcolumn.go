package recording

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// beatColumn is the one column of beats in a table that has no times.
type beatColumn struct {
	index int
	// separator is empty where there is no header to show it.
	separator string
}

func (c *beatColumn) cells(line string) []string {
	cells := beatCells(line)
	if c.separator != "" && cells != nil {
		cells = splitQuoted(line, c.separator)
	}
	if cell := textfile.Trim(textfile.Cell(cells, c.index)); cell != "" {
		return []string{cell}
	}
	return nil
}

// splitQuoted splits at the separators that are outside quotes, and drops the quotes.
func splitQuoted(line, separator string) []string {
	cells := []string{""}
	for i, part := range strings.Split(line, `"`) {
		pieces := []string{part}
		if i%2 == 0 {
			pieces = strings.Split(part, separator)
		}
		cells[len(cells)-1] += pieces[0]
		cells = append(cells, pieces[1:]...)
	}
	return cells
}

// namedBeatColumn gives the column that a header without times names as beats, or nil.
func (b *builder) namedBeatColumn(header string) *beatColumn {
	for _, separator := range []string{"\t", ";", ","} {
		cells := splitQuoted(header, separator)
		if column, _ := timeColumn(cells); len(cells) < 2 || column >= 0 {
			continue
		}
		var found []int
		for i, cell := range cells {
			if kind, _, _ := b.signalHeading(cell); kind != nil && kind.Type == detection.TypeRR {
				found = append(found, i)
			}
		}
		if len(found) == 1 {
			return &beatColumn{found[0], separator}
		}
	}
	return nil
}

// columnBesidePulse judges columns that no header names. It gives nil if all or none of them can be beats, and the
// column of beats if the only other one is their pulse. Anything else would be a guess.
func (l *rrLayout) columnBesidePulse(rows [][]string) (*beatColumn, error) {
	rows = rows[:len(rows)-1] // The last may be cut short.
	if len(rows) < 4 || slices.ContainsFunc(rows, func(row []string) bool { return len(row) != len(rows[0]) }) {
		return nil, nil
	}
	medians, units := make([]float64, len(rows[0])), make([]*detection.Unit, len(rows[0]))
	for i := range medians {
		var column []float64
		for _, row := range rows {
			value, _ := l.numbers.Parse(row[i], smallerReading)
			column = append(column, value)
		}
		slices.Sort(column)
		medians[i] = column[len(column)/2]
		units[i] = l.kind.LikelyUnit(medians[i])
	}
	if !slices.ContainsFunc(units, func(u *detection.Unit) bool { return u != units[0] }) {
		return nil, nil
	}
	i := slices.IndexFunc(units, func(u *detection.Unit) bool { return u != nil })
	if len(medians) == 2 && math.Abs(units[i].Stored(medians[i])*medians[1-i]/60_000-1) < 0.15 {
		return &beatColumn{index: i}, nil
	}
	return nil, fmt.Errorf("%w; its columns are not all beats, so if column %d is, give it the heading rr", errUnknown, i+1)
}
