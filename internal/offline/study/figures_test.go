package study

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

const second = detection.Second

// traceOf makes windows of 20 s that end every 10 s from 20 s on. A level of 0 is held as active, one from 7 is
// overload, and one up to 3 is underload.
func traceOf(person string, spans []Span, levels ...float64) *Trace {
	trace := &Trace{Person: person, Spans: spans, Window: 20 * second, Step: 10 * second}
	for i, level := range levels {
		o := Outcome{End: detection.Time(20+10*i) * second, Level: level, State: rules.Normal}
		switch {
		case level == 0:
			o.State = rules.Active
		case level >= 7:
			o.State = rules.Overload
		case level <= 3:
			o.State = rules.Underload
		}
		trace.Outcomes = append(trace.Outcomes, o)
	}
	return trace
}

var restThenStress = []Span{{0, 50 * second, Normal}, {50 * second, 100 * second, Overload}}

func TestFiguresOfAWorkedExample(t *testing.T) {
	spans := append(restThenStress[:2:2], Span{100 * second, 130 * second, Activity})
	//                           normal      |   overload   |   activity
	trace := traceOf("a", spans, 3, 5, 6, 8, 1, 0, 6, 7, 9, 1, 0, 8)
	trace.Outcomes[7].Intervention = rules.Breathing
	trace.Events = []Event{
		{0, 40 * second, High}, {40 * second, 60 * second, High}, {80 * second, 90 * second, High}, {80 * second, 100 * second, "low"},
		{131 * second, 140 * second, High},
	}
	r := newResult(&Study{}, "r", []*Trace{trace})
	want := map[string]float64{
		// The withheld window ranks as 5. Of 16 pairs, the overload window is higher in 1 + 2 + 3 + 4, and 2 are ties.
		"auc": 11.0 / 16,
		// Overload has 2 hits, 2 misses and 1 false alarm; normal has 3, 1 and 2.
		"macro_f1":       (4.0/7 + 6.0/9) / 2,
		"overload_found": 0.5, "normal_as_overload": 0.25, "normal_as_underload": 0.25, "activity_as_overload": 0.5,
		"held_as_active": 1.0 / 8, "no_level": 0, "episodes_found": 1, "delay": 40, "interventions_per_hour": 30,
		"episodes_offered": 1, "offers_per_8h": 240, "time_with_level": 10.0 / 12, "overload_of_level": 0.4, "underload_of_level": 0.3,
		"time_overload": 4.0 / 12, "time_normal": 3.0 / 12, "time_underload": 3.0 / 12, "time_active": 2.0 / 12,
		"time_calibrating": 0, "time_not_worn": 0, "time_no_data": 0,
		// Of the four rated high, two reach overload, and the offer at 90 s falls in one. The last has no window.
		"rated_high_found": 0.5, "rated_high_offered": 0.25,
	}
	for key, value := range want {
		if got, ok := r.Figures[key]; !ok || math.Abs(got.Value-value) > 1e-12 || got.Interval != nil {
			t.Errorf("%s is %+v, want %v without an interval", key, got, value)
		}
	}
	if len(r.Figures) != len(want) || fmt.Sprint(r.Windows) != "map[activity:2 normal:4 overload:4]" {
		t.Errorf("figures %v of windows %v", r.Figures, r.Windows)
	}
}

func TestAUCIsTheShareOfPairsInTheRightOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, target := range []Label{Overload, Underload} {
		levels := make([]float64, 201)
		for i := range levels {
			levels[i] = float64(100+10*random.IntN(70)+i) / 100
		}
		right := 0.0
		for _, normal := range levels[:100] {
			for _, other := range levels[101:] {
				if other == normal {
					right += 0.5
				} else if other > normal == (target == Overload) {
					right++
				}
			}
		}
		spans := []Span{{0, 1010 * second, Normal}, {1010 * second, 2020 * second, target}}
		if got := newResult(&Study{}, "r", []*Trace{traceOf("a", spans, levels...)}).Figures["auc"].Value; math.Abs(got-right/1e4) > 1e-12 {
			t.Errorf("%s: got %v, want %v", target, got, right/1e4)
		}
	}
}

func TestIntervalsResamplePeopleAndDifferencesArePaired(t *testing.T) {
	var traces []*Trace
	for i := range 16 {
		stressed := 5 + 4*float64(i%2) // Half of the people are always found, and half never.
		for range 10 {                 // More recordings of the same people must not narrow the interval.
			traces = append(traces, traceOf(fmt.Sprint("p", i), restThenStress, 5, 5, 5, 5, 5, stressed, stressed, stressed, stressed))
		}
	}
	r := newResult(&Study{}, "r", traces)
	// Of 16 fair coins, 4 to 12 show heads in 95 % of throws.
	if found := r.Figures["overload_found"]; len(r.People) != 16 || found.Value != 0.5 || *found.Interval != [2]float64{0.25, 0.75} {
		t.Errorf("%d people, found %v in %v", len(r.People), found.Value, found.Interval)
	}
	r.compare(newResult(&Study{}, "r", traces))
	if same := r.Difference["overload_found"]; same.Value != 0 || *same.Interval != [2]float64{} {
		t.Errorf("a ruleset differs from itself by %v in %v", same.Value, same.Interval)
	}
}
