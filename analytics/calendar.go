package analytics

import (
	"time"

	"github.com/transsafe/transsafe/detection"
)

// day is a day of a zone's calendar, from start up to and not including end. It may have 23 or 25 hours.
type day struct{ start, end detection.Time }

// dateOf gives the date that t shows in its own location, as a midnight of UTC, where all days are equally long.
func dateOf(t time.Time) time.Time {
	year, month, date := t.Date()
	return time.Date(year, month, date, 0, 0, 0, 0, time.UTC)
}

// dayOf gives the bounds of a date in a zone. They are equal for a date that the zone left out.
func dayOf(date time.Time, zone *time.Location) day {
	return day{firstInstant(date, zone), firstInstant(date.AddDate(0, 0, 1), zone)}
}

// firstInstant searches for the start of a date, because some zones change their clocks at midnight, so that
// it does not occur or occurs twice.
func firstInstant(date time.Time, zone *time.Location) detection.Time {
	t := time.Date(date.Year(), date.Month(), date.Day(), 0, 0, 0, 0, zone).Add(-2 * time.Hour)
	for dateOf(t).Before(date) {
		t = t.Add(15 * time.Minute)
	}
	return detection.TimeOf(t)
}
