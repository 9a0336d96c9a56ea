package recording

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// tableReader holds what long and wide tables share: the time, the device, and the timing of beats.
type tableReader struct {
	*builder
	table                  *textfile.Table
	clock                  *clock
	timeColumn, dateColumn int
	deviceColumn           int
	device                 string
	channels               []channel
	// rate is the rows a second, where they have no times.
	rate float64

	// A device's format may say which cells stand for no value, and why a row's beat is to be refused.
	noValue func(cell string) bool
	spoilt  func(row []string) string
	// commaLists is set where commas part the beats in a cell.
	commaLists bool
	pacers     map[int]*pacer

	// roughBeats is set where stamps say when a phone received a beat, not when it happened.
	roughBeats bool
	// Beats are held for as long as all their stamps are whole seconds.
	exactBeats bool
	held       []heldBeat
	chains     map[int]*chain
	previous   map[int]sample
	// groups has each series' latest beats that share a stamp.
	groups map[int]*beatGroup
}

type sample struct {
	time  detection.Time
	value float32
}

// readCSV reads a table whose header names a time and a signal.
func (b *builder) readCSV(in *input) (string, error) {
	table := textfile.FindTable(in.lines, b.opts.Options, b.isHeader)
	if table == nil {
		return "", errOther
	}
	r := b.newTableReader(table, table.Header)
	if isLong(table.Header) && r.clock != nil {
		return "long CSV", r.readRows(r.longRows())
	}
	var unknown []string
	for _, c := range r.channels {
		if c.means == "" && c.name != "" && b.opts.Columns == nil {
			unknown = append(unknown, textfile.Quote(c.name))
		}
	}
	if unknown != nil {
		b.note("columns", func() string {
			return "columns that name no known signal are passed over, unless --column says what they hold: " + listed(unknown)
		})
	}
	return "wide CSV", r.read()
}

// read reads a table with a column for each signal.
func (r *tableReader) read() error {
	r.judgeColumns()
	if r.timeColumn < 0 {
		return r.readUntimed()
	}
	r.explain(fmt.Sprintf("column %s is the time", label(r.timeColumn, r.channels[r.timeColumn].name)))
	readRow, err := r.wideRows()
	if err != nil {
		return err
	}
	return r.readRows(readRow)
}

func (r *tableReader) timeCell(row []string) string {
	cell := textfile.Cell(row, r.timeColumn)
	if r.dateColumn >= 0 && r.dateColumn != r.timeColumn {
		if _, ofDay := textfile.ParseClock(cell); ofDay {
			return textfile.Cell(row, r.dateColumn) + " " + cell
		}
	}
	return cell
}

// rowReader takes the values of a row.
type rowReader func(row []string, at detection.Time, device string)

func (r *tableReader) readRows(readRow rowReader) error {
	var good, bad int
	var firstBad error
	for row, ok := r.table.Next(); ok && r.err == nil; row, ok = r.table.Next() {
		if r.table.Header == nil && len(row) > len(r.channels) {
			return fmt.Errorf("line %d has %d cells, and the first rows have %d", r.table.Line(), len(row), len(r.channels))
		}
		at, err := r.clock.read(r.timeCell(row))
		if err != nil {
			if bad++; bad == 1 {
				firstBad = fmt.Errorf("line %d: %w", r.table.Line(), err)
			}
			r.reject("time", r.table.Line(), err)
			continue
		}
		good++
		readRow(row, at, cmp.Or(textfile.Cell(row, r.deviceColumn), r.device))
	}
	r.finishRows()
	if err := r.table.Err(); err != nil || bad <= good {
		return err
	}
	return fmt.Errorf("%w, and most rows are like it", firstBad)
}

// finishRows adds what is still held after the last row.
func (r *tableReader) finishRows() {
	r.finishBeats()
	for _, id := range slices.Sorted(maps.Keys(r.pacers)) {
		r.pacers[id].flush()
	}
}

// take adds one checked value.
func (r *tableReader) take(device string, kind *detection.Kind, axis axis, at detection.Time, value float32) {
	id := r.seriesOf(device, kind, axis)
	if kind.Type == detection.TypeRR {
		r.takeBeat(id, at, value)
		return
	}
	if kind.Waveform() && id != unwanted {
		if r.pacers[id] == nil {
			r.pacers[id] = &pacer{b: r.builder, device: strings.Clone(device), kind: kind}
		}
		r.pacers[id].add(at, value)
		return
	}
	if math.IsNaN(float64(value)) {
		r.addSample(id, at, value)
		return
	}
	if before, ok := r.previous[id]; ok && before.time == at && before.value != value {
		r.note("repeat", func() string {
			return fmt.Sprintf("line %d: %s has a second value for one time, and only the first counts; were the times rounded?",
				r.table.Line(), kind.Type)
		})
		return
	}
	r.previous[id] = sample{at, value}
	r.addSample(id, at, value)
}

// takeTriple adds one sample of acceleration.
func (r *tableReader) takeTriple(device string, at detection.Time, xyz [3]float32) {
	if math.IsNaN(float64(xyz[0] + xyz[1] + xyz[2])) {
		xyz = [3]float32{refused, refused, refused}
	}
	r.addSample(r.seriesOf(device, r.stored(detection.TypeAcc).kind, noAxis), at, xyz[:]...)
}
