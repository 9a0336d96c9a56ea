package study

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/transsafe/transsafe/detection"
)

const (
	resamples = 1000
	// fewestPeople is how many an interval needs. Resampling fewer only repeats them.
	fewestPeople = 3
)

// Measure is one way in which a ruleset is judged.
type Measure struct {
	// Key is its name in JSON and CSV, Name that in text, and Short that above a narrow column.
	Key, Name, Short string
	// Unit is "%" for a share from 0 to 1, "s" or empty.
	Unit string

	decimals int
	of       func(*tally) float64
}

var atRest = []Label{Normal, Overload, Underload}

// Measures lists them in the order in which they are shown.
var Measures = []Measure{
	{"auc", "AUC", "AUC", "", 3, (*tally).auc},
	{"macro_f1", "Macro-F1", "F1", "", 3, (*tally).macroF1},
	{"overload_found", "Overload found", "over found", "%", 1, func(t *tally) float64 { return t.share(saidOverload, Overload) }},
	{"underload_found", "Underload found", "under found", "%", 1, func(t *tally) float64 { return t.share(saidUnderload, Underload) }},
	{"normal_as_overload", "Normal flagged as overload", "false over", "%", 1, func(t *tally) float64 { return t.share(saidOverload, Normal) }},
	{"normal_as_underload", "Normal flagged as underload", "false under", "%", 1, func(t *tally) float64 { return t.share(saidUnderload, Normal) }},
	{"activity_as_overload", "Activity flagged as overload", "activity over", "%", 1, func(t *tally) float64 { return t.share(saidOverload, Activity) }},
	{"held_as_active", "Held as active outside activity", "held active", "%", 1, func(t *tally) float64 { return t.share(saidActive, atRest...) }},
	{"no_level", "No level for another reason", "no level", "%", 1, func(t *tally) float64 { return t.share(saidNothing, atRest...) }},
	{"episodes_found", "Episodes found", "episodes", "%", 1, func(t *tally) float64 { return ratio(len(t.delays), t.episodes) }},
	{"delay", "Median delay to detection", "delay", "s", 0, (*tally).medianDelay},
	{"interventions_per_hour", "Interventions an hour", "help/h", "", 2, func(t *tally) float64 {
		return ratio(t.interventions, int(t.monitored/detection.Millisecond)) * 3.6e6
	}},
}

// Format writes a value with its unit. A difference gets its sign.
func (m Measure) Format(value float64, signed bool) string {
	if m.Unit == "" {
		return m.number(value, signed)
	}
	return m.number(value, signed) + " " + m.Unit
}

func (m Measure) number(value float64, signed bool) string {
	if m.Unit == "%" {
		value *= 100
	}
	if signed {
		return fmt.Sprintf("%+.*f", m.decimals, value)
	}
	return fmt.Sprintf("%.*f", m.decimals, value)
}

// Describe writes a figure with its interval, and "-" if it is not among the figures.
func (m Measure) Describe(figures Figures, signed bool) string {
	f, ok := figures[m.Key]
	switch {
	case !ok:
		return "-"
	case f.Interval == nil:
		return m.Format(f.Value, signed)
	}
	return fmt.Sprintf("%s (%s to %s)", m.Format(f.Value, signed), m.number(f.Interval[0], signed), m.number(f.Interval[1], signed))
}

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
