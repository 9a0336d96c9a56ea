package recording

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// newTableReader finds the columns of the time and of the signals by their headings, and by the options. A device's
// format may correct that before it calls read.
func (b *builder) newTableReader(table *textfile.Table, headings []string) *tableReader {
	r := &tableReader{
		builder: b, table: table, device: DefaultDevice, rate: b.opts.Rate, timeColumn: -1,
		deviceColumn: columnNamed(headings, "device"), dateColumn: columnNamed(headings, "date", "datum"),
		chains: map[int]*chain{}, previous: map[int]sample{}, groups: map[int]*beatGroup{}, pacers: map[int]*pacer{},
	}
	var units []string
	if len(table.Sample) > 1 && b.areUnits(table.Sample[0]) {
		units, table.Sample = table.Sample[0], table.Sample[1:]
		table.Next()
	}
	told := b.told(headings)
	for i, heading := range headings {
		c := channel{name: heading}
		_, c.unit = textfile.Heading(heading)
		if kind, axis, unit := b.signalHeading(heading); kind != nil {
			c.means, c.unit, c.firm = kind.Type+axis.suffix(), unit, b.isOwnHeading(heading, kind)
		}
		c.unit = cmp.Or(c.unit, strings.Trim(textfile.Cell(units, i), "[]()'"))
		if told[i] != nil && told[i].Unit == "" && c.unit == "" { // A unit may still be told by the values.
			c.means = told[i].Type
		}
		if i == r.deviceColumn || i == r.dateColumn {
			c.means = roleTime
		}
		r.channels = append(r.channels, c)
	}
	if i := slices.IndexFunc(told, func(c *Column) bool { return c != nil && c.Type == roleTime }); i >= 0 {
		r.timeIn(i, told[i].Unit)
	} else if i, unit := timeColumn(headings); i >= 0 && told[i] == nil {
		if r.channels[i].means = roleTime; r.rate == 0 || !r.countsRows(i) {
			r.timeIn(i, unit)
		}
	}
	r.findRoomTemperature()
	return r
}

// areUnits tells the row of units that some programs write below the header.
func (b *builder) areUnits(cells []string) bool {
	return !slices.ContainsFunc(cells, isNumberOrTime) && slices.ContainsFunc(cells, func(cell string) bool {
		cell = strings.Trim(cell, "[]()'")
		return len(cell) < 20 && slices.ContainsFunc(b.opts.Kinds, func(kind detection.Kind) bool { return hasUnit(&kind, cell) })
	})
}

// countsRows reports whether a column only numbers the rows.
func (r *tableReader) countsRows(index int) bool {
	values := r.sampleOf(index)
	for i, v := range values {
		if v != values[0]+float64(i) {
			return false
		}
	}
	return len(values) > 1 && values[0] <= 1
}

// timeIn makes a column that of the time. A unit may also be "utc", or show a date, as "dd/mm/yyyy" does.
func (r *tableReader) timeIn(index int, unit string) {
	r.timeColumn, r.channels[index].means = index, roleTime
	unit = strings.ToLower(cmp.Or(unit, r.channels[index].unit))
	zone, opts := r.opts.Zone, r.opts.Options
	switch {
	case unit == "utc":
		zone = time.UTC
	case strings.HasPrefix(unit, "dd"):
		opts.DateOrder = cmp.Or(opts.DateOrder, "dmy")
	case strings.HasPrefix(unit, "mm") && strings.Contains(unit, "dd"):
		opts.DateOrder = cmp.Or(opts.DateOrder, "mdy")
	}
	r.clock = r.newClock(r.table, zone, unit)
	r.clock.dates = textfile.NewDates(opts, zone)
	for _, row := range r.table.Sample {
		r.clock.dates.Learn(r.timeCell(row))
	}
}

// findRoomTemperature takes a bare "temperature" as the air's where all else in the table describes a room.
func (r *tableReader) findRoomTemperature() {
	room := false
	for _, c := range r.channels {
		if kind, _ := r.kindNamed(c.means); kind != nil && !kind.Environmental {
			return
		} else if kind != nil {
			room = true
		}
	}
	for i := range r.channels {
		if name, _ := textfile.Heading(r.channels[i].name); room && r.channels[i].means == "" && slices.Contains([]string{"temperature", "temp", "temperatur"}, name) {
			r.channels[i].means = detection.TypeAirTemp
		}
	}
}

// noValues are what devices write in a column that they do not use.
var noValues = []float64{0, -1, 255, 65535, 32767, -32768, 6553.5, 3276.7, -3276.8, -999, -9999}

// judgeColumns settles by the first rows what the headings leave open, and sets aside the columns that do not
// hold what theirs say.
func (r *tableReader) judgeColumns() {
	told := r.told(r.headings)
	for i := range r.channels {
		c := &r.channels[i]
		kind, _ := r.kindNamed(c.means)
		if kind == nil {
			continue
		}
		if c.unit == "" && len(kind.Units) > 1 && !kind.Waveform() {
			if !slices.ContainsFunc(r.table.Sample, func(row []string) bool {
				value, err := r.table.Numbers.Parse(textfile.Cell(row, i), smallerReading)
				return textfile.Cell(row, i) != "" && (err != nil || !slices.Contains(noValues, value))
			}) && len(r.table.Sample) > 0 && told[i] == nil {
				c.why = "it has no unit, and starts without values"
				continue
			}
			c.unit = r.unitByValues(kind, i)
		}
		if q, err := quantityOf(kind, c.unit); err == nil && told[i] == nil {
			if c.why = r.unlikeItsHeading(i, q); c.why != "" {
				r.note("unlike "+kind.Type, func() string { return "column " + label(i, c.name) + " is passed over: " + c.why })
			}
		}
	}
}

// unitByValues tells ms from s, and a temperature's scale, which no value can confuse. Beats that fit neither
// give "", as "rr" may also be the breathing rate.
func (r *tableReader) unitByValues(kind *detection.Kind, index int) string {
	if kind.Type == detection.TypeRR {
		for _, row := range r.table.Sample {
			first, _, _ := strings.Cut(strings.Map(func(c rune) rune {
				if strings.ContainsRune(listMarks, c) {
					return ' '
				}
				return c
			}, strings.TrimLeft(textfile.Cell(row, index), listMarks)), " ")
			if value, err := r.table.Numbers.Parse(strings.TrimSuffix(first, ","), nil); err == nil {
				if unit := kind.LikelyUnit(value); unit != nil {
					return unit.Name
				}
			}
		}
	}
	values := slices.DeleteFunc(r.sampleOf(index), func(v float64) bool { return slices.Contains(noValues, v) })
	if kind.Unit("F") == nil || len(values) == 0 {
		return ""
	}
	switch middle := median(values); {
	case middle >= 10 && middle <= 40:
		return "C"
	case middle >= 60 && middle <= 104:
		return "F"
	}
	return ""
}
