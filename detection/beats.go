package detection

import (
	"math"

	"github.com/transsafe/transsafe/internal/base/feature"
)

const (
	// stampError is how far a counted packet's stamp may be off before its beats are no longer taken as adjacent.
	stampError = 3 * Second
	// fitError is how far a beat may be from where the one before puts it, if there is no counter.
	fitError = 150 * Millisecond

	// longestBeat, in ms, keeps sums finite whatever a caller passes.
	longestBeat = 60000

	// A step between beats is suspect if it is over jumpFactor times the median step, and over smallestJump ms.
	jumpFactor   = 4
	smallestJump = 70
	// strayShare is how far a suspect beat must be from its neighbours' median to be an artefact by that alone.
	strayShare = 0.25
	// earlyShare is how far below that median a beat must be to be premature, if it is sudden and a pause follows.
	earlyShare = 0.12
	// alternateShare is the share of both its neighbours under which a beat is premature in any case.
	alternateShare = 0.65
	// neighbours is how many beats on each side give that median.
	neighbours = 10
)

// beat is an interval that was accepted, at the time of its end.
type beat struct {
	at     Time
	length float32
	// adjacent is set if it directly follows the beat before.
	adjacent bool
}

// heart keeps the beats of a window or of a spectrum's segment, whichever is longer. Whether a beat is an artefact
// depends on those around it, so they cannot be summed up ahead of the window.
type heart struct {
	beats []beat
	// last is the last sample that was folded, even if it was refused.
	last     sample
	segments []segment
	// unevenAt is the end of the last window whose rhythm was irregular.
	unevenAt Time
}

// fold returns the seconds that the samples cover.
func (h *heart) fold(samples []sample) (seconds float32) {
	h.beats = grown(h.beats, len(samples), usualBeats)
	for _, s := range samples {
		if s.value > 0 && s.value <= longestBeat {
			at := s.at
			if n := len(h.beats); n > 0 {
				at = max(at, h.beats[n-1].at)
			}
			h.beats = append(h.beats, beat{at, s.value, follows(h.last, s)})
			seconds += s.value / 1000
		}
		h.last = s
	}
	return seconds
}

func follows(before, s sample) bool {
	if !(before.value > 0) {
		return false
	}
	off := s.at - before.at - BeatLength(s.value)
	off = max(off, -off)
	if !s.counted || !before.counted {
		return off <= fitError
	}
	// The counter may have eight bits or more.
	next := s.seq == before.seq || s.seq == before.seq+1 || s.seq == 0 && before.seq == math.MaxUint8
	return next && off <= stampError
}

func (h *heart) trim(keep Time) Time {
	n, kept := 0, never
	for ; n < len(h.beats) && h.beats[n].at < keep; n++ {
		kept = h.beats[n].at + 1
	}
	h.beats = dropFirst(h.beats, n)
	return kept
}

func (h *heart) since(start Time) []beat {
	beats := h.beats
	for len(beats) > 0 && beats[0].at < start {
		beats = beats[1:]
	}
	return beats
}

// artefacts marks the intervals that touch a premature, missed or false beat. They are left out and not corrected,
// since a corrected series still has several times the true RMSSD. There must be a beat.
// The result is valid until the next call.
func (e *Engine) artefacts(beats []beat) []bool {
	e.marks = append(e.marks[:0], make([]bool, len(beats))...)
	bad := e.marks
	e.numbers = e.numbers[:0]
	largest, shortest := float32(0), beats[0].length
	for i := 1; i < len(beats); i++ {
		if beats[i].length < shortest {
			shortest = beats[i].length
		}
		if beats[i].adjacent {
			step := distance(beats[i].length, beats[i-1].length)
			e.numbers = append(e.numbers, step)
			if step > largest {
				largest = step
			}
		}
	}
	// Most windows have no jump, which a count shows sooner than the median itself.
	small := 0
	for _, step := range e.numbers {
		if jumpFactor*step < largest {
			small++
		}
	}
	if largest <= smallestJump || small <= (len(e.numbers)-1)/2 && largest <= (1-alternateShare)*shortest {
		return bad
	}
	usual := max(smallestJump, jumpFactor*nthSmallest(e.numbers, (len(e.numbers)-1)/2))
	for i, b := range beats {
		jump := min(usual, (1-alternateShare)*b.length)
		hasNext := i+1 < len(beats) && beats[i+1].adjacent
		suspect := i > 0 && b.adjacent && (bad[i-1] || distance(b.length, beats[i-1].length) > jump) ||
			hasNext && distance(beats[i+1].length, b.length) > jump
		if !suspect {
			continue
		}
		median := localMedian(beats, i)
		stray := distance(b.length, median) > max(jump, strayShare*median)
		// Breathing shortens beats too, but over several of them.
		sudden := i == 0 || !b.adjacent || bad[i-1] || b.length < beats[i-1].length-jump/3
		premature := sudden && b.length < median-max(jump, earlyShare*median) && hasNext && beats[i+1].length > b.length+jump
		// Where every other beat is premature, the median is no guide.
		premature = premature || i > 0 && b.adjacent && hasNext && b.length < alternateShare*min(beats[i-1].length, beats[i+1].length)
		bad[i] = bad[i] || stray || premature
		if hasNext && (premature || stray && b.length < median) {
			bad[i+1] = true // It starts at the beat that came too early.
		}
	}
	return bad
}

