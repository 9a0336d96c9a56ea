package main

import (
	"fmt"
	"iter"
	"slices"
)

// spread holds one figure from each of several runs, in the order of the rounds.
type spread []float64

func spreadOf[R any](runs []R, figure func(R) float64) (s spread) {
	for _, run := range runs {
		s = append(s, figure(run))
	}
	return s
}

// median is 0 if there was no run.
func (s spread) median() float64 {
	if len(s) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// over divides round by round, so that a change in the machine's speed falls on both sides. If one side had fewer
// rounds, its last stands for the rest.
func (s spread) over(other spread) (ratios spread) {
	for i := range max(len(s), len(other)) {
		ratios = append(ratios, s[min(i, len(s)-1)]/other[min(i, len(other)-1)])
	}
	return ratios
}

// show prints the median, and in brackets the lowest and the highest.
func (s spread) show(format func(float64) string) string {
	switch len(s) {
	case 0:
		return ""
	case 1:
		return format(s[0])
	}
	return fmt.Sprintf("%s (%s to %s)", format(s.median()), format(slices.Min(s)), format(slices.Max(s)))
}

// alternate yields each round with each of n contenders. Every other round goes backwards, so that none is always first.
func alternate(rounds, n int) iter.Seq2[int, int] {
	return func(yield func(round, contender int) bool) {
		for round := range rounds {
			for i := range n {
				if round%2 == 1 {
					i = n - 1 - i
				}
				if !yield(round, i) {
					return
				}
			}
		}
	}
}

// repeating is the flag of the parts that run more than once.
type repeating struct {
	Rounds int `default:"3" help:"How many runs each figure is the median of (default: ${default})."`
}
