package detection

import "math"

// pane sums up the samples of a few seconds. Their times t are in seconds from its end.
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
		p.covered += c.cover(s.at)
		ticks := (s.at+stampSlack-end+Minute)/slopeTick - Minute/slopeTick
		t, v := float64(ticks)/float64(Second/slopeTick), float64(s.value)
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
		if p.end <= start {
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