func distance(a, b float32) float32 { return math.Float32frombits(math.Float32bits(a-b) &^ (1 << 31)) }

// localMedian gives the median length of the beats around one, not looking across gaps.
func localMedian(beats []beat, at int) float32 {
	from, to := at, at+1
	for from > max(0, at-neighbours) && beats[from].adjacent {
		from--
	}
	for to < min(len(beats), at+neighbours+1) && beats[to].adjacent {
		to++
	}
	var lengths [2*neighbours + 1]float32
	for i, b := range beats[from:to] {
		lengths[i] = b.length
	}
	return nthSmallest(lengths[:to-from], (to-from-1)/2)
}

// moments sums up numbers for their variance.
type moments struct{ n, sum, squares float64 }

func (m moments) with(x float64) moments { return moments{m.n + 1, m.sum + x, m.squares + x*x} }

// deviation is the sample standard deviation, and NaN for fewer than two numbers.
func (m moments) deviation() float64 {
	if m.n < 2 {
		return missing
	}
	return math.Sqrt(max(0, m.squares-m.sum*m.sum/m.n) / (m.n - 1))
}

// measureBeats fills in the time-domain features, and the pulse as the beats give it.
func (e *Engine) measureBeats(beats []beat, span float64, f []float64) {
	if len(beats) == 0 {
		return
	}
	bad := e.artefacts(beats)
	// Lengths are taken from the first, so that sums of squares lose no digits.
	origin := float64(beats[0].length)
	var lengths, steps, pairs moments
	var over50, clock, sumT, sumTT, sumTV float64
	for i, b := range beats {
		x := float64(b.length) - origin
		if b.adjacent || i == 0 {
			clock += float64(b.length) / 1000
		} else {
			clock += float64((b.at - beats[i-1].at + Second/2) / Second)
		}
		if bad[i] {
			continue
		}
		lengths = lengths.with(x)
		sumT, sumTT, sumTV = sumT+clock, sumTT+clock*clock, sumTV+clock*x
		if i > 0 && b.adjacent && !bad[i-1] {
			before := float64(beats[i-1].length) - origin
			steps, pairs = steps.with(x-before), pairs.with(x+before)
			// The margin keeps a step of exactly 50 ms out, though it came in other units.
			if math.Abs(x-before) > 50.001 {
				over50++
			}
		}
	}
	f[feature.Artefacts] = 1 - lengths.n/float64(len(beats))
	if lengths.n == 0 {
		return
	}
	mean := origin + lengths.sum/lengths.n
	line := summary{count: lengths.n, sum: lengths.sum, sumT: sumT, sumTT: sumTT, sumTV: sumTV, high: 1}
	f[feature.RR], f[feature.SDNN] = mean, lengths.deviation()
	f[feature.RRCoverage] = min(1, mean*lengths.n/1000/span)
	f[feature.HR], f[feature.HRCoverage] = 60000/mean, f[feature.RRCoverage]
	f[feature.HRSlope] = 0 - line.slope()*60000/(mean*mean)
	if steps.n > 0 {
		f[feature.RMSSD] = math.Sqrt(steps.squares / steps.n)
		// Per interval, as is usual, and not per pair. Each gap would add an interval that has no pair.
		f[feature.PNN50] = 100 * over50 / (steps.n + 1)
		f[feature.SD1], f[feature.SD2] = steps.deviation()/math.Sqrt2, pairs.deviation()/math.Sqrt2
	}
}

// nthSmallest gives the value that sorting would put at index n. It reorders the values, none of which is NaN.
func nthSmallest(values []float32, n int) float32 {
	for low, high := 0, len(values)-1; low < high; {
		pivot, i, j := values[n], low, high
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i, j = i+1, j-1
			}
		}
		if j < n {
			low = i
		}
		if n < i {
			high = j
		}
	}
	return values[n]
}
