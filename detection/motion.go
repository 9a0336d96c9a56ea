package detection

import (
	"cmp"
	"math"
	"slices"

	"github.com/transsafe/transsafe/internal/base/feature"
)

const (
	// Acceleration is averaged over cells, which keeps a limb's movement and drops most of an engine's.
	cellsPerSecond = 8
	motionCell     = Second / cellsPerSecond
	// countsPerG scales acceleration to integers, whose sums do not depend on the order of packets.
	countsPerG = 1024
	// maxCellSamples keeps those sums within 32 bits.
	maxCellSamples = 1 << 12
	// unitsPerG scales what is kept of each second.
	unitsPerG = 8192
)

type cell struct {
	squares int64
	sum     [3]int32
	// ramp weights the samples by 1, 3, 5 or 7, for the quarter of the cell that they are in. weight sums those.
	ramp          [3]int32
	count, weight uint16
	place         uint8
}

// cells are those of one second.
type cells [cellsPerSecond]cell

// motionSecond is what is kept of a second of acceleration, in 1/unitsPerG of a g or of a correlation.
type motionSecond struct {
	// at is the low bits of the Unix second.
	at                      uint16
	sway, rhythm, vibration uint16
}

type packetKey struct {
	at, last Time
	seq      int64
}

// motion folds acceleration. It is by far the densest signal, so samples do not wait: they are summed into cells
// on arrival, and only the keys of their packets are kept to know a repeat.
type motion struct {
	// waiting has the seconds that follow each other from start. Those that were folded lie beyond its end, for reuse.
	start   Time
	waiting []*cells
	packets []packetKey

	limb limb
	// wrist is set if the device gives a PPG.
	wrist   *pulseTracker
	seconds []motionSecond
	// folded is the end of the last second that was folded, and occupied that of the last with a sample.
	folded, occupied Time
	// pending is set while the person has not been told of that sample.
	pending bool
	place   uint8
	// room is where waiting starts out, so that it is loaded with the rest.
	room [8]*cells
}

func (m *motion) add(p *Packet, last, watermark Time, place uint8) (first Time, late int) {
	n := p.Samples()
	key := packetKey{p.Time, last, p.Seq}
	passed := 0
	for passed < len(m.packets) && m.packets[passed].last < watermark {
		passed++
	}
	m.packets = dropFirst(m.packets, passed)
	if key.last < watermark || len(m.packets) >= maxWaiting {
		return -never, n
	}
	at, repeat := slices.BinarySearchFunc(m.packets, key, func(a, b packetKey) int {
		return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.last, b.last), cmp.Compare(a.seq, b.seq))
	})
	if repeat {
		return -never, 0
	}
	m.packets = slices.Insert(grown(m.packets, 1, usualPackets), at, key)

	m.foldSeconds(floor(watermark, Second))
	from := 0
	for ; p.SampleTime(from) < watermark || !p.accepted(from); from++ {
		if p.accepted(from) {
			late++
		}
	}
	m.cover(floor(p.SampleTime(from), Second), last+stampSlack)
	// This is SampleTime, with the division taken out of the loop. It may differ by a microsecond.
	period := 0.0
	if p.Rate != 0 {
		period = float64(Second) / p.Rate
	}
	offset, lastCell := p.Time+stampSlack-m.start, uint64(len(m.waiting)*cellsPerSecond-1)
	var c *cell
	current := uint64(math.MaxUint64)
	for i, v := from, p.Values[3*from:3*n]; len(v) >= 3; i, v = i+1, v[3:] {
		quarter := uint64(offset+Time(float64(i)*period+0.5)) / uint64(motionCell/4)
		if quarter/4 != current {
			current = quarter / 4
			at := min(current, lastCell)
			c = &m.waiting[at/cellsPerSecond][at%cellsPerSecond]
		}
		if acceptedTriple(v) && c.count < maxCellSamples {
			x, y, z, weight := int32(v[0]*countsPerG), int32(v[1]*countsPerG), int32(v[2]*countsPerG), int32(quarter%4*2+1)
			c.sum[0] += x
			c.sum[1] += y
			c.sum[2] += z
			c.ramp[0] += weight * x
			c.ramp[1] += weight * y
			c.ramp[2] += weight * z
			c.weight += uint16(weight)
			c.squares += int64(x)*int64(x) + int64(y)*int64(y) + int64(z)*int64(z)
			c.count++
			c.place = place
		}
	}
	return p.SampleTime(from), late
}

// cover makes the waiting seconds reach from a whole second to a time.
func (m *motion) cover(from, to Time) {
	if len(m.waiting) == 0 {
		m.start = from
		if cap(m.waiting) == 0 || cap(m.waiting) > 2*len(m.room) {
			m.waiting = m.room[:0]
			clear(m.room[:])
		}
	}
	for ; from < m.start; m.start -= Second {
		m.extend()
		rotate(m.waiting, len(m.waiting)-1)
	}
	for len(m.waiting) <= int((to-m.start)/Second) {
		m.extend()
	}
}

