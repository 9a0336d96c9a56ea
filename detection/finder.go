package detection

import (
	"math"
	"slices"
)

// organ has what differs between finding beats in an ECG and in a PPG. Lengths are in cells.
type organ struct {
	cell Time
	// lag is how far the envelope is behind the signal, and slopeLag how far the slope is.
	lag, slopeLag int64
	// Peaks of the envelope lie at least apart, and beats at least shortest.
	apart    int64
	shortest float64
	// A peak is judged once the signal has run on for wait.
	wait float64
}

var (
	ecgOrgan = organ{cell: Second / 125, lag: 10, slopeLag: 2, apart: 15, shortest: 25, wait: 250}
	ppgOrgan = organ{cell: Second / 32, lag: 9, slopeLag: 2, apart: 6, shortest: 9, wait: 64}
)

const (
	// ring is the length of the lists that go round, and warmUp how many cells the filters need after a gap.
	ring, warmUp = 64, 24
	// remembered is how many beats give the usual height, interval and shapes.
	remembered = 8
	// The background has the envelope of every 1<<backgroundShift cells.
	backgroundShift = 3
	// maxPeaks is more than fit into an organ's wait.
	maxPeaks = 24
)

// shape is the slope around a peak.
type shape [24]float32

// peak is a peak of the envelope, which may be a beat.
type peak struct {
	// at is in cells.
	at     float64
	height float32
	// power is the sum of the shape's squares.
	power float32
	shape shape
}

// found is a beat that a finder has settled.
type found struct {
	at Time
	// length is the interval that it ends, in ms, or 0 after a gap.
	length float32
	// good is set if the beat is trusted, and whole if the one before is too.
	good, whole bool
	// adjacent is set if the beat before was whole as well.
	adjacent bool
}

// finder turns the cells of a waveform into an envelope, whose peaks its judge sorts into beats and the rest.
type finder struct {
	*organ
	// cells counts those that have passed, and since is the first after the last gap.
	cells, since int64
	// origin is the time of cell 0.
	origin Time
	// resolution is the smallest step between two samples.
	resolution float64

	filters
	slope, envelope [ring]float32
	background      [ring]float32
	// top is the cell of the highest peak of the envelope that a higher one may still follow, or 0.
	top int64
	// skew is the running mean of the slope's cube. A pulse rises faster than it falls, so its sign tells up from down.
	// swing is the running size of the slope.
	skew, swing float32
	// pulse is set for a PPG.
	pulse *pulseTracker

	peaks []peak
	judge
	// beats are those that were settled and not yet collected.
	beats []found
}

// timeOf converts a place in cells.
func (f *finder) timeOf(cells float64) Time { return f.origin + Time(cells*float64(f.cell)) }

// restart forgets all that was learnt of the signal.
func (f *finder) restart() {
	*f = finder{organ: f.organ, cells: f.cells, origin: f.origin, pulse: f.pulse, resolution: math.MaxFloat32, peaks: f.peaks[:0], beats: f.beats}
}

// resume goes on after a gap of some cells.
func (f *finder) resume(gap int64) {
	f.cells += gap
	f.since, f.top = f.cells, 0
	f.filters, f.slope, f.envelope = filters{}, [ring]float32{}, [ring]float32{}
}

// finish judges the peaks that wait, without the signal after them.
func (f *finder) finish() {
	if f.top != 0 && f.cells-f.top > 5 {
		f.keepTop()
	}
	for len(f.peaks) > 0 {
		f.settle()
	}
	f.top, f.chained = 0, false
}

// take follows the signal by a block's first n cells.
func (f *finder) take(b *block, n int) {
	if n == 0 {
		return
	}
	var s smoothed
	if f.smoothen(b, n, &s); f.pulse == nil {
		f.qrs(b, n, &s)
	} else {
		f.upstrokes(b, n, &s)
	}
	for i := 0; i < n; {
		i = f.scan(b, i, n)
		if f.top != 0 && f.cells-f.top > f.apart {
			f.keepTop()
		}
		if len(f.peaks) > 0 && (f.cells > f.due() || len(f.peaks) == maxPeaks) {
			f.settle()
		}
	}
}

// due returns the cell with which the first peak that waits is judged.
func (f *finder) due() int64 { return int64(f.peaks[0].at + f.wait) }

