package stream

import (
	"time"

	"github.com/transsafe/transsafe/detection"
)

const (
	// ClockTolerance is the offset up to which a sender's clock counts as right.
	ClockTolerance = 30 * time.Second
	// offsetJitter is how much a steady offset may vary between two reports.
	offsetJitter = 10 * detection.Second
	// maxOffset keeps a clock offset within a time.Duration.
	maxOffset = 200 * 365 * 24 * detection.Hour
)

// sighting sums up a sender's readings since they were last reported to the registry.
type sighting struct {
	count          int
	last, reported detection.Time
	// ahead is the most by which a reading's time was ahead of the router's clock, last at aheadAt, if timed. doubted
	// says that some reading was on time, or that the router itself was behind.
	ahead, aheadAt detection.Time
	timed, doubted bool

	// The last report gave offset, as of measured, and steady.
	steady           bool
	offset, measured detection.Time
}

func (s *sighting) note(now detection.Time) {
	s.count++
	s.last = now
}

// noteReading is note for a reading whose time is known.
func (s *sighting) noteReading(now, ahead detection.Time, routerBehind bool) {
	if s.note(now); !s.timed || ahead >= s.ahead {
		s.timed, s.ahead, s.aheadAt = true, ahead, now
	}
	s.doubted = s.doubted || routerBehind || max(ahead, -ahead) < detection.SpanOf(ClockTolerance)
}

// report starts the next interval, and returns the sender's clock offset. A wrong clock keeps its offset as time
// passes, and so is steady. A backlog's shrinks, and that of a repeat grows.
func (s *sighting) report(now detection.Time) (offset time.Duration, steady bool) {
	if s.timed {
		jitter := offsetJitter
		if !s.steady {
			jitter = min(jitter, (s.aheadAt-s.measured)/2)
		}
		s.steady = !s.doubted && jitter >= detection.Second && max(s.ahead-s.offset, s.offset-s.ahead) <= jitter
		s.offset, s.measured = s.ahead, s.aheadAt
	}
	s.count, s.reported, s.timed, s.doubted = 0, now, false, false
	return time.Duration(min(max(s.offset, -maxOffset), maxOffset)) * time.Microsecond, s.steady
}
