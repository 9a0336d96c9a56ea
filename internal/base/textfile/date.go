package textfile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Dates reads the dates and times of one file, row after row.
type Dates struct {
	zone  *time.Location
	order string
	last  time.Time
	// Rows in a run share their date, so it is read once.
	lastDate         string
	year, month, day int
}

// NewDates reads times without an offset in zone.
func NewDates(opts Options, zone *time.Location) *Dates {
	return &Dates{zone: zone, order: opts.DateOrder}
}

var dateWords = regexp.MustCompile(`\d+|\pL+`)

var monthNames = map[string]int{
	"jan": 1, "feb": 2, "mar": 3, "apr": 4, "may": 5, "jun": 6, "jul": 7, "aug": 8, "sep": 9, "oct": 10, "nov": 11, "dec": 12,
	"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12,
}

// Learn notes whether the day or the month comes first, if text shows it.
func (d *Dates) Learn(text string) {
	if date, _, ok := cutClock(text); ok && d.order == "" {
		_ = d.readDate(date) // A date that shows nothing is reported when its row is parsed.
	}
}

// Parse reads a date with a time of day, and perhaps an offset.
func (d *Dates) Parse(text string) (time.Time, error) {
	date, rest, ok := cutClock(text)
	clock, suffix, clockOK := readClock(rest)
	if !ok || !clockOK || date == "" || clock > 24*time.Hour {
		return time.Time{}, notATime(text)
	}
	if err := d.readDate(date); err != nil {
		return time.Time{}, err
	}
	wall := time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC).Add(clock)
	if suffix == "" {
		d.last = d.inZone(wall)
		return d.last, nil
	}
	offset, ok := readOffset(suffix)
	if !ok {
		return time.Time{}, notATime(text)
	}
	return wall.Add(-offset), nil
}

func notATime(text string) error {
	return fmt.Errorf("%s is not a time like 2026-03-02T08:15:00Z", Quote(text))
}

// inZone finds the instant of a wall-clock time. Of the two in the hour that autumn repeats, it takes the one
// nearer to the row before, or else the first.
func (d *Dates) inZone(wall time.Time) time.Time {
	if d.zone == time.UTC {
		return wall
	}
	var found time.Time
	for _, around := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := wall.Add(around).In(d.zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second)
		_, actual := t.In(d.zone).Zone()
		if found.IsZero() && (actual == offset || around > 0) ||
			actual == offset && t.Sub(d.last).Abs() < found.Sub(d.last).Abs() {
			found = t
		}
	}
	return found
}

// cutClock splits text before the hour.
func cutClock(text string) (date, clock string, ok bool) {
	i := strings.IndexByte(text, ':')
	if i < 1 {
		return "", "", false
	}
	for n := 0; n < 2 && i > 0 && isDigit(text[i-1]); n++ {
		i--
	}
	return strings.TrimRight(text[:i], "Tt ,_\u00a0"), text[i:], true
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

// cutDigits reads up to limit digits.
func cutDigits(text string, limit int) (value, count int, rest string) {
	for count < limit && count < len(text) && isDigit(text[count]) {
		value = value*10 + int(text[count]-'0')
		count++
	}
	return value, count, text[count:]
}

// ParseClock reads a time of day, or a length of time written like one, such as 8:15:00.5 or 8:15 pm.
func ParseClock(text string) (time.Duration, bool) {
	clock, suffix, ok := readClock(text)
	return clock, ok && suffix == ""
}

func readClock(text string) (clock time.Duration, suffix string, ok bool) {
	hour, n, text := cutDigits(text, 2)
	if n == 0 || !strings.HasPrefix(text, ":") {
		return 0, "", false
	}
	minute, n, text := cutDigits(text[1:], 2)
	second, nanos := 0, 0
	if n == 2 && strings.HasPrefix(text, ":") {
		second, n, text = cutDigits(text[1:], 2)
		if len(text) > 1 && (text[0] == '.' || text[0] == ',') {
			var places int
			for nanos, places, text = cutDigits(text[1:], 9); places < 9; places++ {
				nanos *= 10
			}
		}
	}
	suffix = Trim(text)
	if len(suffix) >= 2 && hour <= 12 {
		if strings.EqualFold(suffix[:2], "am") {
			hour, suffix = hour%12, Trim(suffix[2:])
		} else if strings.EqualFold(suffix[:2], "pm") {
			hour, suffix = hour%12+12, Trim(suffix[2:])
		}
	}
	clock = time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(nanos)
	return clock, suffix, n == 2 && minute < 60 && second <= 60
}

// readOffset takes Z, UTC, +01:00, +0100, +01 and UTC+1.
func readOffset(text string) (time.Duration, bool) {
	text = strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(text, "UTC"), "GMT"), " UTC")
	if text == "" || text == "Z" || text == "z" {
		return 0, true
	}
	hours, n, rest := cutDigits(text[1:], 2)
	minutes, _, rest := cutDigits(strings.TrimPrefix(rest, ":"), 2)
	offset := time.Duration(hours*60+minutes) * time.Minute
	if text[0] == '-' {
		offset = -offset
	}
	return offset, (text[0] == '+' || text[0] == '-') && n > 0 && rest == "" && hours <= 14 && minutes < 60
}

func (d *Dates) readDate(text string) error {
	if text == d.lastDate {
		return nil
	}
	var numbers []int
	month, yearFirst := 0, false
	for _, word := range dateWords.FindAllString(strings.ToLower(text), 6) {
		if number, err := strconv.Atoi(word); err == nil {
			yearFirst = yearFirst || len(numbers) == 0 && len(word) == 4
			numbers = append(numbers, number)
		} else if letters := []rune(word); len(letters) >= 3 {
			month = max(month, monthNames[string(letters[:3])])
		}
	}
	var year, day int
	order := ""
	switch {
	case month != 0 && len(numbers) == 2 && yearFirst:
		year, day = numbers[0], numbers[1]
	case month != 0 && len(numbers) == 2:
		day, year = numbers[0], numbers[1]
	case month != 0 || len(numbers) != 3:
	case yearFirst:
		year, month, day = numbers[0], numbers[1], numbers[2]
	default:
		day, month, year = numbers[0], numbers[1], numbers[2]
		switch order = d.order; {
		case order != "", day == month:
		case day > 12, month <= 12 && strings.Contains(text, "."):
			order = "dmy"
		case month > 12:
			order = "mdy"
		default:
			return fmt.Errorf("the date %s %w: use --date-order dmy if the day comes first, or --date-order mdy", Quote(text), ErrAmbiguous)
		}
		if order == "mdy" {
			day, month = month, day
		}
	}
	if year < 100 {
		year += 2000
	}
	if t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC); year > 9999 || t.Day() != day || int(t.Month()) != month {
		return fmt.Errorf("%s is not a date like 2026-03-02", Quote(text))
	}
	if order != "" {
		d.order = order
	}
	d.lastDate, d.year, d.month, d.day = text, year, month, day
	return nil
}
