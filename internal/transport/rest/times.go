package rest

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The hour is optional for the sake of "01.01.2015%20:20:20%20am", which old apps send, and the sign of an offset may
// be a space, which is what a plus in a query becomes.
var timePattern = regexp.MustCompile(`^(?:(\d{4})-(\d\d)-(\d\d)|(\d\d?)\.(\d\d?)\.(\d{4}))` +
	`(?:[t ]+(\d\d?)?:(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(am|pm)? ?(?:(z)|([-+ ])(\d\d)(?::?(\d\d))?)?)?$`)

// ParseTime reads ISO 8601, or a date with the day first such as "31.12.2015 8:20:20 pm". A time without an offset is
// read in zone. first and last are the same, except that a date alone stands for its whole day.
func ParseTime(text string, zone *time.Location) (first, last time.Time, ok bool) {
	m := timePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if m == nil {
		return first, last, false
	}
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits)
		return n
	}
	year, month, day := number(m[1]+m[6]), time.Month(number(m[2]+m[5])), number(m[3]+m[4])
	hour, minute, second, nanos := number(m[7]), number(m[8]), number(m[9]), number((m[10] + "000000000")[:9])
	offsetHours, offsetMinutes := number(m[14]), number(m[15])
	if date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC); date.Month() != month || date.Day() != day ||
		hour > 23 || minute > 59 || second > 59 || offsetHours > 18 || offsetMinutes > 59 {
		return first, last, false
	}
	if m[8] == "" {
		return startOfDay(year, month, day, zone), startOfDay(year, month, day+1, zone).Add(-time.Microsecond), true
	}
	if m[11] == "pm" && hour < 12 {
		hour += 12
	} else if m[11] == "am" && hour == 12 {
		hour = 0
	}
	if offset := offsetHours*3600 + offsetMinutes*60; m[13] == "-" {
		zone = time.FixedZone("", -offset)
	} else if m[12]+m[13] != "" {
		zone = time.FixedZone("", offset)
	}
	first = time.Date(year, month, day, hour, minute, second, nanos, zone)
	return first, first, true
}

// startOfDay also holds where the clocks skip midnight.
func startOfDay(year int, month time.Month, day int, zone *time.Location) time.Time {
	start := time.Date(year, month, day, 0, 0, 0, 0, zone)
	if start.Hour() == 23 {
		return start.Add(time.Hour)
	}
	return start
}

// Stamp gives a time as RFC 3339 in zone, to the millisecond, or nil for the zero time.
func Stamp(t time.Time, zone *time.Location) *string {
	if t.IsZero() {
		return nil
	}
	return new(t.In(zone).Format("2006-01-02T15:04:05.999Z07:00"))
}
