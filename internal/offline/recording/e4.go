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
	"acc": detection.TypeAcc, "bvp": detection.TypePPG, "eda": detection.TypeEDA, "hr": detection.TypeHR,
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

func (b *builder) readE4(in *input) (string, error) {
	if layout, ok := findE4(in.head); ok {
		return "Empatica E4", b.readE4File(in.name, in.lines, layout)
	}
	if isE4Name(in.name) && baseName(in.name) != "ibi.csv" {
		return "", errors.New("an E4 file has its start time in the first row and its rate in the second, and this one does not")
	}
	return "", errOther
}

func (b *builder) readE4File(name string, lines *textfile.Reader, layout e4Layout) error {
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
		return b.readE4Beats(name, table, start)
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
	q := b.stored(typ)
	if typ == detection.TypePPG && (b.waveform(typ) == "" || q.kind.CheckRate(rate) != nil) {
		b.explain("passed over: " + textfile.Quote(name))
		return nil //nolint:nilerr // a pulse wave that cannot be used must not cost the other files
	}
	if typ == detection.TypeAcc {
		q.factor, q.written = 1.0/e4CountsPerG, "1/64 g"
	}
	b.tell(textfile.Quote(name), column{quantity: q}, rate)
	return b.readE4Samples(table, q, layout.columns, b.newSampler(DefaultDevice, q.kind, start, rate))
}

// e4Type tells the signal. Skin conductance and temperature look alike, so there only the name can tell.
func e4Type(name string, columns int, rate float64) (string, error) {
	if columns == 3 {
		return detection.TypeAcc, nil
	}
	for _, word := range slices.Backward(wordsOf(name)) {
		if word == "eda" || word == "temp" || word == "hr" || word == "bvp" {
			return e4Types[word], nil
		}
	}
	switch rate {
	case 1:
		return detection.TypeHR, nil
	case 64:
		return detection.TypePPG, nil
	case 4:
		return "", errors.New("an E4 file at 4 Hz may be skin conductance or temperature; put EDA or TEMP in its name")
	}
	return "", errUnknown
}

func (b *builder) readE4Samples(table *textfile.Table, q quantity, columns int, samples *sampler) error {
	defer samples.flush()
	plausible := q.plausible
	if columns == 3 {
		plausible = func(counts float64) bool { return math.Abs(counts) < 1000 }
	}
	to := feed{column{quantity: q}, samples}
	for row, ok := table.Next(); ok; row, ok = table.Next() {
		if len(row) > columns {
			return fmt.Errorf("line %d has %d cells and the first row has %d", table.Line(), len(row), columns)
		}
		for i := range columns {
			to.axis = axisX + axis(i)
			to.take(b.number(&table.Numbers, textfile.Cell(row, i), table.Line(), plausible), table.Line())
		}
	}
	return table.Err()
}

func (b *builder) readE4Beats(name string, table *textfile.Table, start detection.Time) error {
	q, _ := spelt(b.stored(detection.TypeRR).kind, "s")
	b.tell(textfile.Quote(name), column{quantity: q}, 0)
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
