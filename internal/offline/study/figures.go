package study

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const (
	resamples = 1000
	// fewestPeople is how many an interval needs. Resampling fewer only repeats them.
	fewestPeople = 3
)

// Figure is the value of a measure.
type Figure struct {
	Value float64 `json:"value"`
	// Interval is the 95 % confidence interval from resampling whole people, since one person's windows are not
	// independent. It is nil with fewer than three people.
	Interval *[2]float64 `json:"interval,omitempty"`
}

// Figures holds, by key, the measures that the labels allow.
type Figures map[string]Figure

// estimate gives the figures of some people. If there is a base, which has the same people in the same order,
// it gives their differences from it, resampled in pairs.
func estimate(people, base []*tally) Figures {
	picks := make([]int, len(people))
	for i := range picks {
		picks[i] = i
	}
	measure := func() []float64 {
		values := measureAll(people, picks)
		if base != nil {
			for m, value := range measureAll(base, picks) {
				values[m] -= value
			}
		}
		return values
	}
	values := measure()
	drawn := make([][]float64, len(Measures))
	random := rand.New(rand.NewPCG(1, 1))
	for n := 0; n < resamples && len(people) >= fewestPeople; n++ {
		for i := range picks {
			picks[i] = random.IntN(len(people))
		}
		for m, value := range measure() {
			if !math.IsNaN(value) {
				drawn[m] = append(drawn[m], value)
			}
		}
	}
	figures := Figures{}
	for m, value := range values {
		if math.IsNaN(value) {
			continue
		}
		figure := Figure{Value: value}
		// A measure that one person alone contributes to is missing from over a quarter of the draws.
		if slices.Sort(drawn[m]); len(drawn[m]) > resamples*3/4 {
			figure.Interval = &[2]float64{stat.Quantile(0.025, stat.Empirical, drawn[m], nil), stat.Quantile(0.975, stat.Empirical, drawn[m], nil)}
		}
		figures[Measures[m].Key] = figure
	}
	return figures
}

func measureAll(people []*tally, picks []int) []float64 {
	var sum tally
	for _, i := range picks {
		sum.add(people[i])
	}
	values := make([]float64, len(Measures))
	for m := range Measures {
		values[m] = Measures[m].of(&sum)
	}
	return values
}
