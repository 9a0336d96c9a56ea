package study

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

const (
	maxTableBytes = 64 << 20
	maxErrors     = 20
)

// tableKind is what a table says about recordings. Each kind says whose they are.
type tableKind uint8

const (
	noTable tableKind = iota
	peopleTable
	// spansTable has spans that are neither labelled nor rated, so only its people are read.
	spansTable
	eventsTable
	labelsTable
)

func (k tableKind) columns() []string {
	switch k {
	case labelsTable:
		return []string{"recording", "person", "start", "end", "label"}
	case eventsTable:
		return []string{"recording", "person", "start", "end", "rating"}
	}
	return []string{"recording", "person"}
}

// kindOfHeader is generous, so that a table which lacks a column is refused by name, and not passed over.
func kindOfHeader(cells []string) tableKind {
	has := map[string]bool{}
	for _, cell := range cells {
		name, _ := textfile.Heading(cell)
		has[name] = true
	}
	spans := has["start"] && has["end"] && (has["recording"] || has["person"])
	switch {
	case spans && has["label"]:
		return labelsTable
	case has["recording"] && has["rating"]:
		return eventsTable
	case !has["recording"] || !has["person"] || has["time"] || has["timestamp"]:
		return noTable
	case spans:
		return spansTable
	}
	return peopleTable
}

// kindOfFile reads the beginning of a regular file. What cannot be read as text is no table.
func kindOfFile(fsys fs.FS, name string, opts textfile.Options) (kind tableKind) {
	file, err := fsys.Open(name)
	if err != nil {
		return noTable
	}
	defer file.Close()
	if lines, err := textfile.NewReader(file, opts); err == nil {
		textfile.FindTable(lines, opts, func(cells []string) bool { kind = kindOfHeader(cells); return kind != noTable })
	}
	return kind
}

// tableReader adds the rows of one table to a folder's samples.
type tableReader struct {
	*folder
	name    string
	kind    tableKind
	table   *textfile.Table
	columns []int
	units   []string
	// spellings gives a sample by each spelling of its name, and nil for one that fits none.
	spellings map[string]*Sample
	// lines has the line of each span and event, so that a repeated row counts once.
	lines map[row]int
}

type row struct {
	sample *Sample
	span   Span
	rating Rating
}

func (f *folder) readTable(name string, kind tableKind) error {
	file, err := f.fsys.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	if info, statErr := file.Stat(); statErr == nil && info.Size() > maxTableBytes {
		err = fmt.Errorf("the file is larger than the limit of %d MiB", maxTableBytes>>20)
	} else {
		err = (&tableReader{folder: f, name: name, kind: kind, spellings: map[string]*Sample{}, lines: map[row]int{}}).read(file)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.shown(name), err)
	}
	return nil
}

// read reports every faulty row at once, since a study with a row left out would give other figures.
func (r *tableReader) read(file io.Reader) error {
	lines, err := textfile.NewReader(file, r.opts.Options)
	if err != nil {
		return err
	}
	wanted := r.kind.columns()
	if r.table = textfile.FindTable(lines, r.opts.Options, func(cells []string) bool { return r.findColumns(cells) >= min(3, len(wanted)) }); r.table == nil {
		return fmt.Errorf("there is no header with the columns %s", strings.Join(wanted, ", "))
	}
	if i := slices.Index(r.columns, -1); i >= 0 {
		return fmt.Errorf("line %d: the header lacks the column %s", lines.Line(), wanted[i])
	}
	var faults []error
	for row, ok := r.table.Next(); ok && len(faults) < maxErrors; row, ok = r.table.Next() {
		if err := r.add(row); err != nil {
			faults = append(faults, fmt.Errorf("line %d: %w", r.table.Line(), err))
		}
	}
	for _, sample := range r.sorted() {
		if err := r.sortSpans(sample); err != nil && len(faults) < maxErrors {
			faults = append(faults, err)
		}
	}
	if err := errors.Join(append(faults, r.table.Err())...); err != nil {
		return err
	}
	if r.kind == labelsTable && len(r.samples) == 0 {
		return errors.New("there are no rows below the header")
	}
	return nil
}

func (r *tableReader) findColumns(cells []string) (found int) {
	r.columns, r.units = nil, nil
	for _, want := range r.kind.columns() {
		var unit string
		column := slices.IndexFunc(cells, func(cell string) bool {
			var name string
			name, unit = textfile.Heading(cell)
			return name == want
		})
		if r.columns, r.units = append(r.columns, column), append(r.units, unit); column >= 0 {
			found++
		}
	}
	return found
}

