package recording

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// beatCells splits a line of RR text. A lone comma between digits is a decimal comma; others separate.
func beatCells(line string) []string {
	line = textfile.Trim(line)
	if textfile.IsRemark(line) {
		return nil
	}
	cells := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t;\"[]", r) })
	var split []string
	for _, cell := range cells {
		if cell = strings.Trim(cell, ","); strings.Count(cell, ",") > 1 || !textfile.IsNumber(cell) {
			split = append(split, strings.FieldsFunc(cell, func(r rune) bool { return r == ',' })...)
		} else {
			split = append(split, cell)
		}
	}
	return split
}

func allNumbers(cells []string) bool {
	return len(cells) > 0 && !slices.ContainsFunc(cells, func(cell string) bool { return !textfile.IsNumber(cell) })
}

// rrLayout is what the first lines of RR text show.
type rrLayout struct {
	titleRows int
	quantity
	numbers textfile.Numbers
	// timeScale is the seconds per unit of a first column that holds each beat's time, or 0 if there is none.
	timeScale float64
	// beside is set where other columns stand beside the beats.
	beside *beatColumn
}

// cells gives the cells of a line that hold beats and their times.
func (l *rrLayout) cells(line string) []string {
	if l.beside == nil {
		return beatCells(line)
	}
	return l.beside.cells(line)
}

// smallerReading takes 1,114 as the smaller number: in seconds or with a thousands mark, it is the same beat.
func smallerReading(v float64) bool { return v < 1000 }

// numberRows gives the rows of numbers among the first lines, and learns from them how numbers are written.
func (l *rrLayout) numberRows(head []string, opts textfile.Options) (rows [][]string, others int) {
	l.numbers = textfile.NewNumbers(opts)
	for _, line := range head[l.titleRows:] {
		if cells := l.cells(line); allNumbers(cells) {
			rows = append(rows, cells)
			l.numbers.Learn(cells)
		} else if len(cells) > 0 {
			others++
		}
	}
	return rows, others
}

// values gives all the numbers of some rows, and the first of each.
func (l *rrLayout) values(rows [][]string) (all, firsts []float64) {
	for _, cells := range rows {
		for _, cell := range cells {
			value, _ := l.numbers.Parse(cell, smallerReading)
			all = append(all, value)
		}
		firsts = append(firsts, all[len(all)-len(cells)])
	}
	return all, firsts
}

func (b *builder) findRR(head []string) (layout *rrLayout, err error) {
	layout = &rrLayout{quantity: b.stored(detection.TypeRR)}
	var named *beatColumn
	for i, line := range head {
		if allNumbers(beatCells(line)) || named != nil && allNumbers(named.cells(line)) {
			break
		}
		if column := b.namedBeatColumn(line); column != nil {
			named = column
		} else if err := b.explainHeader(line); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		layout.titleRows = i + 1
	}
	rows, others := layout.numberRows(head, b.opts.Options)
	beats, times := layout.values(rows)
	timed := len(rows) > 0 && len(beats) == 2*len(rows) && areTimes(times)
	if !timed {
		if layout.beside = named; named == nil && len(rows) > others {
			if layout.beside, err = layout.columnBesidePulse(rows); err != nil {
				return nil, err
			}
		}
		if layout.beside != nil {
			rows, others = layout.numberRows(head, b.opts.Options)
			beats, _ = layout.values(rows)
		}
	}
	if len(rows) <= others {
		return nil, errUnknown
	}
	if timed {
		for i := range rows {
			beats[i] = beats[2*i+1]
		}
		beats, layout.timeScale = beats[:len(rows)], 1
		if (times[len(times)-1]-times[0])/float64(len(times)) > 100 {
			layout.timeScale = 1e-3
		}
	}
	if beats[0] >= unixFrom {
		return nil, fmt.Errorf("%w; it starts with a time as an E4 file does, and has no rate in the next row", errUnknown)
	}
	middle := median(beats)
	unit := layout.kind.LikelyUnit(middle)
	if unit == nil {
		return nil, unknown("its numbers, around %g, are not beat intervals in ms or s", middle)
	}
	layout.quantity = quantityIn(layout.kind, unit)
	sum := 0.0
	for i, beat := range beats {
		if beats[i] = unit.Stored(beat); i > 0 && layout.plausible(beat) {
			sum += beats[i] / 1000
		}
	}
	why := unlikeBeats(beats)
	if timed && len(beats) >= 30 && sum > 2.5*layout.timeScale*(times[len(times)-1]-times[0]) {
		why = "they add up to far more than the time that passed, like a raw waveform or a value held and resampled"
	}
	if why != "" {
		return nil, unknown("its numbers, around %g, are not beat intervals: %s", middle, why)
	}
	return layout, nil
}

