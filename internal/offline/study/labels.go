package study

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sort"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

const (
	maxLabelBytes = 64 << 20
	maxSamples    = 10_000
	maxErrors     = 20
)

// Label says what a person was going through.
type Label uint8

// The labels.
const (
	Unlabelled Label = iota
	Normal
	Overload
	Underload
	Activity
	labelCount
)

var labelNames = [labelCount]string{"", "normal", "overload", "underload", "activity"}

func (l Label) String() string { return labelNames[l] }

// ParseLabel finds a label by its name, in any letter case.
func ParseLabel(name string) (Label, error) {
	if i := slices.Index(labelNames[:], strings.ToLower(name)); i > 0 {
		return Label(i), nil
	}
	return Unlabelled, fmt.Errorf("the label %s is not overload, normal, underload or activity", textfile.Quote(name))
}

// Span is a labelled stretch of a recording, counted from its first sample.
type Span struct {
	Start, End detection.Time
	Label      Label
}

// spanAround gives the index of a span that holds all of a window, or -1.
func spanAround(spans []Span, start, end detection.Time) int {
	// Spans with one label may overlap, so the last one to start is not always the one.
	for i := sort.Search(len(spans), func(i int) bool { return spans[i].Start > start }) - 1; i >= 0; i-- {
		if end <= spans[i].End {
			return i
		}
		if i > 0 && spans[i-1].Label != spans[i].Label {
			break
		}
	}
	return -1
}

func sameName(a, b string) bool { return strings.EqualFold(norm.NFC.String(a), norm.NFC.String(b)) }

var labelColumns = [...]string{"recording", "person", "start", "end", "label"}

// labelReader gathers the rows of a labels file by recording.
type labelReader struct {
	table   *textfile.Table
	columns [len(labelColumns)]int
	units   [len(labelColumns)]string
	find    func(string) (string, error)
	samples []Sample
	// index gives a sample by its file and by each spelling of it. A spelling that fits no file has -1.
	index map[string]int
	lines []map[Span]int
}

// readLabels reports every faulty row at once, since a study with a row left out would give other figures.
func readLabels(file io.Reader, opts textfile.Options, find func(string) (string, error)) ([]Sample, error) {
	lines, err := textfile.NewReader(file, opts)
	if err != nil {
		return nil, err
	}
	r := &labelReader{find: find, index: map[string]int{}}
	if r.table = textfile.FindTable(lines, opts, func(cells []string) bool { return r.findColumns(cells) >= 3 }); r.table == nil {
		return nil, errors.New("there is no header with the columns recording, person, start, end and label")
	}
	if i := slices.Index(r.columns[:], -1); i >= 0 {
		return nil, fmt.Errorf("line %d: the header lacks the column %s", lines.Line(), labelColumns[i])
	}
	var faults []error
	for row, ok := r.table.Next(); ok && len(faults) < maxErrors; row, ok = r.table.Next() {
		if err := r.add(row); err != nil {
			faults = append(faults, fmt.Errorf("line %d: %w", r.table.Line(), err))
		}
	}
	for i := range r.samples {
		if err := r.sortSpans(i); err != nil && len(faults) < maxErrors {
			faults = append(faults, err)
		}
	}
	if err := errors.Join(append(faults, r.table.Err())...); err != nil {
		return nil, err
	}
	if len(r.samples) == 0 {
		return nil, errors.New("there are no rows below the header")
	}
	slices.SortFunc(r.samples, func(a, b Sample) int { return cmp.Compare(a.Name, b.Name) })
	return r.samples, nil
}

func (r *labelReader) findColumns(cells []string) (found int) {
	for c, want := range labelColumns {
		r.columns[c] = slices.IndexFunc(cells, func(cell string) (is bool) {
			var name string
			name, r.units[c] = textfile.Heading(cell)
			return name == want
		})
		if r.columns[c] >= 0 {
			found++
		}
	}
	return found
}

