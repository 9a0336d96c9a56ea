package textfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// NoSeparator is the separator of a table with one column.
const NoSeparator = 0

const (
	// titleRows is how far down a header is looked for.
	titleRows = 200
	// maxCellLines bounds a quoted cell, so that a stray quote cannot swallow the file.
	maxCellLines = 100
)

// Table reads the rows below a header.
type Table struct {
	// Header is nil for a table without one.
	Header []string
	// Numbers has learnt the decimal mark from the first rows, if they show it.
	Numbers Numbers
	// Sample holds the first rows, which Next still gives.
	Sample [][]string
	// KeepRemarks makes Next return comments too, for a table whose first cell may start with #.
	KeepRemarks bool

	lines     *Reader
	separator byte
	cells     []string
	line      int
	err       error
}

// FindTable looks for the first row that isHeader accepts with any usual separator, and passes over the title
// rows above it. If there is none it gives nil, and has consumed nothing.
func FindTable(r *Reader, opts Options, isHeader func(cells []string) bool) *Table {
	head := r.Head()
	for i, line := range head[:min(len(head), titleRows)] {
		if line = strings.TrimLeft(line, "#"); !strings.ContainsFunc(line, unicode.IsLetter) {
			continue
		}
		for _, separator := range []byte{'\t', ';', ',', '|'} {
			if cells, _ := Split(nil, line, separator); isHeader(cells) {
				r.Skip(i + 1)
				return newTable(r, opts, separator, cells)
			}
		}
	}
	return nil
}

// NewTable reads rows that have no header.
func NewTable(r *Reader, opts Options, separator byte) *Table {
	return newTable(r, opts, separator, nil)
}

func newTable(r *Reader, opts Options, separator byte, header []string) *Table {
	t := &Table{Header: header, Numbers: NewNumbers(opts), lines: r, separator: separator}
	head := r.Head()
	for _, line := range head[:min(len(head), 2000)] {
		if cells, _ := Split(nil, line, separator); t.isData(line, cells) {
			t.Sample = append(t.Sample, cells)
			t.Numbers.Learn(cells)
		}
	}
	if t.hasRowNames(head) {
		t.Header = append([]string{""}, header...)
	}
	t.Numbers.commasSeparate = separator == ','
	return t
}

// hasRowNames tells a table from R, whose rows start with their names and whose header has no cell for those.
// The names are in quotes, or else a time follows them, which sets them apart from a decimal comma.
func (t *Table) hasRowNames(head []string) bool {
	if t.Header == nil || len(t.Sample) == 0 || len(t.Sample[0]) != len(t.Header)+1 {
		return false
	}
	name := t.Sample[0][0]
	quoted := slices.ContainsFunc(head, func(line string) bool { return strings.HasPrefix(line, `"`+name+`"`) })
	return strings.Trim(name, "0123456789") == "" && (quoted || strings.Contains(t.Sample[0][1], ":")) &&
		!slices.ContainsFunc(t.Sample[1:], func(row []string) bool { return row[0] == name })
}

// isData is false for remarks, rows of bare separators, and the header again where files were joined.
func (t *Table) isData(line string, cells []string) bool {
	return len(cells) > 0 && (t.KeepRemarks || !IsRemark(Trim(line))) && !slices.Equal(cells, t.Header)
}

// Next gives the cells of the next row that holds data, valid until the next call. Empty cells at the row's
// end are left off; see Cell.
func (t *Table) Next() ([]string, bool) {
	for t.err == nil {
		line, ok := t.lines.Next()
		if !ok {
			break
		}
		t.line = t.lines.Line()
		var open bool
		t.cells, open = Split(t.cells[:0], line, t.separator)
		for open && !IsRemark(line) {
			more, ok := t.lines.Next()
			if !ok || t.lines.Line()-t.line > maxCellLines || len(line) > MaxLine {
				t.err = fmt.Errorf("line %d: a quote is opened and never closed", t.line)
				return nil, false
			}
			line += "\n" + more
			t.cells, open = Split(t.cells[:0], line, t.separator)
		}
		if !t.isData(line, t.cells) {
			continue
		}
		if t.Header == nil || len(t.cells) <= len(t.Header) {
			return t.cells, true
		}
		t.err = fmt.Errorf("line %d has %d cells and the header has %d", t.line, len(t.cells), len(t.Header))
		if t.separator == ',' {
			t.err = fmt.Errorf("%w; if numbers have decimal commas, save the file with semicolons between the cells", t.err)
		}
	}
	return nil, false
}

// Line gives the number of the line on which the last row began.
func (t *Table) Line() int { return t.line }

// Err gives the error that ended the rows, if it was not the file's end.
func (t *Table) Err() error {
	if err := t.lines.Err(); err != nil {
		return err
	}
	return t.err
}

// Cell gives a row's cell, which is empty if the row is too short or the column is negative.
func Cell(row []string, column int) string {
	if column < 0 || column >= len(row) {
		return ""
	}
	return row[column]
}

// Split appends a line's cells, trimmed and unquoted, less the empty ones at its end. open reports that the
// line ends inside quotes. Unlike encoding/csv, it takes blanks around quotes and allocates nothing.
func Split(cells []string, line string, separator byte) (_ []string, open bool) {
	for more := true; more; {
		start := 0
		for start < len(line) && line[start] == ' ' {
			start++
		}
		quoted, isQuoted := "", start < len(line) && line[start] == '"'
		if isQuoted {
			if quoted, line, open = cutQuoted(line[start+1:]); open {
				return append(cells, quoted), true
			}
		}
		end := 0
		if !isQuoted {
			end = start // Blanks that separate may be many.
		}
		for end < len(line) && line[end] != separator {
			end++
		}
		cell := line[:end]
		if isQuoted {
			cell = quoted + cell
		}
		cells = append(cells, Trim(cell))
		if more = end < len(line); more {
			line = line[end+1:]
		}
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells, false
}

// cutQuoted takes the text after an opening quote.
func cutQuoted(text string) (cell, rest string, open bool) {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if !strings.HasPrefix(text[i+1:], `"`) {
			return strings.ReplaceAll(text[:i], `""`, `"`), text[i+1:], false
		}
		i++
	}
	return text, "", true
}

// Heading splits a column's heading, such as "Skin temp (°C)", into a name in lower case with underscores and
// the unit in its brackets.
func Heading(cell string) (name, unit string) {
	cell = strings.Trim(width.Fold.String(cell), "'")
	if i := strings.IndexAny(cell, "[("); i >= 0 {
		unit, _, _ = strings.Cut(cell[i:], "]") // Anything after the unit is a remark.
		cell, unit = cell[:i], Trim(strings.Trim(unit, "[]()"))
	}
	words := strings.FieldsFunc(strings.ToLower(Trim(cell)), func(r rune) bool {
		return strings.ContainsRune(" _-.\u00a0\n", r)
	})
	return strings.Join(words, "_"), unit
}
