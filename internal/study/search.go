package study

import (
	"math"
	"slices"
	"strconv"

	"github.com/transsafe/transsafe/rules"
)

const (
	// A move must gain this much, so that a param stays where it is unless the studies speak for another value.
	leastGain = 0.0005
	// Steps halve from a quarter of a param's range down to this part of it.
	finestStep    = 1.0 / 32
	passesPerStep = 3
)

// Tunable gives the params that have both bounds, and room between them.
func Tunable(rs *rules.Ruleset) []rules.Param {
	return slices.DeleteFunc(slices.Clone(rs.Params), func(p rules.Param) bool {
		return math.IsInf(p.Max-p.Min, 0) || p.Max <= p.Min
	})
}

// snap holds a value to a param's bounds, and to as many digits as are worth reading in a rule file.
func snap(p rules.Param, value float64) float64 {
	decimals := max(0, 2-int(math.Floor(math.Log10(p.Max-p.Min))))
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'f', decimals, 64), 64)
	return min(max(value, p.Min), p.Max)
}

// climb is a pattern search: it moves one param at a time for as long as that gains, with ever finer steps. Merit
// is a step function of thresholds, so there is no gradient to follow. passed is told the share that is done.
func climb(params []rules.Param, start []float64, merit func([]float64) (float64, error), passed func(share float64)) ([]float64, error) {
	at := slices.Clone(start)
	best, err := merit(at)
	// slide moves param i by step for as long as that gains.
	slide := func(i int, step float64) (moved bool) {
		for err == nil {
			next := slices.Clone(at)
			if next[i] = snap(params[i], at[i]+step); next[i] == at[i] {
				break
			}
			var value float64
			if value, err = merit(next); value < best+leastGain {
				break
			}
			at, best, moved = next, value, true
		}
		return moved
	}
	sizes := math.Log2(0.5 / finestStep)
	for size, part := 0.0, 0.25; part >= finestStep; size, part = size+1, part/2 {
		for pass, moved := 0, true; moved && pass < passesPerStep && err == nil; pass++ {
			moved = false
			for i, p := range params {
				if step := part * (p.Max - p.Min); slide(i, step) || slide(i, -step) {
					moved = true
				}
				passed((size + (float64(pass)+float64(i+1)/float64(len(params)))/passesPerStep) / sizes)
			}
		}
	}
	return at, err
}