// checkName refuses what its name shows to be another signal. Skin conductance in µS has the very numbers of beats in seconds.
func (l *rrLayout) checkName(name string) error {
	if words := wordsOf(name); l.unit.Name == "s" && (slices.Contains(words, "eda") || slices.Contains(words, "gsr")) {
		return errors.New("by its name this is skin conductance, which needs a header and times, as in \"time,eda [uS]\"")
	}
	return nil
}

// areTimes tells a column of times from one of beats, which never rise for long, nor far.
func areTimes(column []float64) bool {
	first, last := column[0], column[len(column)-1]
	return slices.IsSorted(column) && (len(column) >= 20 && last > first || len(column) >= 5 && last > 2*first)
}

// readRR reads beat intervals in ms or s, alone or each after its time.
func (b *builder) readRR(in *input) (string, error) {
	layout, err := b.findRR(in.head)
	if err == nil {
		err = layout.checkName(in.name)
	}
	if err != nil {
		return "", b.withCommandLine(err, in)
	}
	return "RR text", b.readBeats(in.lines, layout)
}

func (b *builder) readBeats(lines *textfile.Reader, layout *rrLayout) error {
	source := "each number"
	if layout.timeScale != 0 {
		source = "column 1 is the time, and column 2"
	} else if layout.beside != nil {
		source = fmt.Sprint("column ", layout.beside.index+1)
	}
	b.tell(source, column{quantity: layout.quantity}, 0)
	if layout.beside != nil {
		b.note("columns", func() string {
			return fmt.Sprintf("column %d is read as beats, and the others are passed over, as none is named time", layout.beside.index+1)
		})
	}
	lines.Skip(layout.titleRows)
	b.undated = true
	start := detection.TimeOf(b.opts.Start)
	beats := chain{b: b, series: b.seriesOf(DefaultDevice, layout.kind, noAxis), end: start}
	for line, ok := lines.Next(); ok; line, ok = lines.Next() {
		cells := layout.cells(line)
		if layout.timeScale == 0 {
			if !slices.ContainsFunc(cells, textfile.IsNumber) && len(cells) > 1 {
				cells = []string{textfile.Trim(line)} // Words stand for one lost beat, however many they are.
			}
			for _, cell := range cells {
				beats.follow(layout.beat(b, cell, lines.Line()))
			}
		} else if len(cells) > 0 {
			at := b.number(&layout.numbers, cells[0], lines.Line(), smallerReading)
			if beat, _ := layout.beat(b, textfile.Cell(cells, 1), lines.Line()); !math.IsNaN(at) {
				if at*layout.timeScale >= unixFrom {
					start, b.undated = 0, false
				}
				b.addSample(beats.series, start+seconds(at*layout.timeScale), beat)
			}
		}
	}
	return lines.Err()
}

func (l *rrLayout) beat(b *builder, cell string, line int) (float32, detection.Time) {
	value := b.number(&l.numbers, cell, line, l.plausible)
	if math.IsNaN(value) {
		return refused, lengthOf(value)
	}
	return b.accept(l.quantity, value, line), lengthOf(l.unit.Stored(value))
}
