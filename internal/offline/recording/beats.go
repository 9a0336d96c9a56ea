package recording

import (
	"math"

	"github.com/transsafe/transsafe/detection"
)

// chain times beats that follow each other, and whose stamps are missing or only roughly right, by their own
// lengths. The engine then sees them as adjacent, and sees a gap where the stamps show one.
type chain struct {
	b      *builder
	series int
	// The chain starts afresh from a stamp that is more than behind after it, or more than ahead before it.
	behind, ahead detection.Time

	started bool
	end     detection.Time // of the last beat
}

// follow adds a checked beat directly after the last one. length counts even if the beat was refused.
func (c *chain) follow(beat float32, length detection.Time) {
	if c.started {
		c.end += length
	}
	c.started = true
	c.b.addSample(c.series, c.end, beat)
}

// near adds a checked beat that ended at about stamp.
func (c *chain) near(stamp detection.Time, beat float32) {
	length := detection.BeatLength(beat)
	if math.IsNaN(float64(beat)) {
		length = detection.Second
	}
	switch next := c.end + length; {
	case !c.started, stamp-next > c.behind, next-stamp > c.ahead+detection.Minute:
		c.end = stamp
	case next-stamp > c.ahead:
		c.end = max(stamp, c.end+detection.Millisecond)
	default:
		c.end = next
	}
	c.started = true
	c.b.addSample(c.series, c.end, beat)
}

// lengthOf gives the time that a beat of so many milliseconds takes up. One that is no length at all counts as
// a second, which keeps its neighbours apart.
func lengthOf(ms float64) detection.Time {
	if ms > 0 && ms < 3.6e6 {
		return detection.BeatLength(float32(ms))
	}
	return detection.Second
}
