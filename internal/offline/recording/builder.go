package recording

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

const (
	maxSeries = 256
	maxNotes  = 40
)

type axis uint8

const (
	noAxis axis = iota
	axisX
	axisY
	axisZ
)

func (a axis) suffix() string { return [...]string{"", "_x", "_y", "_z"}[a] }

// series identifies the entries of one signal, or of one axis of it.
type series struct {
	Signal
	gateway string
	axis    axis
}

// note counts one kind of trouble, and describes its first case.
type note struct {
	file, kind, first string
	count             int
}

func (n *note) String() string {
	text := n.file + ": " + n.first
	if n.count > 1 {
		text += fmt.Sprintf(" (and %d more like it)", n.count-1)
	}
	return text
}

// builder collects what the formats' readers find.
type builder struct {
	ctx  context.Context
	opts Options
	// err is the first failure to take a sample. Readers need not look at it, since it ends their input.
	err error

	shown, file string // the recording and the file being read, as messages name them
	read, total int64
	formats     []string
	undated     bool

	series   []series
	ids      map[series]int
	spool    *spool
	calendar calendar
	// spans holds what each series covers in the file being read.
	spans map[int]*span
	notes []*note

	legend []string
	// found marks the options' columns that a file had, and headings are those of the last file.
	found    []bool
	headings []string
}

func newBuilder(ctx context.Context, opts Options) *builder {
	if opts.Kinds == nil {
		opts.Kinds = detection.KindsWith(nil)
	}
	if opts.Zone == nil {
		opts.Zone = time.UTC
	}
	if opts.Start.IsZero() {
		opts.Start = time.Date(2000, 1, 1, 12, 0, 0, 0, opts.Zone)
	}
	if opts.MaxBytes == 0 {
		opts.MaxBytes = DefaultMaxBytes
	}
	return &builder{
		ctx: ctx, opts: opts, ids: map[series]int{}, spans: map[int]*span{}, spool: &spool{limit: runBytes},
		found: make([]bool, len(opts.Columns)),
	}
}

// note records trouble that costs a value or a row. describe is called for the first case of a kind in a file.
func (b *builder) note(kind string, describe func() string) {
	for _, n := range b.notes {
		if n.kind == kind && n.file == b.file {
			n.count++
			return
		}
	}
	if len(b.notes) < maxNotes {
		b.notes = append(b.notes, &note{file: b.file, kind: kind, first: describe(), count: 1})
	} else if len(b.notes) == maxNotes {
		b.notes = append(b.notes, &note{file: b.file, first: "further notes are left out", count: 1})
	}
}

func (b *builder) noteLine(kind string, line int, err error) {
	b.note(kind, func() string { return fmt.Sprintf("line %d: %v", line, err) })
}

// unwanted is the series of a device that the options leave out.
const unwanted = -1

func (b *builder) seriesOf(device string, kind *detection.Kind, axis axis) int {
	if kind.Environmental {
		device = ""
	}
	return b.find(series{Signal{device, kind.Type}, DefaultGateway, axis})
}

func (b *builder) find(s series) int {
	if id, ok := b.ids[s]; ok {
		return id
	}
	if s.Device != "" && len(b.opts.Devices) > 0 && !slices.Contains(b.opts.Devices, s.Device) {
		b.note("device", func() string { return "--only leaves out the device " + textfile.Quote(s.Device) })
		return unwanted
	}
	if len(b.series) == maxSeries {
		b.err = fmt.Errorf("it has more than %d signals, so it is not one person's; pick their devices with --only", maxSeries)
		return unwanted
	}
	s.Device, s.Type, s.gateway = strings.Clone(s.Device), strings.Clone(s.Type), strings.Clone(s.gateway)
	b.ids[s] = len(b.series)
	b.series = append(b.series, s)
	return len(b.series) - 1
}

