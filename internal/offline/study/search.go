package study

import (
	"math"
	"slices"
	"strconv"

	"github.com/transsafe/transsafe/rules"
)

const (
	// A move must gain this much, so that a param stays where it is unless the studies speak for another value.
	leastGain      = 0.0005
	passesPerStage = 3
)

// stages are those of a search. Each has a step, as a part of a param's range, and the cost of going past a limit.
// The cost starts low: at its full height, a weight could never rise, as its threshold would have to rise with it.
var stages = []struct{ step, cost float64 }{{1.0 / 4, 0.2}, {1.0 / 8, 0.5}, {1.0 / 16, 1.5}, {1.0 / 32, 3}, {1.0 / 64, 3}}

// merit is how good some params are, and by what share of the windows they go past the limits.
type merit struct{ quality, excess float64 }

func (m merit) at(cost float64) float64 { return m.quality - cost*m.excess }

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

// search is a pattern search: it moves one param at a time for as long as that gains, with ever finer steps.
// Merit is a step function of thresholds, so there is no gradient to follow.
type search struct {
	params []rules.Param
	judge  func(values []float64) (merit, error)
	// passed is told the share of the search that is done.
	passed func(share float64)

	values []float64
	merit  merit
	err    error
}

// climb gives the best values found, which are never worse than those it starts from.
func (s *search) climb(start []float64) ([]float64, error) {
	s.values = start
	s.merit, s.err = s.judge(start)
	first := s.merit
	for n, stage := range stages {
		for pass, moved := 0, true; moved && pass < passesPerStage && s.err == nil; pass++ {
			moved = false
			for i, p := range s.params {
				if step := stage.step * (p.Max - p.Min); s.slide(i, step, stage.cost) || s.slide(i, -step, stage.cost) {
					moved = true
				}
				s.passed((float64(n) + float64(pass*len(s.params)+i+1)/float64(passesPerStage*len(s.params))) / float64(len(stages)))
			}
		}
	}
	if cost := stages[len(stages)-1].cost; s.merit.at(cost) < first.at(cost)+leastGain {
		return start, s.err
	}
	return s.values, s.err
}

// slide moves param i by step for as long as that gains.
func (s *search) slide(i int, step, cost float64) (moved bool) {
	for s.err == nil {
		next := slices.Clone(s.values)
		if next[i] = snap(s.params[i], next[i]+step); next[i] == s.values[i] {
			break
		}
		var m merit
		if m, s.err = s.judge(next); m.at(cost) < s.merit.at(cost)+leastGain {
			break
		}
		s.values, s.merit, moved = next, m, true
	}
	return moved
}
