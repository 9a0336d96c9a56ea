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

// merit is how good some params are. They may go past the limits on false alarms, at a cost for each share of
// excess. burden is their excess over Tuning.Limits, which nothing makes up for in the end.
type merit struct{ quality, excess, burden float64 }

func (m merit) at(cost float64) float64 { return m.quality - cost*(m.excess+m.burden) }

// beats is the order by which the result is chosen.
func (m merit) beats(other merit) bool {
	if m.burden != other.burden {
		return m.burden < other.burden
	}
	cost := stages[len(stages)-1].cost
	return m.at(cost) >= other.at(cost)+leastGain
}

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

	// now is where the search stands, and best the trial that beats the others.
	now, best trial
	err       error
}

type trial struct {
	values []float64
	merit
}

// strictSteps are those of a search that is past a limit of burden. The first reach over a stretch on which nothing
// changes, and the others win back what those gave away.
var strictSteps = []float64{1.0 / 4, 1.0 / 2, 1, 1.0 / 4, 1.0 / 8, 1.0 / 16, 1.0 / 32, 1.0 / 64}

// climb gives the best values found, which are never worse than those it starts from. If any trial kept the limits of
// burden, they do.
func (s *search) climb(start []float64) ([]float64, error) {
	s.now.values = start
	s.now.merit, s.err = s.judge(start)
	first := s.now
	s.best = first
	for n, stage := range stages {
		s.settle(stage.step, func(m, now merit) bool { return m.at(stage.cost) >= now.at(stage.cost)+leastGain }, func(share float64) {
			s.passed((float64(n) + share) / float64(len(stages)))
		})
	}
	if s.now.burden > 0 {
		s.now = s.best
		for _, step := range strictSteps {
			s.settle(step, merit.beats, func(float64) {})
		}
	}
	if !s.now.beats(first.merit) {
		return start, s.err
	}
	return s.now.values, s.err
}

// settle slides each param in turn, by a part of its range, until none moves.
func (s *search) settle(part float64, gains func(m, now merit) bool, passed func(share float64)) {
	for pass, moved := 0, true; moved && pass < passesPerStage && s.err == nil; pass++ {
		moved = false
		for i, p := range s.params {
			if step := part * (p.Max - p.Min); s.slide(i, step, gains) || s.slide(i, -step, gains) {
				moved = true
			}
			passed(float64(pass*len(s.params)+i+1) / float64(passesPerStage*len(s.params)))
		}
	}
}

// slide moves param i by step for as long as that gains.
func (s *search) slide(i int, step float64, gains func(m, now merit) bool) (moved bool) {
	for s.err == nil {
		next := trial{values: slices.Clone(s.now.values)}
		if next.values[i] = snap(s.params[i], next.values[i]+step); next.values[i] == s.now.values[i] {
			break
		}
		if next.merit, s.err = s.judge(next.values); next.beats(s.best.merit) {
			s.best = next
		}
		if !gains(next.merit, s.now.merit) {
			break
		}
		s.now, moved = next, true
	}
	return moved
}
