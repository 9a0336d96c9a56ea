package recording

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// Series of numbers without times say nothing of what they are, and a converter's counts have the very size of
// beats in ms. Their course tells them apart: each beat differs from the last, whereas a waveform is sampled so
// often that it moves smoothly. The bounds leave room for slow deep breathing, which makes beats smooth too.

// course holds the measures of how a series moves.
type course struct {
	// likeness is the correlation of neighbours, and smoothness that of neighbouring steps.
	likeness, smoothness float64
	// step is the mean step and span the range, both as shares of the median. turns is the share of steps that change direction.
	step, span, turns float64
	// peak is how many times the mean step the largest are.
	peak     float64
	distinct int
	spikes   bool
}

func neighbourCorrelation(values []float64) float64 {
	var mean, square, product float64
	for _, v := range values {
		mean += v / float64(len(values))
	}
	for i, v := range values {
		if square += (v - mean) * (v - mean); i > 0 {
			product += (v - mean) * (values[i-1] - mean)
		}
	}
	return product / max(square, math.SmallestNonzeroFloat64)
}

func sorted(values []float64) []float64 { return slices.Sorted(slices.Values(values)) }

func median(values []float64) float64 { return sorted(values)[len(values)/2] }

func courseOf(values []float64) course {
	order, n := sorted(values), len(values)
	middle, steps := order[n/2], make([]float64, n-1)
	c := course{likeness: neighbourCorrelation(values), span: (order[n-1-n/100] - order[n/100]) / middle}
	c.distinct = len(slices.Compact(order))
	direction := 0.0
	for i := range steps {
		steps[i] = values[i+1] - values[i]
		c.step += math.Abs(steps[i]) / middle / float64(n)
		if steps[i]*direction < 0 {
			c.turns += 1 / float64(n)
		}
		direction = cmp.Or(steps[i], direction)
	}
	c.smoothness = neighbourCorrelation(steps)
	for i, step := range steps {
		steps[i] = math.Abs(step)
	}
	order = sorted(steps)
	usual, large := order[len(order)/2], order[len(order)-1-len(order)/200]
	c.peak, c.spikes = large/middle/c.step, large > 8*usual && areRegular(steps, large/2)
	return c
}

// areRegular looks for an ECG's beats: steps of at least some size, in short bursts at even distances.
func areRegular(sizes []float64, least float64) bool {
	const burst = 30 // samples; a beat takes more at any rate that an ECG has
	var distances []float64
	last := -1
	for i, size := range sizes {
		if size >= least && (last < 0 || i-last > burst) {
			if last >= 0 {
				distances = append(distances, float64(i-last))
			}
			last = i
		}
	}
	if len(distances) < 8 {
		return false
	}
	usual, count := median(distances), len(distances)
	even := slices.DeleteFunc(distances, func(d float64) bool { return math.Abs(d/usual-1) > 0.2 })
	return usual > 1.5*burst && 10*len(even) >= 7*count
}

// unlikeBeats says why values in ms are no beat intervals, or gives "".
func unlikeBeats(ms []float64) string {
	if len(ms) >= 20 && median(ms) > 2000 {
		return "as beats they would be a pulse below 30"
	}
	outside := slices.DeleteFunc(sorted(ms), func(v float64) bool { return v == 0 || v >= 240 && v <= 3000 })
	if share := 100 * len(outside) / max(1, len(ms)); share >= 15 && len(slices.Compact(outside)) >= 20 {
		return fmt.Sprintf("%d %% of them are too short or too long for a beat", share)
	}
	if len(outside) > 0 && len(slices.DeleteFunc(slices.Compact(outside), func(v float64) bool { return v >= 0 })) >= 10 {
		return "some are negative, as in a raw waveform"
	}
	if len(ms) < 200 {
		return ""
	}
	switch c := courseOf(ms); {
	case c.distinct < 10:
	case c.spikes && c.likeness > 0.5 && c.smoothness > -0.25, c.peak > 5 && c.likeness > 0.95 && c.smoothness > 0.5 && c.step < 0.012,
		len(ms) >= 2000 && c.peak > 7 && c.likeness > 0.75 && c.smoothness > 0.05 && c.step < 0.025:
		return "they have the spikes of a raw signal, such as an ECG"
	case c.likeness > 0.97 && c.step < 0.0025, c.likeness > 0.99 && c.step < 0.007 && median(ms) > 650:
		return "they change too little from one to the next, like a raw signal or a value held and resampled"
	case c.smoothness > 0.65 && (c.span > 0.7 || c.turns < 0.12 && c.span > 0.3), c.smoothness > 0.9 && c.turns < 0.06:
		return "they rise and fall smoothly, like a raw waveform"
	}
	return ""
}

// barelyBeats reports whether values in ms that pass for beats are smoother than nearly all real ones.
func barelyBeats(ms []float64) bool {
	if len(ms) < 100 {
		return false
	}
	c := courseOf(ms)
	return c.distinct >= 10 && (c.likeness > 0.98 && c.step < 0.012 && median(ms) > 650 || c.smoothness > 0.9)
}

