package detection

import (
	"cmp"
	"math"
	"slices"
)

// maxWaiting bounds the samples of one signal that wait for the watermark: 500 a second for the longest wait.
const maxWaiting = 1 << 16

// form is the way in which a signal is folded.
type form uint8

const (
	formBeats form = iota
	formPulse
	formSkin
	formTemperature
	formBreathing
	formDeclared
	formMotion
)

// sample is one value of any type but acceleration. It is NaN if it was refused; see also Packet.Values.
type sample struct {
	at    Time
	value float32
	// seq is the low bits of the packet's counter, if counted.
	seq     uint16
	counted bool
	place   uint8
}

// signal is one type of reading from one device.
type signal struct {
	device, typ string
	form        form
	newest      Time
	// seen has the ids of the last packets, to tell a repeat from a late packet.
	seen     [16]uint32
	nextSeen uint8

	// waiting is in order and has no repeats.
	waiting []sample
	panes   []pane
	cadence cadence

	// Each of these is set for its form alone.
	heart  *heart
	skin   *skin
	motion *motion
}

func newSignal(device, typ string) *signal {
	s := &signal{device: device, typ: typ, form: formDeclared, newest: never, cadence: cadence{second: never}}
	switch typ {
	case TypeRR:
		s.form, s.heart = formBeats, &heart{last: sample{at: never}}
	case TypeHR:
		s.form = formPulse
	case TypeEDA:
		s.form, s.skin = formSkin, &skin{at: never}
	case TypeSkinTemp:
		s.form = formTemperature
	case TypeRespRate:
		s.form = formBreathing
	case TypeAcc:
		s.form, s.motion = formMotion, &motion{folded: never}
	}
	return s
}

// packetID hashes what identifies a packet within its signal. It is never 0.
func packetID(p *Packet) uint32 {
	const odd = 0x9e3779b97f4a7c15
	return uint32((uint64(p.Time)*odd+uint64(p.Seq)<<20+uint64(len(p.Values)))*odd>>32) | 1
}

// add takes the samples that are not before the watermark. It gives the time of the first that it took.
func (s *signal) add(p *Packet, watermark Time, place uint8) (first Time, late int) {
	if s.motion != nil {
		return s.motion.add(p, watermark, place)
	}
	first = -never
	next := sample{at: p.Time, seq: uint16(p.Seq), counted: p.Seq != NoSeq, place: place}
	s.waiting = grown(s.waiting, min(len(p.Values), maxWaiting-len(s.waiting)))
	for i, v := range p.Values {
		if s.form != formBeats {
			next.at = p.SampleTime(i)
		} else if i > 0 {
			next.at += BeatLength(v)
		}
		next.value = v
		n := len(s.waiting)
		if next.at < watermark || n >= maxWaiting {
			late++
			continue
		}
		first = min(first, next.at)
		if n == 0 || s.form != formBeats && s.waiting[n-1].at < next.at || s.order(s.waiting[n-1], next) < 0 {
			s.waiting = append(s.waiting, next)
		} else if at, repeat := slices.BinarySearchFunc(s.waiting, next, s.order); !repeat {
			s.waiting = slices.Insert(s.waiting, at, next)
		}
	}
	return first, late
}

// order compares two samples, and gives 0 if one repeats the other.
func (s *signal) order(a, b sample) int {
	turn := int(int16(a.seq - b.seq))
	if s.form != formBeats {
		return cmp.Or(cmp.Compare(a.at, b.at), turn)
	}
	// Packets of beats are stamped roughly, so that neighbours may overlap. Their counter knows better.
	if a.counted && b.counted && turn != 0 && max(turn, -turn) <= 8 && max(a.at-b.at, b.at-a.at) <= stampError {
		return turn
	}
	if c := cmp.Or(cmp.Compare(a.at, b.at), turn); c != 0 || isNaN(a.value) == isNaN(b.value) {
		return c
	}
	// A beat of unknown length has the time of the beat before it.
	if isNaN(a.value) {
		return 1
	}
	return -1
}

func (s *signal) firstWaiting() Time {
	if s.motion != nil {
		return s.motion.firstWaiting()
	}
	if len(s.waiting) == 0 {
		return -never
	}
	return s.waiting[0].at
}

// fold takes the samples before end out of waiting. If there are any, it gives the place of the last.
func (s *signal) fold(end Time) (place uint8, ok bool) {
	if s.motion != nil {
		return s.motion.fold(end)
	}
	n := 0
	for n < len(s.waiting) && s.waiting[n].at < end {
		n++
	}
	if n == 0 {
		return 0, false
	}
	due := s.waiting[:n]
	if s.heart != nil {
		s.heart.fold(due)
	} else {
		s.panes = append(grown(s.panes, 1), foldPane(due, end, &s.cadence))
		if s.skin != nil {
			s.skin.fold(due, &s.panes[len(s.panes)-1])
		}
	}
	place = due[n-1].place
	s.waiting = dropFirst(s.waiting, n)
	return place, true
}

