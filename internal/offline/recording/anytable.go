package recording

import (
	"fmt"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// shape is where the rows of numbers begin in a file that no format knows, and how they are split.
type shape struct {
	// skip counts the lines above the rows.
	skip      int
	separator byte
	// headings are empty if there is no header.
	headings  []string
	hasHeader bool
	rows      [][]string
}

func isNumberOrTime(cell string) bool {
	return textfile.IsNumber(cell) || cell != "" && cell[0] >= '0' && cell[0] <= '9' && strings.Contains(cell, ":")
}

// findShape takes the first separator that splits most lines into cells, of which some are numbers.
func (b *builder) findShape(head []string) *shape {
	for _, separator := range []byte{'\t', ';', ',', '|', ' ', textfile.NoSeparator} {
		if s := b.shapeWith(head[:min(len(head), 400)], separator); s != nil {
			return s
		}
	}
	return nil
}

var gapMarks = []string{"", "nan", "n/a", "#n/a", "na", "null"}

func (b *builder) shapeWith(head []string, separator byte) *shape {
	lines, last := make([][]string, len(head)), -1
	for i, line := range head {
		lines[i], _ = textfile.Split(nil, strings.TrimLeft(line, "#"), separator)
		if !textfile.IsRemark(textfile.Trim(line)) && slices.ContainsFunc(lines[i], isNumberOrTime) &&
			(separator == textfile.NoSeparator || strings.IndexByte(textfile.Trim(line), separator) >= 0) {
			last = i
		}
	}
	if last < 0 {
		return nil
	}
	// A title such as "rate,100" has a number too, but starts with a word where the rows do not.
	s, others, wordsFirst := &shape{separator: separator}, 0, !isNumberOrTime(lines[last][0])
	var above []string
	for i, cells := range lines {
		remark := textfile.IsRemark(textfile.Trim(head[i]))
		switch {
		case len(cells) == 0:
		case !remark && slices.ContainsFunc(cells, isNumberOrTime) && (separator == textfile.NoSeparator || strings.IndexByte(head[i], separator) >= 0) &&
			(s.rows != nil || wordsFirst || isNumberOrTime(cells[0]) || slices.Contains(gapMarks, strings.ToLower(cells[0]))):
			if s.rows == nil {
				s.skip = i
			}
			s.rows = append(s.rows, cells)
		case !remark && (s.rows != nil || isNumberOrTime(cells[0])):
			others++
		case s.rows == nil && (len(cells) != len(above) || !b.areUnits(cells)):
			above = cells
		}
	}
	if len(s.rows) <= others || separator == ',' && b.opts.Decimal == "comma" {
		return nil
	}
	width := len(slices.MaxFunc(s.rows, func(a, b []string) int { return len(a) - len(b) }))
	s.headings = make([]string, width)
	s.hasHeader = len(above) >= width && (separator != ' ' || len(above) == width) && !slices.ContainsFunc(above, isNumberOrTime)
	if s.hasHeader {
		s.headings = above
	} else if separator == ',' && len(above) == 1 && width == 2 && (b.namesSignal(above[0]) || slices.ContainsFunc(b.opts.Columns, func(c Column) bool { return c.names(above[0]) })) {
		return nil // It is one column with decimal commas.
	}
	return s
}

// startsWithTimes reports whether the first of several columns rises throughout, or holds dates.
func startsWithTimes(rows [][]string) bool {
	numbers, firsts := textfile.NewNumbers(textfile.Options{Decimal: "point"}), []float64(nil)
	for _, row := range rows {
		if value, err := numbers.Parse(row[0], nil); err == nil {
			firsts = append(firsts, value)
		}
	}
	return len(rows) > 0 && len(rows[0]) > 1 && (strings.Contains(rows[0][0], ":") || len(firsts) > 0 && areTimes(firsts))
}

// namedFor gives the type that a file's name states, as in heart_rate.csv, if it needs no unit and the file
// is a column of times and one of values.
func (b *builder) namedFor(name string, s *shape) string {
	kind, _, _ := b.signalHeading(strings.TrimSuffix(name, path.Ext(name)))
	if kind == nil || len(kind.Units) > 1 || s.hasHeader || len(s.headings) != 2 || !startsWithTimes(s.rows) {
		return ""
	}
	return kind.Type
}

// readAnyTable reads a table that --column and --rate describe.
func (b *builder) readAnyTable(in *input) (string, error) {
	s := b.findShape(in.head)
	if s == nil {
		return "", errOther
	}
	byName := b.namedFor(in.name, s)
	if byName == "" && b.opts.Rate == 0 && !slices.ContainsFunc(b.told(s.headings), func(c *Column) bool { return c != nil }) {
		return "", errOther
	}
	var table *textfile.Table
	if s.hasHeader {
		table = textfile.FindTable(in.lines, b.opts.Options, func(cells []string) bool { return slices.Equal(cells, s.headings) })
	}
	if table == nil {
		in.lines.Skip(s.skip)
		table = textfile.NewTable(in.lines, b.opts.Options, s.separator)
	}
	r := b.newTableReader(table, s.headings)
	if byName != "" {
		r.channels[1].means = byName
	}
	if r.timeColumn < 0 && r.rate == 0 && r.channels[0].means == "" && b.told(s.headings)[0] == nil && startsWithTimes(s.rows) {
		r.timeIn(0, "")
	}
	return "a table", r.read()
}

// withCommandLine ends the refusal of a table with the flags that would have it read.
func (b *builder) withCommandLine(err error, in *input) error {
	s := b.findShape(in.head)
	if s == nil {
		return err
	}
	name := func(i int) string {
		if heading := s.headings[i]; heading != "" && len(heading) < 40 && slices.Index(s.headings, heading) == i &&
			!strings.ContainsFunc(heading, func(r rune) bool { return r == '\'' || !unicode.IsPrint(r) }) {
			return heading
		}
		return strconv.Itoa(i + 1)
	}
	var flags, unnamed, doubtful []string
	times, _ := timeColumn(s.headings)
	counter := times < 0 && len(s.headings) > 1 && len(s.rows) > 300 && isCounter(s.rows)
	if times < 0 && !counter && startsWithTimes(s.rows) {
		times, flags = 0, append(flags, "--column '"+name(0)+"=time'")
	}
	hasWaveform := false
	for i, heading := range s.headings {
		kind, _, unit := b.signalHeading(heading)
		switch {
		case i == times || i == 0 && counter || !textfile.IsNumber(textfile.Cell(s.rows[0], i)):
		case kind == nil:
			unnamed = append(unnamed, "--column '"+name(i)+"=TYPE[UNIT]'")
		case kind.Waveform():
			hasWaveform = true
		case unit == "" && len(kind.Units) > 1 && kind.Type != detection.TypeRR:
			doubtful = append(doubtful, "--column '"+name(i)+"="+kind.Type+"[UNIT]'")
		case !fitsFirstRows(kind, unit, s.rows, i) || kind.Type == detection.TypeRR:
			doubtful = append(doubtful, "--column '"+name(i)+"=TYPE[UNIT]'")
		}
	}
	if flags = append(flags, doubtful...); !hasWaveform && doubtful == nil {
		flags = append(flags, unnamed[:min(len(unnamed), 3)]...)
	}
	if times < 0 {
		flags = append(flags, "--rate HZ")
	}
	if flags == nil {
		return err
	}
	return fmt.Errorf("%w\n%s", err, b.commandLine(strings.Join(flags, " ")))
}

// isCounter reports whether the first column only numbers the rows. In a long table, those are seldom seconds.
func isCounter(rows [][]string) bool {
	first, err := strconv.Atoi(rows[0][0])
	return err == nil && first <= 1 && rows[len(rows)-2][0] == strconv.Itoa(first+len(rows)-2)
}

// fitsFirstRows reports whether most of a column's values can be of a type.
func fitsFirstRows(kind *detection.Kind, unit string, rows [][]string, index int) bool {
	q, err := quantityOf(kind, unit)
	numbers, fitting := textfile.NewNumbers(textfile.Options{}), 0
	for _, row := range rows {
		if value, errValue := numbers.Parse(textfile.Cell(row, index), smallerReading); err == nil && errValue == nil && q.plausible(value) {
			fitting++
		}
	}
	return 2*fitting > len(rows)
}

// readSteady reads rows that come at the rate of their channels.
func (b *builder) readSteady(table *textfile.Table, channels []channel, start detection.Time) error {
	columns, err := b.assign("column", channels)
	if err != nil {
		return err
	}
	feeds := b.feeds(channels, columns, start)
	defer flushAll(feeds)
	plausible := make([]func(float64) bool, len(feeds))
	for i, f := range feeds {
		plausible[i] = f.likely()
	}
	for row, ok := table.Next(); ok && b.err == nil; row, ok = table.Next() {
		if len(row) > len(channels) {
			return fmt.Errorf("line %d has %d cells, and there are %d columns", table.Line(), len(row), len(channels))
		}
		for i := range feeds {
			value := math.NaN()
			if cell := textfile.Cell(row, feeds[i].index); cell != "" && cell != "n/a" {
				value = b.number(&table.Numbers, cell, table.Line(), plausible[i])
			}
			feeds[i].take(value, table.Line())
		}
	}
	return table.Err()
}

// readUntimed reads a table that has no times: at a rate, or else as beats that follow each other.
func (r *tableReader) readUntimed() error {
	start := r.startUndated()
	if r.rate > 0 {
		for i := range r.channels {
			r.channels[i].rate = r.rate
		}
		return r.readSteady(r.table, r.channels, start)
	}
	columns, err := r.assign("column", r.channels)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(columns, func(c column) bool { return c.kind.Type != detection.TypeRR })
	if i >= 0 {
		return fmt.Errorf("%s needs times: add --rate with the rows a second, or name their column as in --column 1=time", columns[i].kind.Type)
	}
	c := columns[0]
	r.commaLists = r.hasCommaLists(c)
	beats := chain{b: r.builder, series: r.seriesOf(DefaultDevice, c.kind, noAxis), end: start}
	for row, ok := r.table.Next(); ok && r.err == nil; row, ok = r.table.Next() {
		for _, part := range r.several(c.quantity, textfile.Cell(row, c.index)) {
			beat := r.value(&r.table.Numbers, c.quantity, part, r.table.Line())
			beats.follow(beat, lengthOf(math.Abs(float64(beat))))
		}
	}
	return r.table.Err()
}
