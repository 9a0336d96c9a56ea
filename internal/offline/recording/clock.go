package recording

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// seconds converts a number of seconds. One too large for the calendar stays too large, and does not wrap.
func seconds(s float64) detection.Time {
	return detection.Time(math.Round(max(-1e12, min(s, 1e12)) * float64(detection.Second)))
}

// unixFrom is where a number stops being seconds since the start and becomes a Unix time: 1973.
const unixFrom = 1e8

var secondsPer = map[string]float64{
	"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60, "h": 3600,
	"msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "minutes": 60, "hours": 3600, "s/256": 1.0 / 256,
}

// clock reads a table's time column: dates, Unix times, times of day, or the time since the start.
type clock struct {
	b       *builder
	numbers *textfile.Numbers
	line    func() int
	dates   *textfile.Dates
	zone    *time.Location
	unit    string
	// rows counts the times read, and last is the latest of them.
	rows     int
	last     detection.Time
	lastCell string
	dated    bool
	// origin, if set, is the start from which times like 00:01:30 count.
	origin detection.Time
	// first is the time of the first row, and backward counts the rows that were earlier than the one before.
	first    detection.Time
	backward int
	// missed is what a date that stood still at midnight lacks.
	missed detection.Time
}

func (b *builder) newClock(table *textfile.Table, zone *time.Location, unit string) *clock {
	if b.opts.TimeUnit != "" {
		unit = b.opts.TimeUnit
	}
	return &clock{b: b, numbers: &table.Numbers, line: table.Line, dates: textfile.NewDates(b.opts.Options, zone), zone: zone, unit: strings.ToLower(unit)}
}

func (c *clock) read(cell string) (detection.Time, error) {
	if cell == c.lastCell && c.rows > 0 {
		return c.last, nil
	}
	read := c.readNumber
	if strings.Contains(cell, ":") {
		read = c.readText
	}
	t, dated, err := read(cell)
	if err != nil {
		return 0, err
	}
	if c.rows > 0 && dated != c.dated {
		return 0, fmt.Errorf("the time %s is not of the kind that the rows above have", textfile.Quote(cell))
	}
	if c.rows == 0 {
		c.first = t
	} else if dated && strings.Contains(cell, ":") {
		t = c.pastMidnight(t, cell)
	}
	c.rows, c.last, c.lastCell, c.dated = c.rows+1, t, cell, dated
	c.b.undated = c.b.undated || !dated
	return t, nil
}

// pastMidnight mends the date of a logger that writes it once, at the start: in rows that are otherwise in order,
// the time falls back by all but a day, to well before the first row.
func (c *clock) pastMidnight(t detection.Time, cell string) detection.Time {
	const near = 10 * detection.Minute
	for c.missed > 0 && t+c.missed-c.last > day/2 { // The date has caught up.
		c.missed -= day
	}
	if step := t + c.missed + day - c.last; step >= 0 && step <= near && t < c.first-near && c.backward <= c.rows/20 {
		c.missed += day
		c.b.note("midnight", func() string {
			return fmt.Sprintf("line %d: the date in %s stood still at midnight, so the next day is taken from there on", c.line(), textfile.Quote(cell))
		})
	}
	if t += c.missed; t < c.last {
		c.backward++
	}
	return t
}

func (c *clock) readText(cell string) (t detection.Time, dated bool, err error) {
	// A spreadsheet shows times with fractions as minutes and seconds, and saves them so.
	if len(cell) < 10 && strings.Count(cell, ":") == 1 && strings.Trim(cell, "0123456789:.,") == "" {
		return 0, false, fmt.Errorf("the time %s %w: write it as hours:minutes:seconds", textfile.Quote(cell), textfile.ErrAmbiguous)
	}
	ofDay, ok := textfile.ParseClock(cell)
	if !ok {
		parsed, err := c.dates.Parse(cell)
		return detection.TimeOf(parsed), true, err
	}
	if c.origin != 0 {
		return c.origin + detection.SpanOf(ofDay), true, nil
	}
	year, month, date := c.b.opts.Start.In(c.zone).Date()
	t = detection.TimeOf(time.Date(year, month, date, 0, 0, int(ofDay/time.Second), int(ofDay%time.Second), c.zone))
	if c.rows > 0 && c.last-t > day/2 { // Midnight has passed.
		t += (c.last - t + day/2) / day * day
	}
	return t, false, nil
}

func (c *clock) readNumber(cell string) (t detection.Time, dated bool, err error) {
	value, err := c.numbers.Parse(cell, nil)
	if err != nil {
		if textfile.IsNumber(cell) {
			return 0, false, err
		}
		return 0, false, fmt.Errorf("%s is not a time", textfile.Quote(cell))
	}
	scale, known := secondsPer[c.unit]
	switch {
	case c.unit == "days":
		return c.spreadsheetDate(value), true, nil
	case known && value*scale < unixFrom:
		return detection.TimeOf(c.b.opts.Start) + seconds(value*scale), false, nil
	case c.unit == "s/256": // Its size would pass for milliseconds.
		return seconds(value * scale), true, nil
	case value >= 1e17:
		return detection.Time(math.Round(min(value/1e3, 1e18))), true, nil
	case value >= 1e14:
		return detection.Time(math.Round(value)), true, nil
	case value >= 1e11:
		return detection.Time(math.Round(value * 1e3)), true, nil
	case value >= unixFrom:
		return seconds(value), true, nil
	case c.rows == 0 && value > 32874 && value < 73051: // 1990 to 2099
		return 0, false, fmt.Errorf("the time %s %w: use --time-unit days if it is a spreadsheet's date, or --time-unit s",
			textfile.Quote(cell), textfile.ErrAmbiguous)
	}
	return detection.TimeOf(c.b.opts.Start) + seconds(value), false, nil
}

// spreadsheetDate reads days since 30 December 1899, to the millisecond, which is all that they hold.
func (c *clock) spreadsheetDate(days float64) detection.Time {
	const unixEpoch = 25569
	wall := seconds((days - unixEpoch) * 86400).UTC().Round(time.Millisecond)
	year, month, date := wall.Date()
	return detection.TimeOf(time.Date(year, month, date, wall.Hour(), wall.Minute(), wall.Second(), wall.Nanosecond(), c.zone))
}