// scan follows the envelope's top from cell i of a block, until cell n or until there is a peak to keep or to judge.
// It returns where it stopped.
func (f *finder) scan(b *block, i, n int) int {
	const long = ring - 1
	cell, top, until := f.cells, f.top, int64(math.MaxInt64)
	if len(f.peaks) > 0 {
		until = f.due()
	}
	// While beats come, most of the envelope is too low to matter.
	var bar float32
	if sinks := int64(f.last().at + f.wait); cell <= sinks {
		bar, until = lowest*lowest*f.height*f.height, min(until, sinks)
	}
	stop := until
	if top != 0 {
		bar, stop = max(bar, f.envelope[top&long]), min(until, top+f.apart)
	}
	last, warm := f.envelope[(cell-1)&long], f.since+warmUp
	for i < n {
		envelope := b.envelope[i]
		f.slope[cell&long], f.envelope[cell&long], f.background[cell>>backgroundShift&long] = b.values[i], envelope, envelope
		if last > bar && last > envelope && last >= f.envelope[(cell-2)&long] && cell > warm {
			top, bar, stop = cell-1, last, min(until, cell-1+f.apart)
		}
		if last, cell, i = envelope, cell+1, i+1; cell > stop {
			break
		}
	}
	f.cells, f.top = cell, top
	return i
}

// keepTop makes a peak of the envelope's top, unless it is too low to be a beat.
func (f *finder) keepTop() {
	const long = ring - 1
	n := f.top
	f.top = 0
	before, top, after := f.envelope[(n-1)&long], f.envelope[n&long], f.envelope[(n+1)&long]
	height := sqrt(top)
	if height < lowest*f.level(float64(n-f.lag)) {
		return
	}
	// A parabola through the three places the peak between cells.
	part := (before - after) / (2 * (before - 2*top + after))
	if !(part > -1 && part < 1) {
		part = 0
	}
	p := peak{at: float64(n-f.lag) + float64(part), height: height}
	from := n - f.lag + f.slopeLag - int64(len(p.shape)/2)
	if part < 0 {
		from, part = from-1, part+1
	}
	var sum, travel, power float32
	for i := range p.shape {
		a, b := f.slope[(from+int64(i))&long], f.slope[(from+int64(i)+1)&long]
		p.shape[i] = a + part*(b-a)
		sum += p.shape[i]
		travel += distance(p.shape[i], 0)
	}
	// The smoothing has a gain of 6. A flat lead flickers by a step or two of its converter, up and down.
	if float64(travel) < 6*8*f.resolution {
		return
	}
	for i := range p.shape {
		p.shape[i] -= sum / float32(len(p.shape))
		power += p.shape[i] * p.shape[i]
	}
	if p.power = power; f.pulse == nil || !p.shape.isSecondWave() {
		f.peaks = append(f.peaks, p)
	}
}

// isSecondWave reports whether a PPG's rise ends far below a crest just before it. In a finger, the wave that follows
// each pulse can rise as steeply as the pulse does.
func (s *shape) isSecondWave() bool {
	const middle, reach = len(s) / 2, 5
	var levels [middle + reach]float32
	var level float32
	for i := range levels {
		level += s[i]
		levels[i] = level
	}
	earlier, trough, crest := slices.Max(levels[:middle-reach]), slices.Min(levels[middle-reach:middle]), slices.Max(levels[middle:])
	return earlier-crest > (crest-trough)/2
}

// noise returns the height of the envelope between the beats, within a second of a place, or 0 if that is too low to matter.
// A PPG has no rest between its beats in which noise would show.
func (f *finder) noise(at float64, matters float32) float32 {
	newest := (f.cells - 1) >> backgroundShift
	last := min((int64(at)+f.lag)>>backgroundShift+ring/4-1, newest)
	first := max(last-ring/2+1, newest-ring+1, f.since>>backgroundShift+1)
	if f.pulse != nil || first > last {
		return 0
	}
	// The bits of a number that is not negative are in its order. Counting them is faster than sorting.
	var room [ring / 2]uint32
	around := room[:last-first+1]
	for i := range around {
		around[i] = math.Float32bits(f.background[(first+int64(i))&(ring-1)])
	}
	reached := func(bits uint32) bool {
		var below uint32
		for _, v := range around {
			below += (v - bits) >> 31
		}
		return int(below) > len(around)*2/5
	}
	low := math.Float32bits(matters * matters)
	if reached(low) {
		return 0
	}
	// Each step halves the range, from 16 doublings of the power down to an eighth of one.
	for step := uint32(8 << 23); step >= 1<<20; step /= 2 {
		if !reached(low + step) {
			low += step
		}
	}
	return sqrt(math.Float32frombits(low + 1<<19))
}

// likeness is 1 for peaks of the same shape and size, and about 0 for unrelated ones.
func (p *peak) likeness(other *peak) float32 {
	var even, odd float32
	for i := 0; i < len(p.shape); i += 2 {
		even += p.shape[i] * other.shape[i]
		odd += p.shape[i+1] * other.shape[i+1]
	}
	return 2 * (even + odd) / (p.power + other.power + math.SmallestNonzeroFloat32)
}
