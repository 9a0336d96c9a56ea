package detection_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func wavering(mean float64) func(float64) float64 {
	return func(t float64) float64 { return mean * (1 + 0.03*sine(0.02, t) + 0.01*sine(0.13, t)) }
}

func expectNever(t *testing.T, w *wearer, state rules.State) {
	t.Helper()
	for i := range w.windows {
		if w.windows[i].State == state {
			t.Fatalf("at %d s the state is %s", (w.windows[i].End-t0)/second, state)
		}
	}
}

func TestAStuckPulseGivesNoLevelUntilItMovesAgain(t *testing.T) {
	w := newWearer(rules.Default()).add(merged(
		sampled("band", "hr", 0, 20*minute, 1, wavering(78)), steady("band", "hr", 20*minute, 40*minute, 58))...)
	w.restart(t)
	w.add(merged(steady("band", "hr", 40*minute, 70*minute, 58), sampled("band", "hr", 70*minute, 75*minute, 1, wavering(78)))...)
	for end := 22 * minute; end <= 71*minute; end += 10 * second {
		if expectState(t, w.at(t, end), rules.NoData); !strings.Contains(w.at(t, end).Reason, "pulse sensor seems stuck") {
			t.Fatalf("the reason is %q", w.at(t, end).Reason)
		}
	}
	expectState(t, w.at(t, 72*minute), rules.Normal)
	expectNever(t, w, rules.Underload)
}

func TestAnySignalThatFreezesIsLeftOutAndTheRestIsUsed(t *testing.T) {
	for typ, usual := range map[string]float64{"eda": 2, "skin_temp": 33, "resp_rate": 14} {
		t.Run(typ, func(t *testing.T) {
			w := score(pulse(0, 20*minute, 70), sampled("band", typ, 0, 10*minute, 1, wavering(usual)),
				steady("band", typ, 10*minute, 20*minute, usual*1.1))
			expectAbsent(t, w.at(t, 11*minute), typ+"_fault")
			expect(t, w.at(t, 16*minute), typ+"_fault", 1, 0)
			expectAbsent(t, w.at(t, 16*minute), typ)
			expectState(t, w.at(t, 16*minute), rules.Normal)
		})
	}
}

func TestASensorThatNeverMovedOrSitsAtItsLimitIsStuck(t *testing.T) {
	w := score(steady("band", "hr", 0, 20*minute, 72))
	expectState(t, w.at(t, 14*minute), rules.Normal)
	expectState(t, w.at(t, 16*minute), rules.NoData)

	w = score(pulse(0, 10*minute, 70), steady("band", "hr", 10*minute, 15*minute, 250))
	expectState(t, w.at(t, 10*minute+20*second), rules.NoData)
	expectNever(t, w, rules.Overload)
}

func TestAnotherDeviceTakesOverFromAStuckOne(t *testing.T) {
	w := score(pulse(0, 5*minute, 70), steady("band", "hr", 5*minute, 10*minute, 58), sampled("watch", "hr", 0, 10*minute, 1, cycle(71, 73)))
	expect(t, w.at(t, 9*minute), "hr", 72, 0)
	expect(t, w.at(t, 9*minute), "hr_fault", 1, 0)
}

func TestACoarseSensorMayRestForMinutes(t *testing.T) {
	w := score(sampled("watch", "hr", 0, hour, 1, func(t float64) float64 { return math.Round(60 + sine(0.002, t)) }))
	expectNever(t, w, rules.NoData)
}

// series returns intervals for some minutes, each from a function of the seconds so far.
func series(minutes float64, length func(t float64) float64) (lengths []float64) {
	for t := 0.0; t < 60*minutes; t += lengths[len(lengths)-1] / 1000 {
		lengths = append(lengths, math.Round(length(t)))
	}
	return lengths
}

func TestBeatsThatCannotBeTrueAreLeftOut(t *testing.T) {
	sinus := series(10, func(t float64) float64 { return 850 + 25*sine(0.25, t) })
	repeated := beats("strap", 0, sinus...)
	for i := range repeated {
		repeated[i].Seq = int64(i)
		repeated[i].Values = append(repeated[i].Values, repeated[i].Values[0])
	}
	frozen := append(sinus[:200:200], series(7, func(float64) float64 { return 1000 })...)
	for name, packets := range map[string][]detection.Packet{"sent twice": repeated, "frozen": beats("strap", 0, frozen...)} {
		t.Run(name, func(t *testing.T) {
			got := score(packets).at(t, 8*minute)
			expect(t, got, "rr_fault", 1, 0)
			expectAbsent(t, got, "hr", "rmssd", "hf")
			expectState(t, got, rules.NoData)
		})
	}
}

func TestAnIrregularRhythmKeepsItsPulseAndLosesItsVariability(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	w := score(beats("strap", 0, series(60, func(t float64) float64 {
		if t >= 1200 && t < 3000 {
			return 600 + 500*r.Float64()
		}
		return 850 + 25*sine(0.25, t)
	})...))
	for end := 21 * minute; end <= 50*minute; end += 10 * second {
		got := w.at(t, end)
		expect(t, got, "uneven", 1, 0)
		expect(t, got, "hr", 70, 8)
		expectAbsent(t, got, "rmssd", "sdnn", "pnn50", "hf", "lf", "resp_rate")
		expectState(t, got, rules.Normal)
	}
	before, _ := w.at(t, 19*minute).Feature("hf")
	expect(t, w.at(t, 53*minute), "hf", before, before/10)
	expectNever(t, w, rules.Underload)
}

func TestASlowOrUnevenlySampledPulseHasALevelThroughout(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for name, gap := range map[string]func() int{
		"a minute or so": func() int { return 57 + r.IntN(7) },
		"65 s":           func() int { return 65 },
		"on each change": func() int { return 1 + r.IntN(12) },
	} {
		var packets []detection.Packet
		for at := detection.Time(0); at < 62*minute; at += detection.Time(gap()) * second {
			packets = append(packets, packet("watch", "hr", at, 0, float64(68+len(packets)%5)))
		}
		t.Run(name, func(t *testing.T) {
			w := score(packets)
			for end := 4 * minute; end <= hour; end += 10 * second {
				expectState(t, w.at(t, end), rules.Normal)
			}
		})
	}
}

func TestASlowPulseDoesNotStandForALongSilence(t *testing.T) {
	var packets []detection.Packet
	for i := range detection.Time(20) {
		packets = append(packets, packet("watch", "hr", (i+i/10*10)*minute, 0, float64(70+i%3)))
	}
	for _, end := range score(packets).ends() {
		if end > 9*60+90 && end <= 20*60 {
			t.Fatalf("a window ends at %d s", end)
		}
	}
}

func TestACalmShiftAfterATenseOneIsNoUnderloadAndItsStrainIsFound(t *testing.T) {
	const day = 24 * hour
	w := score(sampled("band", "hr", 0, 4*hour, 1, wavering(95)), sampled("band", "hr", day, day+2*hour, 1, func(t float64) float64 {
		if since := t - 86400; since >= 3600 && since < 4500 {
			return wavering(100)(t)
		}
		return wavering(70)(t)
	}))
	expectNever(t, w, rules.Underload)
	for end := day + 63*minute; end <= day+75*minute; end += minute {
		expectState(t, w.at(t, end), rules.Overload)
	}
}
