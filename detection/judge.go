package detection

import "math"

// What makes a peak a beat. Evidence and costs are on one scale, on which a peak of e times the threshold has 1.
const (
	// Under lowest of the expected height a peak is never a beat. From threshold of it, and from overNoise times the
	// noise, its height speaks for it.
	lowest, threshold, overNoise = 0.1, 0.25, 2.5
	// rhythmCost is that of an interval of twice the usual length, or of none.
	rhythmCost = 0.7
	// A much lower peak close to a beat is more likely its P or T wave, or the second wave of a pulse.
	shadowCost, shadowShare, shadowReach = 0.7, 0.7, 1.8
	// A likeness from similar up speaks for a beat, from alike up it is that of a clean signal, and from same up no more is asked.
	similar, alike, same = 0.8, 0.9, 0.97
	// clearBeat is how many times higher than the noise a clean ECG's beats are.
	clearBeat = 5
	// steadyShare is how far an interval of a PPG may be from the usual one.
	steadyShare = 0.25
	// Beats are passed on while more than shownOrder of the last ones were clean, and trusted above trustedOrder.
	shownOrder, trustedOrder = 0.25, 0.5
)

// The shortest and the longest interval between beats, in ms.
const shortestRR, longestRR = 240, 3000

// judge is what a finder has learnt from the last beats.
type judge struct {
	// recent are the last beats, and intervals the last intervals in cells. Both go round.
	recent                   [remembered]peak
	intervals                [remembered]float32
	beatCount, intervalCount int
	// height and usual are their medians.
	height, usual float32
	// order is the running share of clean beats.
	order float32
	// chained is set while no gap has followed the last beat. trusted and whole are what that beat was.
	chained, trusted, whole bool
}

func (j *judge) last() *peak { return &j.recent[(j.beatCount+remembered-1)%remembered] }

// level returns the height that a beat is expected to have at a place. It sinks while there are none.
func (f *finder) level(at float64) float32 {
	if late := float32((at - f.last().at) / f.wait); late > 1 {
		return f.height / (late * late)
	}
	return f.height
}

// weight is what speaks for a peak being a beat.
type weight struct {
	// clear is its height over the noise, and like its greatest likeness to another beat.
	clear, like float32
	// evidence is above 0 if it is a beat, rhythm aside.
	evidence float32
}

// weigh looks at one of the peaks that wait.
func (f *finder) weigh(index int) weight {
	p, highest := &f.peaks[index], float32(0)
	for i := range f.peaks {
		highest = max(highest, f.peaks[i].height)
	}
	level := max(f.level(p.at), highest/5)
	if f.beatCount == 0 {
		level = highest
	}
	var w weight
	for i := 1; i <= min(f.beatCount, remembered) && w.like < same; i++ {
		w.like = max(w.like, p.likeness(&f.recent[(f.beatCount-i)%remembered]))
	}
	for i := index + 1; i < len(f.peaks) && w.like < same; i++ {
		if f.peaks[i].height > highest/2 {
			w.like = max(w.like, p.likeness(&f.peaks[i]))
		}
	}
	noise := f.noise(p.at, min(threshold*level/overNoise, p.height/clearBeat))
	least := max(threshold*level, overNoise*noise)
	w.clear = p.height / noise
	w.evidence = float32(math.Log(float64(min(p.height, 2*max(level, least))/least))) + 1.5*max(w.like-similar, 0)
	return w
}

// cost says how much speaks against two peaks being beats in a row.
func (f *finder) cost(a, b *peak) (cost float32) {
	gap := b.at - a.at
	if gap < f.shortest {
		return float32(math.Inf(1))
	}
	if gap < shadowReach*f.shortest && min(a.height, b.height) < shadowShare*max(a.height, b.height) {
		cost = shadowCost
	}
	if f.usual == 0 {
		return cost
	}
	return cost + rhythmCost*min(distance(float32(gap)/f.usual, 1), 1)
}

