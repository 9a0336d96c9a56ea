package rules

import (
	"math"
	"time"
)

const (
	// shiftBreak is how long a feature must be absent for its recent past, and a daily baseline, to be dropped.
	shiftBreak = 15 * time.Minute
	// longestRest bounds baseline.patience.
	longestRest = 4 * time.Hour
	centroids   = 16
)

// centroid stands for some of the values that a baseline has learnt. Its weight is their time in seconds.
type centroid struct{ value, weight float32 }

// baseline is what is known of one feature's past. Its distribution is a few sorted centroids, which give a
// median and quartiles in constant space and forget old values gradually.
type baseline struct {
	key string
	// The spare place takes a new value until two neighbours are merged.
	sketch [centroids + 1]centroid
	size   int
	// learnt is the time that the rules let into the sketch, and rested the time since they last did.
	learnt, rested time.Duration
	// recent is a mean whose weights fade, and recentWeight their sum.
	recent, recentWeight float64
	// followed is the time that went into it, up to the calibration time.
	followed time.Duration
	// seen is the end of the last window that had the feature, in Unix seconds.
	seen int64
}

// startShift drops what does not last over a break.
func (b *baseline) startShift(daily bool) {
	b.recent, b.recentWeight, b.followed = 0, 0, 0
	if daily {
		b.size, b.learnt, b.rested = 0, 0, 0
	}
}

// patience is how long the baseline refuses values before it learns them against the rules. Without a limit, one
// that was learnt wrong would keep a person in overload for good. The less it rests on, the sooner it gives way:
// after 10 minutes if it has learnt for one, 40 for two, and so on.
func (b *baseline) patience() time.Duration {
	minutes := min(b.learnt, longestRest).Minutes()
	return min(longestRest, time.Duration(10*minutes*minutes*float64(time.Minute)))
}

// follow adds a value to the recent past, of which the share keep stays.
func (b *baseline) follow(value, keep float64) {
	b.recentWeight = b.recentWeight*keep + 1
	b.recent += (value - b.recent) / b.recentWeight
}

// learn adds a value that stands for a step of time, and lets the share keep of the older weight stay.
func (b *baseline) learn(value float64, step time.Duration, keep float32) {
	added := centroid{float32(value), float32(step / time.Second)}
	s := b.sketch[:b.size+1]
	for i := range b.size {
		// The floor keeps weights from becoming denormal, which is slow, or zero.
		s[i].weight = max(s[i].weight*keep, 1e-6)
	}
	at := b.size
	for ; at > 0 && s[at-1].value > added.value; at-- {
		s[at] = s[at-1]
	}
	s[at] = added
	if b.size < centroids {
		b.size++
		return
	}
	// Merge the neighbours that are closest and lightest. Among equal values, tie lets weight decide.
	const tie = 1e-9
	least := float32(math.Inf(1))
	at = 0
	for i := range centroids {
		if cost := (s[i+1].value - s[i].value + tie) * s[i].weight * s[i+1].weight; cost < least {
			at, least = i, cost
		}
	}
	s[at].weight += s[at+1].weight
	s[at].value += (s[at+1].value - s[at].value) * (s[at+1].weight / s[at].weight)
	copy(s[at+1:], s[at+2:])
}

// quantile needs a sketch that is not empty.
func (b *baseline) quantile(q float32) float64 {
	s := b.sketch[:b.size]
	var total float32
	for _, c := range s {
		total += c.weight
	}
	// Values are interpolated around the border of two centroids, but only as far as the lighter one reaches: a few
	// outliers beside a heavy centroid must not stretch it.
	ahead := q * total
	for i := 1; i < len(s); i++ {
		ahead -= s[i-1].weight
		if reach := min(s[i-1].weight, s[i].weight); ahead <= reach/2 {
			return float64(s[i-1].value + (s[i].value-s[i-1].value)*max(0, ahead/reach+0.5))
		}
	}
	return float64(s[len(s)-1].value)
}

// spread is the interquartile range, scaled to equal the standard deviation of a normal distribution.
func (b *baseline) spread() float64 { return (b.quantile(0.75) - b.quantile(0.25)) / 1.349 }