func (r *labelReader) add(row []string) error {
	var cells [len(labelColumns)]string
	for c, column := range r.columns {
		if cells[c] = textfile.Cell(row, column); cells[c] == "" {
			return fmt.Errorf("the %s is empty", labelColumns[c])
		}
	}
	start, errStart := r.offset(2, cells[2])
	end, errEnd := r.offset(3, cells[3])
	label, errLabel := ParseLabel(cells[4])
	if err := cmp.Or(errStart, errEnd, errLabel); err != nil {
		return err
	}
	if end <= start {
		return fmt.Errorf("the end %s is not after the start %s", cells[3], cells[2])
	}
	person := norm.NFC.String(cells[1])
	i, err := r.sample(cells[0], person)
	if i < 0 {
		return err
	}
	if s := r.samples[i]; !sameName(s.Person, person) {
		return fmt.Errorf("%s is %s's here and %s's above; a recording is one person's",
			textfile.Quote(s.Name), textfile.Quote(person), textfile.Quote(s.Person))
	}
	if span := (Span{start, end, label}); r.lines[i][span] == 0 {
		r.samples[i].Spans, r.lines[i][span] = append(r.samples[i].Spans, span), r.table.Line()
	}
	return nil
}

// sample gives -1 for a recording that cannot be found, with an error the first time.
func (r *labelReader) sample(spelling, person string) (int, error) {
	if i, ok := r.index[spelling]; ok {
		return i, nil
	}
	r.index[spelling] = -1
	name, err := r.find(spelling)
	if err != nil {
		return -1, fmt.Errorf("the recording %s %w", textfile.Quote(spelling), err)
	}
	i, ok := r.index[name]
	if !ok || i < 0 {
		if i = len(r.samples); i == maxSamples {
			return -1, fmt.Errorf("a study has at most %d recordings", maxSamples)
		}
		r.samples, r.lines = append(r.samples, Sample{Name: name, Person: person}), append(r.lines, map[Span]int{})
	}
	r.index[spelling], r.index[name] = i, i
	return i, nil
}

// offset reads seconds, or hours:minutes:seconds.
func (r *labelReader) offset(column int, cell string) (detection.Time, error) {
	if span, ok := textfile.ParseClock(cell); ok && strings.Count(cell, ":") == 2 {
		return detection.SpanOf(span), nil
	}
	scale, ok := map[string]float64{"": 1, "s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "min": 60}[strings.ToLower(r.units[column])]
	if !ok {
		return 0, fmt.Errorf("the %s is in %s, and must be in s, ms or min", labelColumns[column], textfile.Quote(r.units[column]))
	}
	value, err := r.table.Numbers.Parse(cell, nil)
	if errors.Is(err, textfile.ErrAmbiguous) {
		return 0, err
	}
	if value *= scale; err != nil || math.Abs(value) > 1e8 {
		return 0, fmt.Errorf("the %s %s is not seconds from the recording's first sample, nor hours:minutes:seconds",
			labelColumns[column], textfile.Quote(cell))
	}
	return detection.Time(math.Round(value * float64(detection.Second))), nil
}

func (r *labelReader) sortSpans(i int) error {
	spans := r.samples[i].Spans
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End)) })
	if a, b, found := Overlap(spans); found {
		return fmt.Errorf("line %d: this span of %s overlaps that of %s in line %d", r.lines[i][b], b.Label, a.Label, r.lines[i][a])
	}
	return nil
}

// Overlap finds two spans with different labels that overlap. The spans must be in the order of their starts.
func Overlap(spans []Span) (earlier, later Span, found bool) {
	for i, s := range spans {
		if i > 0 && s.Start < earlier.End && s.Label != earlier.Label {
			return earlier, s, true
		}
		if i == 0 || s.End > earlier.End {
			earlier = s
		}
	}
	return Span{}, Span{}, false
}
