package rules

import (
	"math"
	"time"

	"github.com/transsafe/transsafe/internal/base/statecodec"
)

const (
	// A span is kept as meanParts sums, and one more that is partly out of it.
	meanParts   = 10
	longestMean = 24 * time.Hour
)

// mean is a call of mean(NAME, SPAN).
type mean struct {
	// key names it across rulesets.
	key          string
	source, slot int
	// span and part, the time that each sum stands for, are in seconds.
	span, part int64
}

// runningMean is what a mean remembers of one person.
type runningMean struct {
	key string
	// begun is the Unix second at which the newest part began. parts has that one first. They are counted from the
	// wearer's first window, so that moving a recording in time changes no mean.
	begun int64
	parts [meanParts + 1]struct{ sum, count float32 }
}

// add takes the value of the window that ends now, and returns the mean.
func (r *runningMean) add(of *mean, now, step int64, value float64) float64 {
	if passed := (now - 1 - r.begun) / of.part; r.parts[0].count == 0 || now <= r.begun || passed > meanParts {
		clear(r.parts[:])
		r.begun = now - step
	} else if passed > 0 {
		copy(r.parts[passed:], r.parts[:])
		clear(r.parts[:passed])
		r.begun += passed * of.part
	}
	r.parts[0].sum += float32(value)
	r.parts[0].count++

	sum, count := float64(r.parts[0].sum), float64(r.parts[0].count)
	left := of.span - (now - r.begun)
	for i := 1; i < len(r.parts) && left > 0; i, left = i+1, left-of.part {
		inside := float64(min(left, of.part)) / float64(of.part)
		sum, count = sum+inside*float64(r.parts[i].sum), count+inside*float64(r.parts[i].count)
	}
	return sum / count
}

// average works out the means of the values in the slots from first to last. A value that is missing has no mean,
// so that no level rests on the past alone.
func (e *Evaluator) average(m *Memory, now int64, first, last int) {
	for i := range e.rules.means {
		if of := &e.rules.means[i]; first <= of.source && of.source <= last && math.Abs(e.slots[of.source]) <= largest {
			e.slots[of.slot] = m.means[i].add(of, now, seconds(e.rules.Step), e.slots[of.source])
		}
	}
}

func (r *runningMean) fields(c *statecodec.Codec) {
	statecodec.Text(c, &r.key)
	statecodec.Int(c, &r.begun)
	for i := range r.parts {
		c.Float32(&r.parts[i].sum)
		c.Float32(&r.parts[i].count)
	}
}
