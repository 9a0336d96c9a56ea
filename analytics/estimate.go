package analytics

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// The uncertainty of a figure is taken from how it varies from day to day. That uses only sums that may be shown, so
// it tells nothing new about anyone. Windows would not do as the unit, since each is much like the one before it.

// risk is the chance that an interval misses, or that a comparison calls any difference clear when there is none.
const risk = 0.05

// Estimate is a figure with its uncertainty.
type Estimate struct {
	Name string `json:"name"`
	Figure
	// Low and High bound the 95 % confidence interval. They are nil with fewer than two days.
	Low  *float64 `json:"low,omitempty"`
	High *float64 `json:"high,omitempty"`
	// Days counts the days that have the figure. For a difference, it is the smaller of two such counts.
	Days int `json:"days"`
}

// clear reports whether a difference is beyond chance.
func (e Estimate) clear() bool { return e.Low != nil && (*e.Low > 0 || *e.High < 0) }

// fraction is the two sums whose ratio is a figure.
type fraction struct{ above, below int64 }

func (f *fraction) add(g fraction) { f.above, f.below = f.above+g.above, f.below+g.below }

// sample holds a figure for each day that has it, in their order.
type sample []dayFraction

type dayFraction struct {
	day int
	fraction
}

func (s *sample) add(day int, f fraction) {
	if last := len(*s) - 1; last >= 0 && (*s)[last].day == day {
		(*s)[last].add(f)
	} else if f != (fraction{}) {
		*s = append(*s, dayFraction{day, f})
	}
}

// mean is the ratio of a sample's sums, and the variance of that. It has no days if there is nothing to divide by.
type mean struct {
	value, variance float64
	days            int
}

func (s sample) mean() mean {
	var total fraction
	for _, d := range s {
		total.add(d.fraction)
	}
	if total.below == 0 {
		return mean{}
	}
	m := mean{value: float64(total.above) / float64(total.below), days: len(s)}
	for _, d := range s {
		residual := (float64(d.above) - m.value*float64(d.below)) / float64(total.below)
		m.variance += residual * residual * float64(m.days) / float64(max(m.days-1, 1))
	}
	return m
}

// measure is something that can be estimated.
type measure struct {
	name, unit string
	of         func(*tally) fraction
	// The measure lies between these, and has so many decimals.
	least, most float64
	decimals    int
}

func (m *measure) over(days []tally, keep func(day int) bool) (s sample) {
	for day := range days {
		if keep == nil || keep(day) {
			s.add(day, m.of(&days[day]))
		}
	}
	return s
}

func (m *measure) estimate(name string, s sample) Estimate {
	one := s.mean()
	return m.interval(name, one, float64(one.days-1), risk, m.least, m.most)
}

// difference estimates a less b by Welch's method. Its interval is widened for being one of so many comparisons.
func (m *measure) difference(name string, a, b sample, comparisons int) Estimate {
	x, y := a.mean(), b.mean()
	both := mean{x.value - y.value, x.variance + y.variance, min(x.days, y.days)}
	freedom := float64(x.days + y.days - 2)
	if both.days > 1 && both.variance > 0 {
		freedom = both.variance * both.variance / (x.variance*x.variance/float64(x.days-1) + y.variance*y.variance/float64(y.days-1))
	}
	return m.interval(name, both, freedom, risk/float64(max(comparisons, 1)), m.least-m.most, m.most-m.least)
}

func (m *measure) interval(name string, of mean, freedom, risk, least, most float64) Estimate {
	e := Estimate{Name: name, Days: of.days, Figure: Figure{Suppressed: of.days == 0}}
	rounded := func(x float64) *float64 {
		scale := math.Pow10(m.decimals)
		return new(math.Round(min(max(x, least), most)*scale)/scale + 0) // Adding 0 drops the sign of -0.
	}
	if of.days > 0 {
		e.Value = rounded(of.value)
	}
	if of.days > 1 {
		reach := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1-risk/2) * math.Sqrt(of.variance)
		e.Low, e.High = rounded(of.value-reach), rounded(of.value+reach)
	}
	return e
}
