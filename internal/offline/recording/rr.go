package recording

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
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
	// commas is set where a comma parts a time from its beat, though 12.345,812 could be one number.
	commas bool
	// barely is set where the numbers are almost too smooth for beats.
	barely bool
}

// cells gives the cells of a line that hold beats and their times.
func (l *rrLayout) cells(line string) []string {
	if l.commas {
		line = strings.ReplaceAll(line, ",", " ")
	}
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
	if layout.commas = hasTimesBeforeCommas(head[layout.titleRows:]); layout.commas {
		rows, others = layout.numberRows(head, textfile.Options{Decimal: "point"})
		beats, times = layout.values(rows)
	}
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
	middle, ticks := median(beats), ""
	if timed {
		ratios := make([]float64, len(beats)-1)
		for i := range ratios {
			ratios[i] = (times[i+1] - times[i]) * layout.timeScale * 1000 / beats[i+1]
		}
		ticks = ticksOf(ratios)
	}
	if ticks != "" {
		layout.quantity, _ = spelt(layout.kind, ticks)
	} else if unit := layout.kind.LikelyUnit(middle); unit != nil {
		layout.quantity = quantityIn(layout.kind, unit)
	} else {
		return nil, unknown("its numbers, around %g, are not beat intervals in ms or s", middle)
	}
	sum := 0.0
	for i, beat := range beats {
		if beats[i] = layout.unit.Stored(beat * layout.factor); i > 0 && layout.plausible(beat) {
			sum += beats[i] / 1000
		}
	}
	why := unlikeBeats(beats)
	if !timed && layout.beside == nil && why == "" {
		why = unlikeRowsOfBeats(beats, rows)
	}
	layout.barely = !timed && layout.titleRows == 0 && barelyBeats(beats)
	if timed && len(beats) >= 30 && sum > 2.5*layout.timeScale*(times[len(times)-1]-times[0]) {
		why = "they add up to far more than the time that passed, like a raw waveform or a value held and resampled"
	}
	if why != "" {
		return nil, unknown("its numbers, around %g, are not beat intervals: %s", middle, why)
	}
	return layout, nil
}

var timeAndBeat = regexp.MustCompile(`^(\d+(?:\.\d+)?),\d+(?:\.\d+)?$`)

// hasTimesBeforeCommas reports whether the lines are like 12.345,812, with times before the commas.
func hasTimesBeforeCommas(lines []string) bool {
	var times []float64
	points := false
	for _, line := range lines {
		if parts := timeAndBeat.FindStringSubmatch(textfile.Trim(line)); parts != nil {
			at, _ := strconv.ParseFloat(parts[1], 64)
			times, points = append(times, at), points || strings.Contains(parts[1], ".")
		}
	}
	return points && 2*len(times) > len(lines) && areTimes(times)
}

// unlikeRowsOfBeats judges rows of several numbers, all of which are in ms. If they are beats that follow each other, no
// column stands apart, and none is a waveform.
func unlikeRowsOfBeats(ms []float64, rows [][]string) string {
	width := len(rows[0])
	if width < 2 || len(rows) < 30 || slices.ContainsFunc(rows[:len(rows)-1], func(row []string) bool { return len(row) != width }) {
		return ""
	}
	for i := range width {
		var column []float64
		for at := i; at < len(ms); at += width {
			column = append(column, ms[at])
		}
		if math.Abs(median(column)/median(ms)-1) > 0.5 || areTimes(column) || unlikeBeats(column) != "" {
			return fmt.Sprintf("they stand in %d columns, which seem to be signals of their own", width)
		}
	}
	return ""
}

// checkName refuses what its name shows to be another signal. Skin conductance in µS has the very numbers of beats in seconds.
func (l *rrLayout) checkName(name string) error {
	if words := wordsOf(name); l.unit.Name == "s" && (slices.Contains(words, "eda") || slices.Contains(words, "gsr")) {
		return errors.New("by its name this is skin conductance, which needs a header and times, as in \"time,eda [uS]\"")
	}
	return nil
}

// namesRawSignal reports whether a file's name is that of a waveform, and says nothing of beats.
func namesRawSignal(name string) bool {
	has := func(words ...string) bool {
		return slices.ContainsFunc(wordsOf(name), func(word string) bool { return slices.Contains(words, word) })
	}
	return has("ecg", "ekg", "ppg", "bvp", "pleth", "emg", "eeg", "eog", "resp", "rsp", "acc", "eda", "gsr") &&
		!has("rr", "rri", "nn", "nni", "ibi", "ppi", "hrv", "beats", "intervals")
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
	if layout.barely || namesRawSignal(in.name) {
		b.note("barely", func() string {
			return "its numbers are read as beats, but its name or their smoothness suggests a raw signal; if it is one, give --column and --rate"
		})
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
	return b.accept(l.quantity, value, line), lengthOf(l.unit.Stored(value * l.factor))
}
