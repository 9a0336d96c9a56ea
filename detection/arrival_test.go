package detection_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func TestAGatewayThatIsAheadMakesNoOtherLate(t *testing.T) {
	const ahead = 90 * second
	skin := sampled("wrist", "eda", 0, 10*minute, 4, func(t float64) float64 { return 2 + 0.3*sine(0.05, t) })
	heart, fast := pulse(0, 10*minute, 70), heardAt(depot, ahead, skin)
	w := newWearer(rules.Default())
	for i := range heart {
		w.engine.SetArrival(heart[i].Time + second)
		w.add(fast[i], heart[i])
	}
	if ends := w.ends(); w.late != 0 || ends[len(ends)-1] != 590 || !w.engine.Ahead(w.person) {
		t.Fatalf("%d samples are late, and windows end at %v", w.late, ends)
	}
	if diff := cmp.Diff(score(heart, fast).windows, w.flush().windows); diff != "" {
		t.Errorf("the stored readings give other windows: %.600s", diff)
	}
}

func TestAnOfferThatNobodyCouldGetCostsNeitherCooldownNorBudget(t *testing.T) {
	rs := parse(t, `
level:
  terms: {heart: 0.1 * (hr - 70)}
interventions:
  - {when: level > 7, offer: Breathing, cooldown: 20m, budget: {offers: 1, per: 8h}}
`)
	// The strain begins at ten minutes, and its first offer is made at 640 s.
	packets := merged(pulse(0, 10*minute, 70), pulse(10*minute, 40*minute, 105))
	for outageEnds, want := range map[detection.Time][]int{
		0:           {640},
		13 * minute: {640}, // It has not expired, so the wearer gets it.
		21 * minute: {640, 1170},
	} {
		w := newWearer(rs)
		for i, p := range packets {
			if w.engine.SetArrival(max(p.Time, t0+outageEnds)); i == 1000 {
				w.restart(t)
				w.engine.SetArrival(max(p.Time, t0+outageEnds))
			}
			w.add(p)
		}
		w.windows = slices.DeleteFunc(w.windows, func(w detection.Window) bool { return w.Intervention.Type == rules.NoIntervention })
		if !slices.Equal(w.ends(), want) {
			t.Errorf("with an outage until %d s, offers are made at %v s, want %v", outageEnds/second, w.ends(), want)
		}
	}
}