// overdue is the cost of no beat having followed a peak so far.
func (f *finder) overdue(p *peak) float32 {
	if f.usual == 0 {
		return 0
	}
	return rhythmCost * min(max(float32(float64(f.cells-f.lag-f.apart)-p.at)/f.usual-1, 0), 1)
}

// opens reports whether the best series of beats among the peaks that wait begins with the first.
func (f *finder) opens(first weight) (opens bool) {
	var scores [maxPeaks]float32
	var fromFirst [maxPeaks]bool
	var best float32
	if f.chained {
		best = -f.overdue(f.last())
	}
	for i := range f.peaks {
		p, w := &f.peaks[i], first
		if i > 0 {
			w = f.weigh(i)
		}
		if fromFirst[i] = i == 0; f.chained {
			scores[i] = -f.cost(f.last(), p)
		}
		for j := range i {
			if score := scores[j] - f.cost(&f.peaks[j], p); score > scores[i] {
				scores[i], fromFirst[i] = score, fromFirst[j]
			}
		}
		scores[i] += w.evidence
		if score := scores[i] - f.overdue(p); score > best {
			best, opens = score, fromFirst[i]
		}
	}
	return opens
}

// settle decides on the first peak that waits.
func (f *finder) settle() {
	p := &f.peaks[0]
	var cost float32
	if f.chained {
		cost = f.cost(f.last(), p)
	}
	// Most peaks are far too low for their place, or just like the beats before, and need no search.
	if level := f.level(p.at); p.height > lowest*level && p.height/(threshold*level) > cost {
		w := f.weigh(0)
		if w.like > alike && w.evidence-cost > 1.2 || w.evidence-cost > -rhythmCost && f.opens(w) {
			// After a long silence, beats that are much lower but like each other mean that the lead has changed.
			if w.like > alike && p.height < threshold*f.height && p.at-f.last().at > 2*f.wait {
				f.judge = judge{}
			}
			f.pass(p, w)
			f.learn(p)
		}
	}
	f.peaks = dropFirst(f.peaks, 1)
}

// pass gives a beat its quality, and passes it on unless the signal shows no heart.
func (f *finder) pass(p *peak, w weight) {
	beat, gap := found{at: f.timeOf(p.at + 0.5)}, float32(p.at-f.last().at)
	clean, memory := w.like > alike && w.clear > clearBeat || w.like > same, 16
	beat.good = w.like > similar || w.clear > clearBeat
	if f.pulse != nil {
		// One smooth wave is much like another, so a pulse must also be steady, and not the wrist's own rhythm.
		clean, memory = w.like > similar && f.chained && distance(gap, f.usual) < steadyShare*f.usual && !f.pulse.moving(beat.at), 4
		beat.good = clean
	}
	var share float32
	if clean {
		share = 1
	}
	f.order += (share - f.order) / float32(min(f.beatCount+1, memory))
	if f.order < 1e-6 {
		f.order = 0
	}
	if f.chained {
		beat.length = gap * float32(f.cell) / float32(Millisecond)
	}
	beat.good = beat.good && f.order > trustedOrder
	beat.whole = beat.good && f.trusted && beat.length >= shortestRR && beat.length <= longestRR
	beat.adjacent = beat.whole && f.whole
	if f.trusted, f.whole = beat.good, beat.whole; f.order > shownOrder {
		f.beats = append(f.beats, beat)
	}
}

// learn remembers a beat.
func (f *finder) learn(p *peak) {
	if gap := p.at - f.last().at; f.chained && gap*float64(f.cell) <= longestRR*float64(Millisecond) {
		f.intervals[f.intervalCount%remembered] = float32(gap)
		f.intervalCount++
		intervals, n := f.intervals, min(f.intervalCount, remembered)
		f.usual = nthSmallest(intervals[:n], n/2)
	}
	f.recent[f.beatCount%remembered], f.chained = *p, true
	f.beatCount++
	var heights [remembered]float32
	n := min(f.beatCount, remembered)
	for i := range n {
		heights[i] = f.recent[i].height
	}
	f.height = nthSmallest(heights[:n], n/2)
}