// add takes a packet whose values are checked. One with no accepted value only marks the time, as a gateway
// could not send it.
func (b *builder) add(e entry) {
	if e.series == unwanted || b.err != nil {
		return
	}
	s := &b.series[e.series]
	last := (&detection.Packet{Type: s.Type, Time: e.time, Rate: e.rate, Values: e.values}).Last()
	if !inCalendar(e.time) || !inCalendar(last) {
		b.note("year", func() string { return "a time outside the years 1970 to 2199 is refused" })
		return
	}
	b.calendar.add(e.time, last)
	if !slices.ContainsFunc(e.values, func(v float32) bool { return v > 0 || v <= 0 && s.Type != detection.TypeRR }) {
		return
	}
	if b.spans[e.series] == nil {
		b.spans[e.series] = &span{}
	}
	b.spans[e.series].add(e.time, last)
	b.err = b.spool.add(&e)
}

func (b *builder) addSample(series int, at detection.Time, values ...float32) {
	b.add(entry{series: series, time: at, seq: detection.NoSeq, values: values})
}

var refused = float32(math.NaN())

// accept converts a value to the stored unit, or notes it and gives its marker. line is 0 in a binary file.
func (b *builder) accept(q quantity, value float64, line int) float32 {
	stored, ok := q.kind.Accept(value*q.factor, q.unit)
	if !ok {
		b.note(q.kind.Type, func() string {
			text := fmt.Sprintf("%s of %g %s is refused, being outside %g to %g %s",
				q.kind.Type, value, q.written, q.kind.Min, q.kind.Max, q.kind.Units[0].Name)
			if likely := q.kind.LikelyUnit(value); likely != nil {
				text += "; is the unit " + likely.Name + "?"
			}
			if line > 0 {
				text = fmt.Sprintf("line %d: %s", line, text)
			}
			return text
		})
	}
	return stored
}

// number reads a cell. It gives NaN for one that is no number, and fails the file for an ambiguous one.
func (b *builder) number(numbers *textfile.Numbers, cell string, line int, plausible func(float64) bool) float64 {
	value, err := numbers.Parse(cell, plausible)
	if err != nil {
		b.reject("number", line, err)
		return math.NaN()
	}
	return value
}

// reject notes a cell that cannot be read, unless it can be read in two ways, which fails the file.
func (b *builder) reject(kind string, line int, err error) {
	if !errors.Is(err, textfile.ErrAmbiguous) {
		b.noteLine(kind, line, err)
	} else if b.err == nil {
		b.err = fmt.Errorf("line %d: %w", line, err)
	}
}

// value reads a cell and checks it.
func (b *builder) value(numbers *textfile.Numbers, q quantity, cell string, line int) float32 {
	value := b.number(numbers, cell, line, q.likely())
	if math.IsNaN(value) {
		return refused
	}
	return b.accept(q, value, line)
}

func (b *builder) finish(shown string) (*Recording, error) {
	b.file = shown
	rec := &Recording{Format: strings.Join(b.formats, ", "), Dated: !b.undated, Legend: b.legend, series: b.series, spool: b.spool}
	if err := b.checkColumns(); err != nil {
		return nil, fmt.Errorf("%s: %w", shown, err)
	}
	if len(b.spool.index) == 0 && len(b.spool.ends) == 0 {
		text := shown + " holds no usable reading"
		for _, n := range b.notes[:min(len(b.notes), 5)] {
			text += "\n" + n.String()
		}
		return nil, errors.New(text)
	}
	kept, strays := b.calendar.withoutStrays()
	for _, stray := range strays {
		b.note("stray", func() string {
			return fmt.Sprintf("the readings around %s are refused: they are far from all the others, so a clock was wrong",
				stray.first.UTC().Format(time.RFC3339))
		})
	}
	rec.First, rec.Last = kept.first, kept.last
	for _, s := range b.series {
		if slices.Contains(rec.Signals, s.Signal) {
			continue
		}
		if i := slices.IndexFunc(rec.Signals, func(other Signal) bool { return other.Type == s.Type }); i >= 0 {
			b.note("sources", func() string {
				return fmt.Sprintf("%s and %s both give %s, and count as one person's; if they are not, pick one with --only",
					textfile.Quote(rec.Signals[i].Device), textfile.Quote(s.Device), s.Type)
			})
		}
		rec.Signals = append(rec.Signals, s.Signal)
	}
	for _, n := range b.notes {
		rec.Notes = append(rec.Notes, n.String())
	}
	return rec, b.spool.seal()
}
