package recording

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// An Empatica E4 file has its start in the first row and its rate in the second, once for each column. The file
// of beats has no rate; its rows hold the seconds from the start to a beat, and the beat's length.

var e4Types = map[string]string{
	"acc": detection.TypeAcc, "eda": detection.TypeEDA, "hr": detection.TypeHR,
	"ibi": detection.TypeRR, "temp": detection.TypeSkinTemp,
}

const e4CountsPerG = 64

func isE4Name(name string) bool { return e4Types[strings.TrimSuffix(baseName(name), ".csv")] != "" }

func wordsOf(name string) []string {
	return strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) })
}

type e4Layout struct {
	titleRows int
	separator byte
	columns   int
}

func isE4Start(cell string) bool {
	numbers := textfile.NewNumbers(textfile.Options{})
	if value, err := numbers.Parse(cell, nil); err == nil {
		return value > 1e9 && value < 1e10
	}
	_, err := textfile.NewDates(textfile.Options{DateOrder: "dmy"}, time.UTC).Parse(cell)
	_, errMonthFirst := textfile.NewDates(textfile.Options{DateOrder: "mdy"}, time.UTC).Parse(cell)
	return (err == nil || errMonthFirst == nil) && unicode.IsDigit(rune(cell[0]))
}

func findE4(head []string) (e4Layout, bool) {
	for i, line := range head[:min(len(head), 10)] {
		for _, separator := range []byte{';', '\t', ',', textfile.NoSeparator} {
			cells, _ := textfile.Split(nil, line, separator)
			if len(cells) == 0 || !isE4Start(cells[0]) {
				continue
			}
			beats := len(cells) == 2 && (cells[1] == cells[0] || strings.EqualFold(cells[1], "IBI"))
			if beats || len(cells) == 3 && cells[1] == cells[0] {
				return e4Layout{i, separator, len(cells)}, true
			}
			// One column has no separator, unless a spreadsheet left one after each value.
			if len(cells) == 1 && (separator == textfile.NoSeparator || strings.Contains(line, string(separator))) {
				var rate []string
				for next := i + 1; next < len(head) && len(rate) == 0; next++ {
					rate, _ = textfile.Split(nil, head[next], separator)
				}
				return e4Layout{i, separator, 1}, len(rate) == 1 && textfile.IsNumber(rate[0]) && !isE4Start(rate[0])
			}
		}
	}
	return e4Layout{}, false
}

func (b *builder) readE4(name string, lines *textfile.Reader, layout e4Layout) error {
	lines.Skip(layout.titleRows)
	table := textfile.NewTable(lines, b.opts.Options, layout.separator)
	row, ok := table.Next()
	if !ok {
		return table.Err()
	}
	// The E4 writes UTC, wherever it was worn.
	start, err := b.newClock(table, time.UTC, "").read(row[0])
	if err != nil {
		return fmt.Errorf("line %d: %w", table.Line(), err)
	}
	if layout.columns == 2 {
		return b.readE4Beats(table, start)
	}
	row, _ = table.Next()
	isRate := func(rate float64) bool { return rate >= 0.1 && rate < 1000 }
	rate, err := table.Numbers.Parse(textfile.Cell(row, 0), isRate)
	if err != nil || !isRate(rate) {
		return fmt.Errorf("line %d: the second row of an E4 file is its rate, and %s is none", table.Line(), textfile.Quote(textfile.Cell(row, 0)))
	}
	typ, err := e4Type(name, layout.columns, rate)
	if err != nil {
		return err
	}
	return b.readE4Samples(table, b.stored(typ), layout.columns, start, rate)
}

// e4Type tells the signal. Skin conductance and temperature look alike, so there only the name can tell.
func e4Type(name string, columns int, rate float64) (string, error) {
	if columns == 3 {
		return detection.TypeAcc, nil
	}
	for _, word := range slices.Backward(wordsOf(name)) {
		if word == "eda" || word == "temp" || word == "hr" {
			return e4Types[word], nil
		}
	}
	switch rate {
	case 1:
		return detection.TypeHR, nil
	case 4:
		return "", errors.New("an E4 file at 4 Hz may be skin conductance or temperature; put EDA or TEMP in its name")
	}
	return "", errUnknown
}

// readE4Samples cuts the rows into packets of a second.
func (b *builder) readE4Samples(table *textfile.Table, q quantity, columns int, start detection.Time, rate float64) error {
	packet := entry{series: b.seriesOf(DefaultDevice, q.kind, noAxis), seq: detection.NoSeq}
	perPacket, done := max(1, int(rate)), 0
	flush := func() {
		samples := len(packet.values) / columns
		packet.time, packet.rate = start+seconds(float64(done)/rate), rate
		if samples == 1 {
			packet.rate = 0
		}
		if samples > 0 {
			b.add(packet)
		}
		packet.values, done = packet.values[:0], done+samples
	}
	for row, ok := table.Next(); ok; row, ok = table.Next() {
		if len(row) > columns {
			return fmt.Errorf("line %d has %d cells and the first row has %d", table.Line(), len(row), columns)
		}
		if columns == 1 {
			packet.values = append(packet.values, b.value(&table.Numbers, q, row[0], table.Line()))
		} else {
			packet.values = b.appendE4Triple(packet.values, table, q, row)
		}
		if len(packet.values) == perPacket*columns {
			flush()
		}
	}
	flush()
	return table.Err()
}

func (b *builder) appendE4Triple(values []float32, table *textfile.Table, q quantity, row []string) []float32 {
	var xyz [3]float32
	for i := range xyz {
		counts := b.number(&table.Numbers, textfile.Cell(row, i), table.Line(), func(v float64) bool { return math.Abs(v) < 1000 })
		if !math.IsNaN(counts) {
			xyz[i] = b.accept(q, counts/e4CountsPerG, table.Line())
		}
		if math.IsNaN(counts) || math.IsNaN(float64(xyz[i])) {
			return append(values, refused, refused, refused)
		}
	}
	return append(values, xyz[:]...)
}

func (b *builder) readE4Beats(table *textfile.Table, start detection.Time) error {
	q := b.stored(detection.TypeRR)
	q.unit = q.kind.Unit("s")
	id := b.seriesOf(DefaultDevice, q.kind, noAxis)
	for row, ok := table.Next(); ok; row, ok = table.Next() {
		if len(row) > 2 {
			return fmt.Errorf("line %d has %d cells and the first row has 2", table.Line(), len(row))
		}
		if offset := b.number(&table.Numbers, row[0], table.Line(), nil); !math.IsNaN(offset) {
			b.addSample(id, start+seconds(offset), b.value(&table.Numbers, q, textfile.Cell(row, 1), table.Line()))
		}
	}
	return table.Err()
}
