package detection

import (
	"cmp"
	"math"
	"slices"
)

const (
	// maxWaveWaiting bounds the samples of one waveform that wait for the watermark: two minutes at the highest rate.
	maxWaveWaiting = 1 << 18
	// A packet continues the one before if its stamp is within waveFit of where that ended, or within countedWaveFit
	// if its counter says so.
	waveFit, countedWaveFit = 100 * Millisecond, Second
	// exactFit is the most that two stamps are off by being rounded to the millisecond.
	exactFit = Millisecond + Millisecond/4
	// bridgedCells is the longest gap that a straight line fills.
	bridgedCells = 6
)

// stretch is a packet of a waveform. Its values that are still to be folded lie in the wave's.
type stretch struct {
	at          Time
	rate        float64
	seq         int64
	count, left int
	place       uint8
}

func (s *stretch) span(samples int) Time {
	if s.rate == 0 {
		return 0
	}
	return Time(float64(samples)*float64(Second)/s.rate + 0.5)
}

// wave folds an ECG or a PPG into beats. It keeps time by counting samples, since packets are stamped too roughly to
// measure an interval with, and averages the samples over the cells of its finder's own rate.
type wave struct {
	waiting []stretch
	values  []float32
	// joined is the last packet that was begun. While it has values left, they come before those that wait.
	joined stretch

	// The next sample lies at phase, and the last accepted one at before, both in cells from the start of the open cell.
	phase, before float64
	// value is that of the last accepted sample, and area the integral of the open cell up to it. Both count from zero,
	// the first value, so that an offset costs no digits.
	zero, value, area float64
	running           bool
	// rough is set once a stamp has been off by more than its rounding.
	rough bool

	finder
}

func newWave(typ string) *wave {
	w := &wave{joined: stretch{at: never}, finder: finder{organ: &ecgOrgan}}
	if typ == TypePPG {
		w.organ, w.pulse = &ppgOrgan, &pulseTracker{}
	}
	return w
}

func usableRate(rate float64) bool { return rate >= 1 && rate <= 1e5 }

func (w *wave) add(p *Packet, last, watermark Time, place uint8) (first Time, late int) {
	// What the watermark leaves of a repeat would be taken for a packet of its own.
	repeats := func(s stretch) bool { return s.at == p.Time && s.seq == p.Seq && s.count == len(p.Values) }
	if p.Time < watermark && (repeats(w.joined) || slices.ContainsFunc(w.waiting, repeats)) {
		return -never, 0
	}
	from := 0
	for ; from < len(p.Values) && p.SampleTime(from) < watermark; from++ {
		if p.accepted(from) {
			late++
		}
	}
	values := p.Values[from:]
	rate := p.Rate
	if !usableRate(rate) {
		rate = 0
	}
	if last < watermark || rate == 0 && len(values) > 1 || len(w.values)+len(values) > maxWaveWaiting || len(w.waiting) >= maxWaiting {
		return -never, late + len(values)
	}
	next := stretch{at: p.SampleTime(from), rate: rate, seq: p.Seq, count: len(values), left: len(values), place: place}
	at, offset := len(w.waiting), len(w.values)
	for ; at > 0; at-- {
		other := &w.waiting[at-1]
		order := cmp.Or(cmp.Compare(other.at, next.at), cmp.Compare(other.seq, next.seq), cmp.Compare(other.count, next.count))
		if order == 0 {
			return -never, late
		}
		if order < 0 {
			break
		}
		offset -= other.count
	}
	w.waiting = slices.Insert(w.waiting, at, next)
	w.values = slices.Insert(grown(w.values, len(values), int(usualWait*min(rate, 256))), offset, values...)
	for !p.accepted(from) {
		from++
	}
	return p.SampleTime(from), late
}

func (w *wave) firstWaiting() Time {
	switch {
	case w.joined.left > 0:
		return w.joined.at + w.joined.span(w.joined.count-w.joined.left)
	case len(w.waiting) > 0:
		return w.waiting[0].at
	}
	return -never
}

// fold takes the samples before end, and leaves the beats that they settle in the finder. If there were any samples,
// it returns the place of the last. If idle is set, they are passed over.
func (w *wave) fold(end Time, idle bool) (place uint8, ok bool) {
	if idle && w.running {
		w.restart()
		w.running = false
	}
	begun, used := 0, 0
	for {
		if w.joined.left == 0 {
			if begun == len(w.waiting) || w.waiting[begun].at >= end {
				break
			}
			used += w.join(w.waiting[begun])
			begun++
		}
		n, step := w.joined.left, 0.0
		if w.joined.rate != 0 {
			step = float64(Second) / w.joined.rate / float64(w.cell)
			room := float64(end-stampSlack-w.origin)/float64(w.cell) - float64(w.cells) - w.phase
			n = int(min(max(math.Ceil(room/step), 0), float64(n)))
		}
		if idle {
			w.phase += float64(n) * step
		} else {
			w.resample(w.values[used:used+n], step)
		}
		if n > 0 {
			place, ok = w.joined.place, true
		}
		used += n
		if w.joined.left -= n; w.joined.left > 0 {
			break
		}
	}
	w.waiting, w.values = dropFirst(w.waiting, begun), dropFirst(w.values, used)
	if w.running && w.timeOf(float64(w.cells)) < end-2*countedWaveFit {
		w.stop()
	}
	return place, ok
}

