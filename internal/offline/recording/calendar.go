package recording

import (
	"maps"
	"slices"

	"github.com/transsafe/transsafe/detection"
)

const day = 24 * detection.Hour

// inCalendar reports whether t lies in the years 1970 to 2199.
func inCalendar(t detection.Time) bool { return t >= 0 && t < 84006*day }

// span is the time that some packets cover.
type span struct {
	first, last detection.Time
	packets     int
}

func (s *span) add(first, last detection.Time) { s.join(span{first, last, 1}) }

func (s *span) join(other span) {
	if s.packets == 0 {
		*s = other
		return
	}
	*s = span{min(s.first, other.first), max(s.last, other.last), s.packets + other.packets}
}

// calendar notes when a recording has packets. The service refuses a wrong clock by the real one; a file has
// only the bulk of its own times to go by.
type calendar struct {
	halfDays map[detection.Time]*span
}

func (c *calendar) add(first, last detection.Time) {
	key := first / (day / 2)
	s := c.halfDays[key]
	if s == nil {
		if c.halfDays == nil {
			c.halfDays = map[detection.Time]*span{}
		}
		s = &span{}
		c.halfDays[key] = s
	}
	s.add(first, last)
}

// withoutStrays gives the recording's span, less the sittings at either end that a wrong clock explains best:
// those over half a year from the rest, and a few packets over half a day from it.
func (c *calendar) withoutStrays() (kept span, strays []span) {
	var sittings []span
	for _, key := range slices.Sorted(maps.Keys(c.halfDays)) {
		s := *c.halfDays[key]
		if n := len(sittings); n > 0 && s.first-sittings[n-1].last < day/2 {
			sittings[n-1].join(s)
		} else {
			sittings = append(sittings, s)
		}
	}
	main := 0
	for i, s := range sittings {
		if s.packets >= sittings[main].packets {
			main = i
		}
	}
	kept = sittings[main]
	for _, step := range []int{-1, 1} {
		var outside []span
		for i := main + step; i >= 0 && i < len(sittings); i += step {
			s := sittings[i]
			outside = append(outside, s)
			far := max(s.first-kept.last, kept.first-s.last) > 183*day
			few := s.packets <= 3 && sittings[main].packets >= 10*s.packets
			if !far && !few {
				kept.join(s)
				outside = nil
			}
		}
		strays = append(strays, outside...)
	}
	return kept, strays
}
