package rules_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/rules"
)

type given = map[string]float64

// subject is one person under a ruleset.
type subject struct {
	rules     *rules.Ruleset
	evaluator *rules.Evaluator
	memory    rules.Memory
	now       time.Time
}

func newSubject(rs *rules.Ruleset) *subject {
	return &subject{rules: rs, evaluator: rules.NewEvaluator(rs), now: time.Unix(1772439300, 0)}
}

func (s *subject) vector(values given) (features []float64) {
	for _, name := range s.rules.Features() {
		v, ok := values[name]
		if !ok {
			v = math.NaN()
		}
		features = append(features, v)
	}
	return features
}

// decide gives the last of some windows that have the same features.
func (s *subject) decide(windows int, values given) (d *rules.Decision) {
	features := s.vector(values)
	for range windows {
		s.now = s.now.Add(s.rules.Step)
		d = s.evaluator.Decide(&s.memory, s.now, features, rules.Ranking{1, 1, 1, 1, 1, 1})
	}
	return d
}

// states gives the first letter of the state for each value of a feature in turn, with a pulse of 70 otherwise.
func (s *subject) states(name string, values ...float64) (letters string) {
	for _, v := range values {
		features := given{"hr": 70}
		features[name] = v
		letters += string(s.decide(1, features).State[0])
	}
	return letters
}

func input(d *rules.Decision, name string) float64 {
	if i := slices.IndexFunc(d.Inputs, func(v rules.Value) bool { return v.Name == name }); i >= 0 {
		return d.Inputs[i].Value
	}
	return math.NaN()
}

func expectSound(t *testing.T, d *rules.Decision) {
	t.Helper()
	if d.State.HasLevel() && !(d.Level >= 1 && d.Level <= 10) || !d.State.HasLevel() && d.Level != 0 || d.State == "" {
		t.Fatalf("the state %q has the level %v", d.State, d.Level)
	}
	for _, v := range slices.Concat(d.Terms, d.Inputs) {
		if math.IsNaN(v.Value) || math.IsInf(v.Value, 0) {
			t.Fatalf("%s is %v", v.Name, v.Value)
		}
	}
}

func TestATermWithoutItsInputIsLeftOutAndNamed(t *testing.T) {
	s := newSubject(parse(t, example))
	if got := s.states("hr", 70, 70, 70, 70, 70, 70, 70); got != "ccccccn" {
		t.Errorf("the states are %s", got)
	}
	d := s.decide(1, given{"hr": 82.345, "eda": 2})
	if d.Level != 6.23 || len(d.Terms) != 1 || !slices.Equal(d.LeftOut, []string{"sweat"}) || input(d, "baseline.hr") != 70 {
		t.Errorf("got %+v", d)
	}
	if d := s.decide(1, given{"hr": 240}); d.Level != 10 {
		t.Errorf("the level is %v", d.Level)
	}
}

func TestALevelNeedsASignalOfThePerson(t *testing.T) {
	s := newSubject(parse(t, "level: {terms: {heart: hr / 70, air: co2 / 1000, fixed: 1}}"))
	for _, features := range []given{{"co2": 900}, {"co2": 900, "hr": 70, "hr_coverage": 0.49}} {
		if d := s.decide(1, features); d.State != rules.NoData || len(d.Terms) != 0 {
			t.Errorf("%v gives %+v", features, d)
		}
	}
	if d := s.decide(1, given{"co2": 900, "hr": 70, "hr_coverage": 0.5}); d.Level != 7.9 {
		t.Errorf("got %+v", d)
	}
}

func TestStatesBuildUpAndLetGo(t *testing.T) {
	s := newSubject(parse(t, `
level: {terms: {x: hr - 5}}
states:
  overload: {enter: level >= 7, for: 20s, leave: level < 6}
  underload: {enter: level <= 3}`))
	if got, want := s.states("hr", 7, 7, 5, 7, 7, 7, 6, 5.9, 3, 3.1, 8, 8, 8, 2), "nnnnnoonunnnou"; got != want {
		t.Errorf("the states are %s, want %s", got, want)
	}
	s.states("hr", 8, 8)
	s.now = s.now.Add(time.Hour)
	if got := s.states("hr", 8, 8, 8); got != "nno" {
		t.Errorf("after a break the states are %s", got)
	}
}

func TestHoldsWaitLingerAndRestTheBaseline(t *testing.T) {
	s := newSubject(parse(t, `
baseline: {calibration: 0s}
hold: [{state: active, when: motion > 1, for: 10s, linger: 20s, reason: On the move.}]
level: {terms: {x: hr - baseline.hr}}`))
	if got, want := s.states("motion", 0, 2, 0, 2, 2, 0, math.NaN(), 0, 2), "cnnnaaann"; got != want {
		t.Errorf("the states are %s, want %s", got, want)
	}
	if d := s.decide(2000, given{"hr": 150, "motion": 2}); d.Reason != "On the move." || input(d, "baseline.hr") != 70 {
		t.Errorf("got %+v", d)
	}
}