// stop settles the last beats before a gap.
func (w *wave) stop() {
	w.finish()
	w.running = false
}

// fit returns how far a packet's stamp may be off for it to continue the one before.
func (w *wave) fit(next *stretch, off Time) Time {
	last := &w.joined
	if next.seq != NoSeq && last.seq != NoSeq {
		if next.seq == last.seq+1 || next.seq == 0 {
			return countedWaveFit
		}
		return exactFit
	}
	// A packet that is late by its own length has more likely followed a lost one.
	fit := min(waveFit, max(last.span(last.count)*3/4, exactFit))
	if size := max(off, -off); size > exactFit && size <= fit && !w.rough {
		// With exact stamps, only whole samples can be missing.
		whole := next.span(int(math.Round(float64(off) * next.rate / float64(Second))))
		w.rough = off < 0 || max(off-whole, whole-off) > exactFit
	}
	if w.rough {
		return fit
	}
	return exactFit
}

// join sets the clock to a packet's first sample. It returns how many of its samples repeat a time that has passed.
func (w *wave) join(next stretch) (repeated int) {
	last, cell := w.joined, float64(w.cell)
	off := next.at - last.at - last.span(last.count)
	fit := w.fit(&next, off)
	switch {
	case off > Minute:
		w.stop()
		w.restart()
		w.origin, w.phase = next.at-Time(w.cells)*w.cell, 0
	case next.rate == 0 || last.rate == 0:
		if w.phase += float64(off) / cell; off < 0 {
			w.phase, repeated = w.phase-float64(off)/cell, next.count
		}
	case off > fit:
		w.phase += math.Round(float64(off)*next.rate/float64(Second)) * float64(Second) / next.rate / cell
	case off < -fit:
		repeated = int(min(math.Round(float64(-off)*next.rate/float64(Second)), float64(next.count)))
	}
	if repeated == next.count {
		return repeated
	}
	next.left -= repeated
	w.joined = next
	// The device's rate is never quite what it says.
	if drift := next.at + next.span(repeated) - w.timeOf(float64(w.cells)+w.phase); max(drift, -drift) > waveFit {
		w.origin += drift
	}
	return repeated
}

// resample gives the finder the cells of samples that lie step cells apart.
func (w *wave) resample(samples []float32, step float64) {
	var b block
	for len(samples) > 0 {
		switch sample := float64(samples[0]); {
		case !finite(sample):
			w.phase, samples = w.phase+step, samples[1:]
			continue
		case !w.running || w.phase-w.before > bridgedCells:
			w.stop()
			whole := math.Floor(w.phase)
			w.resume(int64(whole))
			w.phase -= whole
			w.running, w.zero, w.before, w.value, w.area = true, sample, w.phase, 0, 0
		default:
			if change := math.Abs(sample - w.zero - w.value); change > 0 {
				w.resolution = min(w.resolution, change)
			}
		}
		used, cells := w.average(samples, step, &b)
		w.take(&b, cells)
		samples = samples[used:]
	}
}

// average joins samples by straight lines, and puts the mean of each cell into a block. After the first, it stops at a
// sample that is refused, follows a gap or shows a finer resolution.
func (w *wave) average(samples []float32, step float64, b *block) (used, cells int) {
	if step > bridgedCells {
		samples = samples[:1]
	}
	phase, before, value, area, zero := w.phase, w.before, w.value, w.area, w.zero
	// Less 1, the bits of no change at all go round to the largest number, so that one comparison passes them too.
	finest := math.Float64bits(w.resolution) - 1
	for ; used < len(samples) && cells < blockCells-bridgedCells-1; used++ {
		v := float64(samples[used]) - zero
		if math.Float64bits(v-value)&^(1<<63)-1 < finest && used > 0 || !finite(v) {
			break
		}
		for phase >= 1 {
			edge := value + (v-value)*(1-before)/(phase-before)
			b.values[cells&(blockCells-1)] = float32(area + (value+edge)*(1-before)*0.5)
			phase, before, value, area, cells = phase-1, 0, edge, 0, cells+1
		}
		area += (value + v) * (phase - before) * 0.5
		phase, before, value = phase+step, phase, v
	}
	w.phase, w.before, w.value, w.area = phase, before, value, area
	return used, cells
}