// ticksOf tells by the time that passed whether beats count 1/256 or 1/1024 s. Each ratio is that of a step in time
// to its beat, taken as ms.
func ticksOf(ratios []float64) string {
	for _, perSecond := range []float64{256, 1024} {
		fit := slices.DeleteFunc(slices.Clone(ratios), func(r float64) bool { return !(math.Abs(r*perSecond/1000-1) < 0.008) })
		if len(fit) >= 20 && 3*len(fit) >= 2*len(ratios) {
			return fmt.Sprintf("1/%gs", perSecond)
		}
	}
	return ""
}

// sampleOf gives the numbers of a column in the table's first rows.
func (r *tableReader) sampleOf(index int) (values []float64) {
	for _, row := range r.table.Sample {
		if value, err := r.table.Numbers.Parse(textfile.Cell(row, index), smallerReading); err == nil {
			values = append(values, value)
		}
	}
	return values
}

// unlikeItsHeading says why a column does not hold what its heading says, or gives "". A sensor may start with
// a marker for "nothing yet", so only values that vary count against it.
func (r *tableReader) unlikeItsHeading(index int, q quantity) string {
	if judge := againstTime[q.kind.Type]; judge != nil && r.timeColumn >= 0 && r.deviceColumn < 0 {
		if why := judge(r.timedSample(index, q)); why != "" {
			return why
		}
	}
	values := r.sampleOf(index)
	outside := slices.DeleteFunc(sorted(values), func(v float64) bool {
		return q.plausible(v) || q.plausible(1000*v) && v != math.Trunc(v) && v >= 1 || v == 0
	})
	if 2*len(outside) <= len(values) {
		return ""
	}
	middle := outside[len(outside)/2]
	if len(slices.Compact(outside)) < 10 {
		return ""
	}
	why := fmt.Sprintf("its values, around %g, are no %s in %s, and may be a raw signal", middle, q.kind.Type, q.written)
	if likely := q.kind.LikelyUnit(middle); likely != nil {
		why += "; is the unit " + likely.Name + "?"
	}
	return why
}

// timedSample holds a column's plausible values in the first rows, in the stored unit.
type timedSample struct {
	stamps  []detection.Time
	values  []float64
	covered span
	dated   bool
}

func (r *tableReader) timedSample(index int, q quantity) (s timedSample) {
	clock, dates := *r.clock, *r.clock.dates
	clock.dates, clock.b = &dates, &builder{opts: r.opts}
	for _, row := range r.table.Sample {
		at, errTime := clock.read(r.timeCell(row))
		value, err := r.table.Numbers.Parse(textfile.Cell(row, index), q.plausible)
		if errTime == nil && err == nil && q.plausible(value) {
			s.covered.add(at, at)
			s.stamps, s.values = append(s.stamps, at), append(s.values, q.unit.Stored(value*q.factor))
		}
	}
	s.dated = clock.dated
	return s
}

// againstTime has the types whose values must fit the time that passed. Each function says why they do not, or gives "".
var againstTime = map[string]func(timedSample) string{detection.TypeRR: beatsAgainstTime, detection.TypeHR: pulseAgainstTime}

// pulseAgainstTime finds a pulse waveform that is headed "hr" and happens to have the size of a pulse.
func pulseAgainstTime(s timedSample) string {
	passed, travel := float64(s.covered.last-s.covered.first)/float64(detection.Second), 0.0
	for i := 1; i < len(s.values); i++ {
		travel += math.Abs(s.values[i] - s.values[i-1])
	}
	if passed > 0.5 && float64(len(s.values)) > 20*passed && travel > 30*passed && courseOf(s.values).smoothness > 0.2 {
		return fmt.Sprintf("it moves by %.0f a second, as no pulse does, and may be a raw signal", travel/passed)
	}
	return ""
}

// beatsAgainstTime checks that beats add up to the time that passed. Rows that are there twice, and gaps, are for the
// engine to judge.
func beatsAgainstTime(s timedSample) string {
	var sum detection.Time
	var ratios []float64
	for i, at := range s.stamps {
		if at != s.covered.first && at != s.covered.last { // A batch at either end lies partly outside.
			sum += lengthOf(s.values[i])
		}
		if i > 0 {
			ratios = append(ratios, float64(at-s.stamps[i-1])/float64(lengthOf(s.values[i])))
		}
	}
	switch passed := s.covered.last - s.covered.first; {
	case len(s.values) < 30:
	case sum > passed*5/2+roughSlack:
		return fmt.Sprintf("its beats add up to %.3g times the time that passed, so it seems a raw waveform or a value held and resampled; "+
			"if the times are not seconds, give --time-unit", float64(sum)/float64(passed))
	case !s.dated && math.Abs(median(ratios)/1000-1) < 0.1:
		return "its beats fill a thousandth of the time that passed; if the times are milliseconds, give --time-unit ms"
	case ticksOf(ratios) == "1/256s":
		return "by its times, its beats count 1/256 s; say so as in rr[1/256s]"
	}
	return ""
}