func TestReasonsNameTheLargestTermsAndTheNotes(t *testing.T) {
	s := newSubject(parse(t, `
level:
  terms:
    a: {value: hr, high: A up., low: A down., down: 0.5}
    b: {value: eda, high: B up., low: B down.}
notes: [{when: co2 > 1000, say: Stale.}]
interventions: [{when: level > 9, offer: Quiz, reason: Help.}]`))
	for _, c := range []struct {
		features given
		want     string
	}{
		{given{"hr": 0.5, "eda": 0.4}, "Your signals are close to your usual."},
		{given{"hr": 0, "eda": 0, "co2": 1200}, "Your signals are close to your usual. Stale."},
		{given{"hr": 1, "eda": 2}, "B up. A up."},
		{given{"hr": 2, "eda": 0.1}, "A up."},
		{given{"hr": -3, "eda": -2}, "B down. A down."},
		{given{"hr": -6, "eda": 1, "co2": 1200}, "A down. Stale."},
	} {
		if got := s.decide(1, c.features).Reason; got != c.want {
			t.Errorf("%v gives %q, want %q", c.features, got, c.want)
		}
	}
	if d := s.decide(1, given{"hr": 5, "co2": 1200}); d.Offer != rules.Quiz || d.OfferReason != "Help. Stale." || d.Reason != "A up. Stale." {
		t.Errorf("got %+v", d)
	}
}

const watcher = "level: {terms: {x: 0 * (baseline.hr + spread.hr + recent.hr)}}\n"

func TestBaselineAndSpreadAreRobust(t *testing.T) {
	s, r := newSubject(parse(t, watcher)), rand.New(rand.NewPCG(1, 1))
	var seen []float64
	for i := range 1500 {
		hr := 70 + 5*r.NormFloat64()
		if i%20 == 0 {
			hr = 200
		}
		d := s.decide(1, given{"hr": hr})
		if slices.Sort(seen); i >= 100 {
			median, spread := seen[i/2], (seen[3*i/4]-seen[i/4])/1.349
			if got, gotSpread := input(d, "baseline.hr"), input(d, "spread.hr"); math.Abs(got-median) > 0.8 || math.Abs(gotSpread-spread) > 1 {
				t.Fatalf("after %d windows: %v ± %v, want %v ± %v", i, got, gotSpread, median, spread)
			}
		}
		seen = append(seen, hr)
	}
}

func TestThePastFadesAsItsSettingsSay(t *testing.T) {
	s := newSubject(parse(t, watcher+"baseline: {memory: 1h, recent: 2m}"))
	s.decide(3600, given{"hr": 70})
	if got, want := input(s.decide(13, given{"hr": 80}), "recent.hr"), 80-10/math.E; math.Abs(got-want) > 1e-6 {
		t.Errorf("after two minutes the recent mean is %v, want %v", got, want)
	}
	// The median changes sides after ln 2 hours, which is 250 windows.
	if before, after := input(s.decide(200, given{"hr": 80}), "baseline.hr"), input(s.decide(80, given{"hr": 80}), "baseline.hr"); before != 70 || after != 80 {
		t.Errorf("the baseline went from %v to %v", before, after)
	}
}

func TestAChangedDefinitionGetsANewBaseline(t *testing.T) {
	const source = "derive: {x: hr / 2}\nlevel: {terms: {x: x - baseline.x}}"
	s := newSubject(parse(t, source))
	s.decide(20, given{"hr": 70})
	for _, c := range []struct {
		definition string
		want       rules.State
	}{{"(hr)/2", rules.Normal}, {"log(hr)", rules.Calibrating}} {
		s.evaluator = rules.NewEvaluator(parse(t, strings.Replace(source, "hr / 2", c.definition, 1)))
		if got := s.decide(1, given{"hr": 70}).State; got != c.want {
			t.Errorf("with %s the state is %s", c.definition, got)
		}
	}
}

func BenchmarkDecide(b *testing.B) {
	s := newSubject(rules.Default())
	features := s.vector(given{"hr": 70, "rr": 850, "rmssd": 30, "hf": 300, "eda": 1, "eda_rise": 0.1, "eda_slope": 0, "movement": 0.01})
	b.ReportAllocs()
	for b.Loop() {
		s.now = s.now.Add(s.rules.Step)
		s.evaluator.Decide(&s.memory, s.now, features, rules.Ranking{})
	}
}