// extend adds an empty second to those that wait.
func (m *motion) extend() {
	n := len(m.waiting)
	if m.waiting = slices.Grow(m.waiting, 1)[:n+1]; m.waiting[n] == nil {
		m.waiting[n] = new(cells)
	} else {
		*m.waiting[n] = cells{}
	}
}

// rotate moves the first n seconds to the end.
func rotate(seconds []*cells, n int) {
	slices.Reverse(seconds[:n])
	slices.Reverse(seconds[n:])
	slices.Reverse(seconds)
}

func (m *motion) firstWaiting() Time {
	if m.pending {
		return m.occupied - Second
	}
	for second, waiting := range m.waiting {
		if i := slices.IndexFunc(waiting[:], func(c cell) bool { return c.count > 0 }); i >= 0 {
			return m.start + Time(second)*Second + Time(i)*motionCell
		}
	}
	return -never
}

func (m *motion) fold(end Time) (place uint8, ok bool) {
	m.foldSeconds(end)
	if !m.pending || m.occupied > end {
		return 0, false
	}
	m.pending = false
	return m.place, true
}

// foldSeconds turns the cells before end, a whole second, into seconds.
func (m *motion) foldSeconds(end Time) {
	n := 0
	for ; n < len(m.waiting) && m.start < end; n++ {
		m.foldSecond(m.waiting[n][:])
		m.start += Second
	}
	if n > 0 {
		rotate(m.waiting, n)
		m.waiting = m.waiting[:len(m.waiting)-n]
	}
}

func (m *motion) foldSecond(cells []cell) {
	var scatter, samples float32
	for i := range cells {
		c := &cells[i]
		if c.count > 0 {
			m.occupied, m.pending, m.place = m.start+Second, true, c.place
			n, x, y, z := int64(c.count), int64(c.sum[0]), int64(c.sum[1]), int64(c.sum[2])
			scatter += float32(n*c.squares-x*x-y*y-z*z) / float32(n)
			samples += float32(n)
		}
	}
	if samples == 0 {
		return
	}
	if m.start-m.folded > limbGap {
		m.limb = limb{}
	}
	sway, rhythm := m.limb.follow(cells)
	if m.wrist != nil {
		m.wrist.feel(m.start, cells, sway, rhythm)
	}
	units := func(g float32) uint16 { return uint16(min(max(g*unitsPerG+0.5, 0), math.MaxUint16)) }
	m.seconds = append(grown(m.seconds, 1, usualSeconds), motionSecond{
		at:   uint16(m.start / Second),
		sway: units(sway), rhythm: units(rhythm), vibration: units(sqrt(scatter/samples) / countsPerG),
	})
	m.folded = m.start + Second
}

// sqrt gives 0 for what rounding has made negative.
func sqrt(x float32) float32 {
	if x <= 0 {
		return 0
	}
	return float32(math.Sqrt(float64(x)))
}

// endOf gives the end of a kept second, all of which lie within minutes of the last.
func (m *motion) endOf(s motionSecond) Time {
	return m.folded - Time(uint16(m.folded/Second-1)-s.at)*Second
}

func (m *motion) trim(keep Time) Time {
	n, kept := 0, never
	for ; n < len(m.seconds) && m.endOf(m.seconds[n]) <= keep; n++ {
		kept = m.endOf(m.seconds[n])
	}
	m.seconds = dropFirst(m.seconds, n)
	return kept
}

// since gives the seconds of a window that ends with the last fold.
func (m *motion) since(start Time) []motionSecond {
	seconds := m.seconds
	for len(seconds) > 0 && m.endOf(seconds[0]) <= start {
		seconds = seconds[1:]
	}
	return seconds
}

// meanSway gives the feature movement, which is NaN without any seconds.
func meanSway(seconds []motionSecond) float64 {
	sum := 0
	for _, s := range seconds {
		sum += int(s.sway)
	}
	return float64(sum) / unitsPerG / float64(len(seconds))
}

func (e *Engine) measureMotion(seconds []motionSecond, span float64, f []float64) {
	if len(seconds) == 0 {
		return
	}
	rhythm, vibration := 0, 0
	e.numbers = e.numbers[:0]
	for _, s := range seconds {
		rhythm += int(s.rhythm)
		vibration += int(s.vibration)
		e.numbers = append(e.numbers, float32(s.sway))
	}
	// Exercise goes on without a break, while gestures leave quiet seconds between them.
	f[feature.Motion] = float64(nthSmallest(e.numbers, len(seconds)/4)) / unitsPerG
	f[feature.Movement] = meanSway(seconds)
	f[feature.Rhythm] = float64(rhythm) / unitsPerG / float64(len(seconds))
	f[feature.Vibration] = float64(vibration) / unitsPerG / float64(len(seconds))
	f[feature.AccCoverage] = min(1, float64(len(seconds))/span)
}
