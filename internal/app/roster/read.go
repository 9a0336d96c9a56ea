package roster

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/transsafe/transsafe/internal/base/textfile"
)

// A row has its cells by the places of their columns in the list.
type row struct {
	line  int
	cells map[int]string
}

func (r *Report) fault(line int, format string, args ...any) {
	r.Faults = append(r.Faults, Remark{line, fmt.Sprintf(format, args...)})
}

func (r *Report) note(line int, format string, args ...any) {
	r.Notes = append(r.Notes, Remark{line, fmt.Sprintf(format, args...)})
}

// heading returns the form in which headings are compared: "Serial Number *" is serialnumber.
func heading(cell string) string {
	name, _ := textfile.Heading(strings.Trim(cell, "*: "))
	return strings.ReplaceAll(name, "_", "")
}

func headings(cells []string) (names []string) {
	for _, cell := range cells {
		names = append(names, heading(cell))
	}
	return names
}

// find returns the place of the column among some headings, or -1.
func (c *column[T]) find(headings []string) int {
	for _, name := range append([]string{heading(c.Name)}, c.aliases...) {
		if i := slices.Index(headings, name); i >= 0 {
			return i
		}
	}
	return -1
}

// read returns the rows of a file, and reports what is wrong with its form.
func (l *list[T]) read(file File, report *Report) (rows []row) {
	table, line := l.findTable(file, report)
	if table == nil {
		return nil
	}
	// Without its header, the table goes on after a row that is too long.
	header := table.Header
	table.Header, table.KeepRemarks = nil, true
	places := l.mapColumns(header, line, report)
	for count := 1; ; count++ {
		cells, ok := table.Next()
		switch line = table.Line(); {
		case !ok:
			if err := table.Err(); err != nil {
				report.fault(line, "The file cannot be read from here on: %s.", strings.TrimPrefix(err.Error(), fmt.Sprintf("line %d: ", line)))
			} else if count == 1 {
				report.fault(0, "The file has no rows below its header.")
			}
			return rows
		case count > MaxRows:
			report.fault(line, "A file can have %d rows. Split it.", MaxRows)
			return nil
		case slices.Equal(cells, header):
		case cells[0] != "" && textfile.IsRemark(cells[0]) && (len(cells) == 1 || strings.HasPrefix(cells[0], "# ")):
			report.note(line, "This line is taken as a comment.")
		case len(cells) > len(header):
			report.fault(line, "The row has %d cells, and the header only %d. Put quotes around a cell that holds the separator.", len(cells), len(header))
		default:
			r := row{line, map[int]string{}}
			for i, place := range places {
				r.cells[i] = textfile.Cell(cells, place)
			}
			rows = append(rows, r)
		}
	}
}

// findTable also returns the line of the header.
func (l *list[T]) findTable(file File, report *Report) (*textfile.Table, int) {
	if len(file.Content) > MaxBytes {
		report.fault(0, "The file is larger than %d MiB. Split it.", MaxBytes>>20)
		return nil, 0
	}
	// Some programs end a file with Ctrl-Z.
	content, options := bytes.TrimSuffix(file.Content, []byte{0x1a}), textfile.Options{Encoding: file.Encoding}
	lines, err := textfile.NewReader(bytes.NewReader(content), options)
	if errors.Is(err, textfile.ErrBinary) {
		report.fault(0, "This is not a text file. In your spreadsheet, save it as CSV.")
		return nil, 0
	} else if err != nil {
		report.fault(0, "%v.", err)
		return nil, 0
	}
	if file.Encoding == "" && !utf8.Valid(content) && bytes.Count(content, []byte{0}) < 3 {
		report.note(0, "The file is not UTF-8, and is read as Windows-1252. If names look wrong, save it as CSV UTF-8.")
	}
	// A title of one word may look like a header, so a header of several columns comes first.
	for _, least := range []int{2, 1} {
		isHeader := func(cells []string) bool { return len(cells) >= least && l.columns[0].find(headings(cells)) >= 0 }
		if table := textfile.FindTable(lines, options, isHeader); table != nil {
			return table, lines.Line()
		}
	}
	report.fault(0, "No header with the column %s was found. Put the columns' names above the rows.", l.columns[0].Name)
	return nil, 0
}

// mapColumns returns the place in the header of each column that is imported.
func (l *list[T]) mapColumns(header []string, line int, report *Report) map[int]int {
	names, places, taken := headings(header), map[int]int{}, map[string]int{}
	for i, c := range l.columns {
		if place := c.find(names); place >= 0 {
			if taken[names[place]] = place; c.set != nil {
				places[i] = place
			}
		}
	}
	for place, name := range names {
		switch first, known := taken[name]; {
		case known && first != place:
			report.fault(line, "The column %s stands twice.", textfile.Quote(header[place]))
		case l.refused[name] != "":
			report.fault(line, "%s", l.refused[name])
		case !known && name != "":
			report.note(line, "The column %s is not known, and is left out.", textfile.Quote(header[place]))
		}
	}
	return places
}
