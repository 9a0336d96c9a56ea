package recording

import (
	"fmt"
	"math"

	"github.com/transsafe/transsafe/detection"
)

// paceSamples is how many stamps a waveform's rate is measured over.
const paceSamples = 1 << 14

// pacer gives a steady rate to a waveform whose samples have stamps. Those may be rounded, or shared by a packet,
// or tell when a phone received it, so they only count for the rate and for gaps.
type pacer struct {
	b      *builder
	device string
	kind   *detection.Kind

	// held has the first samples, until the rate is settled. After that, out is nil if the rate is of no use.
	held    []sample
	settled bool
	out     *sampler
	// A longer step between two stamps is a gap.
	longest, last detection.Time
}

func (p *pacer) add(at detection.Time, value float32) {
	if !p.settled {
		if p.held = append(p.held, sample{at, value}); len(p.held) == paceSamples {
			p.settle()
		}
		return
	}
	if p.out == nil {
		return
	}
	if drift := at - p.out.next(); at-p.last > p.longest && drift > 0 || max(drift, -drift) > max(p.longest, detection.Second/4) {
		p.out.resume(at)
	}
	p.last = at
	p.out.put(noAxis, value)
}

func (p *pacer) settle() {
	held := p.held
	p.held, p.settled = nil, true
	rate := p.measure(held)
	if given := p.b.opts.Rate; math.Abs(rate/given-1) < 0.05 {
		rate = given
	}
	if !isRate(rate) || rate < p.kind.MinRate && p.kind.CheckRate(rate) != nil {
		p.b.note("rate "+p.kind.Type, func() string {
			return fmt.Sprintf("%s is passed over: it needs rows in time order, %g or more a second, and has %.3g; if the times are not seconds, give --time-unit",
				p.kind.Type, p.kind.MinRate, rate)
		})
		return
	}
	p.b.explain(fmt.Sprintf("%s comes at %.5g Hz, by its times", p.kind.Type, rate))
	p.out, p.last = p.b.newSampler(p.device, p.kind, held[0].time, rate), held[0].time
	for _, s := range held {
		p.add(s.time, s.value)
	}
}

// measure gives the samples a second between the gaps, or 0, and sets what a gap is.
func (p *pacer) measure(held []sample) float64 {
	var steps, counts []float64
	from := -1
	for i := 1; i < len(held); i++ {
		if held[i].time == held[i-1].time {
			continue
		}
		if from >= 0 && held[i].time > held[from].time { // The first stamp may have only a part of its samples.
			steps, counts = append(steps, float64(held[i].time-held[from].time)), append(counts, float64(i-from))
		}
		from = i
	}
	if len(steps) == 0 {
		return 0
	}
	order := sorted(steps)
	usual, long := order[len(order)/2], order[len(order)-1-len(order)/500]
	if p.longest = detection.Time(2.5 * usual); long > 2*usual {
		p.longest = max(p.longest, min(detection.Time(2*long), 2*detection.Second))
	}
	var samples, passed float64
	for i, step := range steps {
		if step <= float64(p.longest) {
			samples, passed = samples+counts[i], passed+step
		}
	}
	rate := samples / passed * float64(detection.Second)
	if whole := math.Round(rate); math.Abs(rate/whole-1) < min(1e-3, usual/passed) {
		return whole
	}
	return rate
}

func (p *pacer) flush() {
	if !p.settled {
		p.settle()
	}
	if p.out != nil {
		p.out.flush()
	}
}
