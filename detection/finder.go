package detection

import "math"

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
	// ring is the length of the filters' memory, and warmUp how many cells fill what they use of it.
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

// finder turns the cells of a waveform into an envelope, whose peaks its judge sorts into beats and the rest. Its filters
// are symmetric and have a short memory, so that they shift no beat and an artefact does not ring.
type finder struct {
	*organ
	// cells counts those that have passed, and since is the first after the last gap.
	cells, since int64
	// origin is the time of cell 0.
	origin Time
	// resolution is the smallest step between two samples.
	resolution float64

	raw, smooth, energy [ring / 4]float32
	slope, envelope     [ring]float32
	background          [ring]float32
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
	f.raw, f.smooth, f.energy = [ring / 4]float32{}, [ring / 4]float32{}, [ring / 4]float32{}
	f.slope, f.envelope = [ring]float32{}, [ring]float32{}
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

// take follows the signal by one cell.
func (f *finder) take(v float32) {
	const short, long = ring/4 - 1, ring - 1
	n := f.cells
	f.cells++
	f.raw[n&short] = v
	smooth := v + 2*(f.raw[(n-1)&short]+f.raw[(n-2)&short]) + f.raw[(n-3)&short]
	f.smooth[n&short] = smooth
	slope := smooth - f.smooth[(n-1)&short]
	f.slope[n&long] = slope

	var envelope float32
	if f.pulse == nil {
		// This passes about 10 to 25 Hz, where a QRS complex stands out from the other waves and from muscle.
		band := 2*f.smooth[(n-3)&short] - smooth - f.smooth[(n-6)&short]
		e := &f.energy
		e[n&short] = band * band
		envelope = e[n&short] + e[(n-11)&short] + 2*(e[(n-1)&short]+e[(n-10)&short]) + 3*(e[(n-2)&short]+e[(n-9)&short]) +
			4*(e[(n-3)&short]+e[(n-8)&short]) + 5*(e[(n-4)&short]+e[(n-7)&short]) + 6*(e[(n-5)&short]+e[(n-6)&short])
	} else {
		envelope = f.upstroke(n)
		f.pulse.take(f, n)
	}
	f.envelope[n&long] = envelope
	if n&(1<<backgroundShift-1) == 0 {
		f.background[n>>backgroundShift&long] = envelope
	}

	if last := f.envelope[(n-1)&long]; last > envelope && last >= f.envelope[(n-2)&long] && n-f.since > warmUp &&
		(f.top == 0 || last > f.envelope[f.top&long]) {
		f.top = n - 1
	}
	if f.top != 0 && n-f.top >= f.apart {
		f.keepTop()
	}
	if len(f.peaks) > 0 && (float64(n)-f.peaks[0].at >= f.wait || len(f.peaks) == maxPeaks) {
		f.settle()
	}
}

// upstroke returns the envelope of a PPG: the square of its rise, beyond that of the half second around.
func (f *finder) upstroke(n int64) float32 {
	const short, long = ring/4 - 1, ring - 1
	rise := (f.slope[(n-6)&long]+f.slope[(n-7)&long]+f.slope[(n-8)&long])/3 - (f.smooth[n&short]-f.smooth[(n-15)&short])/15
	// Each cell has a bounded say, so that one jolt cannot turn the signal over.
	size := float32(math.Abs(float64(rise)))
	if f.swing += (size - f.swing) / 64; f.swing > 1e-12 {
		r := min(max(rise/f.swing, -4), 4)
		f.skew += (r*r*r - f.skew) / 1024
	} else {
		f.swing = 0
	}
	if rise*f.skew <= 0 {
		return 0
	}
	return rise * rise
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
	var sum, low, high float32
	for i := range p.shape {
		a, b := f.slope[(from+int64(i))&long], f.slope[(from+int64(i)+1)&long]
		p.shape[i] = a + part*(b-a)
		if sum += p.shape[i]; sum < low {
			low = sum
		} else if sum > high {
			high = sum
		}
	}
	// The smoothing has a gain of 6. A flat lead flickers by a step or two of its converter.
	if float64(high-low) < 6*4*f.resolution {
		return
	}
	for i := range p.shape {
		p.shape[i] -= sum / float32(len(p.shape))
		p.power += p.shape[i] * p.shape[i]
	}
	f.peaks = append(f.peaks, p)
}

// noise returns the height of the envelope between the beats, within a second of a place. A PPG has no rest between
// its beats in which noise would show.
func (f *finder) noise(at float64) float32 {
	if f.pulse != nil {
		return 0
	}
	var around [ring / 2]float32
	middle := (int64(at) + f.lag) >> backgroundShift
	last := min(middle+ring/4-1, (f.cells-1)>>backgroundShift)
	n := 0
	for i := max(last-ring/2+1, (f.cells-1)>>backgroundShift-ring+1, f.since>>backgroundShift+1); i <= last; i++ {
		around[n] = f.background[i&(ring-1)]
		n++
	}
	if n == 0 {
		return 0
	}
	return sqrt(nthSmallest(around[:n], n*2/5))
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
