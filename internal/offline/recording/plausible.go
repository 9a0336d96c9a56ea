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
	if len(ms) < 200 {
		return ""
	}
	switch c := courseOf(ms); {
	case c.distinct < 10:
	case c.spikes && c.likeness > 0.5 && c.smoothness > -0.25, c.peak > 5 && c.likeness > 0.95 && c.smoothness > 0.5 && c.step < 0.012,
		len(ms) >= 2000 && c.peak > 7 && c.likeness > 0.75 && c.smoothness > 0.05 && c.step < 0.025:
		return "they have the spikes of an ECG"
	case c.likeness > 0.97 && c.step < 0.0025:
		return "they change too little from one to the next, like a raw signal or a value held and resampled"
	case c.smoothness > 0.65 && (c.span > 0.7 || c.turns < 0.12 && c.span > 0.3), c.smoothness > 0.9 && c.turns < 0.06:
		return "they rise and fall smoothly, like a raw waveform"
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
	if q.kind.Type == detection.TypeRR {
		if why := r.beatsAgainstTime(index, q); why != "" {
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

// beatsAgainstTime checks that the first rows' beats add up to the time that passed. Rows that are there twice,
// and gaps, are for the engine to judge.
func (r *tableReader) beatsAgainstTime(index int, q quantity) string {
	if r.timeColumn < 0 || r.deviceColumn >= 0 {
		return ""
	}
	clock, dates := *r.clock, *r.clock.dates
	clock.dates, clock.b = &dates, &builder{opts: r.opts}
	var covered span
	var stamps []detection.Time
	var beats, ratios []float64
	for _, row := range r.table.Sample {
		at, errTime := clock.read(r.timeCell(row))
		value, err := r.table.Numbers.Parse(textfile.Cell(row, index), q.plausible)
		if errTime == nil && err == nil && q.plausible(value) {
			ms := q.unit.Stored(value * q.factor)
			if n := len(stamps); n > 0 {
				ratios = append(ratios, float64(at-stamps[n-1])/float64(lengthOf(ms)))
			}
			covered.add(at, at)
			stamps, beats = append(stamps, at), append(beats, ms)
		}
	}
	var sum detection.Time
	for i, at := range stamps {
		if at != covered.first && at != covered.last { // A batch at either end lies partly outside.
			sum += lengthOf(beats[i])
		}
	}
	switch passed := covered.last - covered.first; {
	case len(beats) < 30:
	case sum > passed*5/2+roughSlack:
		return fmt.Sprintf("its beats add up to %.3g times the time that passed, so it seems a raw waveform or a value held and resampled; "+
			"if the times are not seconds, give --time-unit", float64(sum)/float64(passed))
	case !clock.dated && math.Abs(median(ratios)/1000-1) < 0.1:
		return "its beats fill a thousandth of the time that passed; if the times are milliseconds, give --time-unit ms"
	}
	return ""
}