func (r *tableReader) add(all []string) error {
	cells := make([]string, len(r.columns))
	for c, column := range r.columns {
		if cells[c] = textfile.Cell(all, column); cells[c] == "" {
			return fmt.Errorf("the %s is empty", r.kind.columns()[c])
		}
	}
	added, err := r.stretch(cells)
	if err != nil {
		return err
	}
	person := norm.NFC.String(cells[1])
	if added.sample, err = r.sample(cells[0], person); added.sample == nil {
		return err
	}
	s := added.sample
	switch {
	case !sameName(s.Person, person):
		return fmt.Errorf("%s is %s's here and %s's in an earlier row or table; a recording is one person's",
			textfile.Quote(s.Name), textfile.Quote(person), textfile.Quote(s.Person))
	case r.lines[added] != 0:
		return nil
	case r.kind == labelsTable:
		s.Spans = append(s.Spans, added.span)
	case r.kind == eventsTable:
		s.Events = append(s.Events, Event{added.span.Start, added.span.End, added.rating})
	}
	r.lines[added] = r.table.Line()
	return nil
}

// stretch reads a row's times with their label or rating, if the table has them.
func (r *tableReader) stretch(cells []string) (read row, err error) {
	switch r.kind {
	case labelsTable:
		read.span.Label, err = ParseLabel(cells[4])
	case eventsTable:
		read.rating, err = parseRating(cells[4])
	default:
		return read, nil
	}
	start, errStart := r.offset(2, cells[2])
	end, errEnd := r.offset(3, cells[3])
	if err = cmp.Or(errStart, errEnd, err); err == nil && end <= start {
		err = fmt.Errorf("the end %s is not after the start %s", cells[3], cells[2])
	}
	read.span.Start, read.span.End = start, end
	return read, err
}

// sample gives nil for a recording that is not there. In labels that is an error, the first time. Another table may
// well describe more recordings than were copied, so there it is a note.
func (r *tableReader) sample(spelling, person string) (*Sample, error) {
	if s, ok := r.spellings[spelling]; ok {
		return s, nil
	}
	if len(r.spellings) == maxEntries {
		return nil, fmt.Errorf("the table names more than %d recordings", maxEntries)
	}
	r.spellings[spelling] = nil
	name, err := r.files.find(spelling)
	if err == nil && r.labelled && r.samples[name] == nil {
		err = errors.New("has no labels")
	}
	if err != nil {
		if err = fmt.Errorf("the recording %s %w", textfile.Quote(spelling), err); r.kind == labelsTable {
			return nil, err
		}
		r.note(r.name, fmt.Sprintf("line %d: %v; its rows are passed over", r.table.Line(), err))
		return nil, nil
	}
	r.spellings[spelling], err = r.addSample(name, person)
	return r.spellings[spelling], err
}

// offset reads seconds, or hours:minutes:seconds.
func (r *tableReader) offset(column int, cell string) (detection.Time, error) {
	if span, ok := textfile.ParseClock(cell); ok && strings.Count(cell, ":") == 2 {
		return detection.SpanOf(span), nil
	}
	scale, ok := map[string]float64{"": 1, "s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "min": 60}[strings.ToLower(r.units[column])]
	if !ok {
		return 0, fmt.Errorf("the %s is in %s, and must be in s, ms or min", r.kind.columns()[column], textfile.Quote(r.units[column]))
	}
	value, err := r.table.Numbers.Parse(cell, nil)
	if errors.Is(err, textfile.ErrAmbiguous) {
		return 0, err
	}
	if value *= scale; err != nil || math.Abs(value) > 1e8 {
		return 0, fmt.Errorf("the %s %s is not seconds from the recording's first sample, nor hours:minutes:seconds",
			r.kind.columns()[column], textfile.Quote(cell))
	}
	return detection.Time(math.Round(value * float64(detection.Second))), nil
}

func (r *tableReader) sortSpans(s *Sample) error {
	slices.SortFunc(s.Events, func(a, b Event) int { return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End)) })
	slices.SortFunc(s.Spans, func(a, b Span) int { return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End)) })
	if a, b, found := Overlap(s.Spans); found {
		return fmt.Errorf("line %d: this span of %s overlaps that of %s in line %d",
			r.lines[row{sample: s, span: b}], b.Label, a.Label, r.lines[row{sample: s, span: a}])
	}
	return nil
}
