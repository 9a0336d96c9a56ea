package rules_test

import (
	"math"
	"testing"
	"time"
)

func expectInput(t *testing.T, s *subject, windows int, values given, name string, want, tolerance float64) {
	t.Helper()
	if got := input(s.decide(windows, values), name); !(math.Abs(got-want) <= tolerance) && !(math.IsNaN(got) && math.IsNaN(want)) {
		t.Errorf("%s is %v, want %v ± %v", name, got, want, tolerance)
	}
}

func TestQuantilesAreThoseOfTheWearersPast(t *testing.T) {
	s := newSubject(parse(t, `
params: {high: 0.9}
baseline: {learn: true}
level: {terms: {x: '0 * (quantile(hr, 0.25) + quantile(hr, params.high) + learnt(hr))'}}`))
	expectInput(t, s, 1, given{"hr": 80}, "quantile(hr, 0.25)", math.NaN(), 0)
	for i := range 400 {
		s.decide(1, given{"hr": float64(60 + i*17%40)})
	}
	expectInput(t, s, 1, given{"hr": 80}, "quantile(hr, 0.25)", 69.5, 1.5)
	expectInput(t, s, 1, given{"hr": 80}, "quantile(hr, params.high)", 95.5, 1.5)
	expectInput(t, s, 1, given{"hr": 80}, "learnt(hr)", 4030, 0)
}

func TestAMeanCoversItsSpanAndNoMore(t *testing.T) {
	const name = "mean(hr, 10m)"
	s := newSubject(parse(t, termOf(`mean(hr, "10m") / 100`)))
	expectInput(t, s, 90, given{"hr": 60}, name, 60, 0)
	expectInput(t, s, 30, given{"hr": 100}, name, 80, 0.01)
	saved, _ := s.memory.AppendBinary(nil)
	restored := newSubject(s.rules)
	if restored.now = s.now; restored.memory.UnmarshalBinary(saved) != nil {
		t.Fatal("the memory does not open")
	}
	expectInput(t, restored, 15, given{"hr": 100}, name, 90, 0.01)
	expectInput(t, restored, 1, given{}, name, math.NaN(), 0)
	restored.now = restored.now.Add(11 * time.Minute)
	expectInput(t, restored, 1, given{"hr": 50}, name, 50, 0)
}

func TestASmoothedLevelIsStillTheSumOfItsTerms(t *testing.T) {
	s := newSubject(parse(t, "level: {smooth: 20s, terms: {a: hr - 70, b: eda}}"))
	s.decide(3, given{"hr": 70, "eda": 0})
	d := s.decide(2, given{"hr": 72, "eda": 1})
	if want := 5 + 3*(1-math.Exp(-1)); math.Abs(d.Level-want) > 0.006 || math.Abs(5+d.Terms[0].Value+d.Terms[1].Value-want) > 1e-9 {
		t.Errorf("the level is %v from %v, want %v", d.Level, d.Terms, want)
	}
}

func TestANameThatAFileDeclaresWinsOverALaterBuiltIn(t *testing.T) {
	s := newSubject(parse(t, `
derive: {uneven: hr - 68, mean: 1, alerts: 0.5}
level: {terms: {x: uneven + mean + alerts}}`))
	if d := s.decide(1, given{"hr": 70, "builtin.uneven": 1}); d.Level != 8.5 {
		t.Errorf("the level is %v", d.Level)
	}
}
