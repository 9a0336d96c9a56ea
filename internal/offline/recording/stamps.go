package recording

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/transsafe/transsafe/detection"
)

const (
	// maxHeldBeats bounds the beats that are held for sorting, or for sharing a stamp: about three weeks.
	maxHeldBeats = 2 << 20
	// roughSlack is how far from a beat the stamp of its receiver may be.
	roughSlack = 3 * detection.Second
	// Beats with one stamp that last longer than this are a batch, which a logger stamped as it saved them.
	longestPacket = 4 * detection.Second
)

type heldBeat struct {
	sample
	series int
}

// beatGroup is the beats of one series that share a stamp, in the order of their rows.
type beatGroup struct {
	stamp detection.Time
	beats []float32
	// afterBatch is set if the group before was a batch. The last of a file may be short.
	afterBatch bool
}

func (r *tableReader) takeBeat(id int, at detection.Time, beat float32) {
	if !r.roughBeats && !r.exactBeats {
		if at%detection.Second == 0 {
			if r.held = append(r.held, heldBeat{sample{at, beat}, id}); len(r.held) == maxHeldBeats {
				r.releaseBeats()
			}
			return
		}
		r.exactBeats = true
		r.releaseBeats()
	}
	r.groupBeat(id, at, beat)
}

func (r *tableReader) releaseBeats() {
	slices.SortStableFunc(r.held, func(a, b heldBeat) int { return cmp.Compare(a.time, b.time) })
	for _, beat := range r.held {
		r.groupBeat(beat.series, beat.time, beat.value)
	}
	r.held = r.held[:0]
}

func (r *tableReader) finishBeats() {
	r.releaseBeats()
	for _, id := range slices.Sorted(maps.Keys(r.groups)) {
		r.timeGroup(id)
	}
}

func (r *tableReader) groupBeat(id int, at detection.Time, beat float32) {
	g := r.groups[id]
	if g == nil {
		g = &beatGroup{}
		r.groups[id], r.chains[id] = g, &chain{b: r.builder, series: id}
	} else if g.stamp != at || len(g.beats) == maxHeldBeats {
		r.timeGroup(id)
	}
	g.stamp, g.beats = at, append(g.beats, beat)
}

// timeGroup gives each beat of a series' group its time, and empties the group.
func (r *tableReader) timeGroup(id int) {
	g, c := r.groups[id], r.chains[id]
	length := func(beat float32) detection.Time { return lengthOf(math.Abs(float64(beat))) }
	var left detection.Time
	for _, beat := range g.beats {
		left += length(beat)
	}
	isBatch := left-length(g.beats[0]) > longestPacket
	c.behind, c.ahead = detection.Second, detection.Second
	if r.roughBeats || isBatch || g.afterBatch {
		c.behind, c.ahead = roughSlack, roughSlack
	}
	for i, beat := range g.beats {
		switch left -= length(beat); {
		case isBatch || g.afterBatch && (len(g.beats) > 1 || !r.exactBeats):
			c.near(g.stamp-left, beat)
		case r.roughBeats || !r.exactBeats:
			c.near(g.stamp, beat)
		case i == 0: // An exact stamp is that of a packet's first beat, and each other follows the one before.
			c.started, c.end = false, g.stamp
			c.follow(beat, length(beat))
		case beat != g.beats[i-1]: // Otherwise the row is there twice.
			c.follow(beat, length(beat))
		}
	}
	g.beats, g.afterBatch = g.beats[:0], isBatch
}