// trim drops what was folded before keep. It gives the time from which nothing was dropped.
func (s *signal) trim(keep, now Time) Time {
	switch {
	case s.motion != nil:
		return s.motion.trim(keep)
	case s.heart != nil:
		return s.heart.trim(min(keep, now-segmentSpan))
	}
	n, kept := 0, never
	for ; n < len(s.panes) && s.panes[n].end <= keep; n++ {
		kept = s.panes[n].end
	}
	s.panes = dropFirst(s.panes, n)
	return kept
}

// cadence works out how much time each sample covers, without being told a rate that single samples do not have.
type cadence struct {
	// second is the last whole second that had a sample, and gap the time from the one before.
	second, gap Time
	// owed is the seconds that the present second's first good sample will cover.
	owed uint16
}

// cover gives the seconds that a sample adds to its signal's coverage: the time since the sample before, unless
// that is a dropout, more than twice the gap before it.
func (c *cadence) cover(at Time, good bool) uint16 {
	if at >= c.second+Second {
		second := floor(at, Second)
		gap := second - c.second
		covered := gap
		if gap > Minute {
			gap, covered = Second, Second
		} else if gap > 2*c.gap {
			covered = c.gap
		}
		c.second, c.gap, c.owed = second, gap, uint16(covered/Second)
	}
	if !good {
		return 0
	}
	owed := c.owed
	c.owed = 0
	return owed
}

// pane sums up the good samples of a few seconds. Their times t are in seconds from its end.
type pane struct {
	end       Time
	sum, sumT float64
	sumTT     float64
	sumTV     float64
	low, high float32
	count     uint32
	covered   uint16
	// The rest is for skin conductance.
	responses        uint16
	amplitudes, rise float32
}

// slopeTick is the precision of time in a slope. Times are rounded to it so that the rounding of a packet's stamp,
// which depends on where a gateway cut, does not show in the result.
const slopeTick = Second / 32

// stampSlack lets a sample that was stamped to the millisecond fall into the same tick as with its exact time.
const stampSlack = Millisecond - 1

func foldPane(samples []sample, end Time, c *cadence) pane {
	p := pane{end: end, low: math.MaxFloat32, high: -math.MaxFloat32}
	for _, s := range samples {
		good := math.Abs(float64(s.value)) <= math.MaxFloat32
		p.covered += c.cover(s.at, good)
		if !good {
			continue
		}
		t, v := float64((s.at+stampSlack-end+Minute)/slopeTick-Minute/slopeTick)*(float64(slopeTick)/float64(Second)), float64(s.value)
		p.count++
		p.sum += v
		p.sumT += t
		p.sumTT += t * t
		p.sumTV += t * v
		if s.value < p.low {
			p.low = s.value
		}
		if s.value > p.high {
			p.high = s.value
		}
	}
	return p
}

// summary sums up a window's samples of one signal. Their times t are in seconds from its end.
type summary struct {
	count, sum, sumT, sumTT, sumTV float64
	low, high                      float64
	covered                        float64
	responses, amplitudes, rise    float64
}

func emptySummary() summary { return summary{low: math.Inf(1), high: math.Inf(-1)} }

func (s *signal) summarize(start, end Time) summary {
	total := emptySummary()
	for i := range s.panes {
		p := &s.panes[i]
		if p.end <= start || p.count == 0 {
			continue
		}
		n, shift := float64(p.count), float64((p.end-end)/Second)
		total.count += n
		total.sum += p.sum
		total.sumT += p.sumT + n*shift
		total.sumTT += p.sumTT + 2*shift*p.sumT + n*shift*shift
		total.sumTV += p.sumTV + shift*p.sum
		if low := float64(p.low); low < total.low {
			total.low = low
		}
		if high := float64(p.high); high > total.high {
			total.high = high
		}
		total.covered += float64(p.covered)
		total.responses += float64(p.responses)
		total.amplitudes += float64(p.amplitudes)
		total.rise += float64(p.rise)
	}
	return total
}

func (s *summary) add(t, v float64) {
	s.count++
	s.sum += v
	s.sumT += t
	s.sumTT += t * t
	s.sumTV += t * v
}

// mean is NaN without samples.
func (s *summary) mean() float64 { return s.sum / s.count }

// slope is that of the least-squares line, a minute. It is NaN if the samples lie too close in time to have one.
func (s *summary) slope() float64 {
	spread := s.count*s.sumTT - s.sumT*s.sumT
	if s.count < 2 || spread < 0.01*s.count*s.count {
		return missing
	}
	if s.low == s.high {
		return 0
	}
	return 60 * (s.count*s.sumTV - s.sumT*s.sum) / spread
}

// describe fills in the four features of a declared type.
func (s *summary) describe(features []float64) {
	if s.count > 0 {
		features[0], features[1], features[2], features[3] = s.mean(), s.low, s.high, s.slope()
	}
}
