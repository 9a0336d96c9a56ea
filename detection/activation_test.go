package detection_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func TestAWindowUsesTheHighestEpochInForceAtItsEnd(t *testing.T) {
	rs := parse(t, pulseRules)
	w := newWearer(rs)
	w.engine.Activate(detection.Activation{Epoch: 4, Version: 1, From: t0 + 101*second, Rules: rs})
	w.engine.Activate(detection.Activation{Epoch: 2, Version: 2, From: t0 + 80*second, Rules: rs})
	w.engine.Activate(detection.Activation{Epoch: 3, Version: 3, From: t0 + 2*minute, Rules: rs})
	w.engine.Activate(detection.Activation{Epoch: 2, Version: 9, Rules: rs})
	w.add(pulse(0, 130*second, 70)...)
	w.engine.Activate(detection.Activation{Epoch: 5, Version: 5, Rules: rs})
	w.engine.Activate(detection.Activation{Epoch: 1, Version: 9, Rules: rs})
	w.add(pulse(130*second, 140*second, 70)...)
	var got []int64
	for _, window := range w.windows {
		got = append(got, window.Version)
	}
	if want := []int64{1, 1, 2, 2, 2, 1, 1, 5}; !slices.Equal(got, want) {
		t.Errorf("the versions are %v, want %v", got, want)
	}
}

func TestBaselinesStatesAndCooldownsCarryOver(t *testing.T) {
	w := newWearer(parse(t, pulseRules)).add(pulse(0, 10*minute, 70)...).add(pulse(10*minute, 15*minute, 100)...)
	steeper := strings.Replace(pulseRules, "{heart: 0.1", "{skin: eda - baseline.eda, pulse: 0.15", 1)
	w.engine.Activate(detection.Activation{Epoch: 2, Rules: parse(t, steeper)})
	w.add(pulse(15*minute, 16*minute, 100)...)
	if got := w.at(t, 15*minute); got.Level != 9.5 || got.State != rules.Overload {
		t.Errorf("the first window of the new rules is %s at %v", got.State, got.Level)
	}

	// A rollback finds the baseline, though the rules between did not read it.
	w.engine.Activate(detection.Activation{Epoch: 3, Rules: parse(t, "level: {terms: {heart: hr / 100}}")})
	w.add(pulse(16*minute, 20*minute, 100)...)
	w.engine.Activate(detection.Activation{Epoch: 4, Rules: parse(t, pulseRules)})
	w.add(pulse(20*minute, 25*minute, 100)...)
	expect(t, w.at(t, 20*minute), "baseline.hr", 70, 0)
	expectState(t, w.at(t, 24*minute), rules.Overload)
	if got := w.interventions(); len(got) != 1 {
		t.Errorf("the interventions are %v, want one", got)
	}
}

func TestANewWindowSizeIsServedOrCalibrating(t *testing.T) {
	signals := merged(
		sampled("band", "hr", 0, 10*minute, 1, func(t float64) float64 { return 70 + t/64 }),
		shaken(0, 10*minute, func(t float64) (x, y, z float64) { return 0.01 * sine(0.3, t), 0, 0 }),
		beats("strap", 0, modulated(599, func(t float64) float64 { return 800 + 20*sine(0.25, t) })...))
	for _, c := range []struct {
		timing string
		// announced activations come ahead of their time.
		announced             bool
		firstEnd, firstServed detection.Time
	}{
		{"window: 30s", false, 300, 300},
		{"window: 60s\nstep: 20s", false, 300, 300},
		{"window: 2m", false, 300, 350},
		{"window: 2m", true, 300, 300},
		{"window: 30s\nstep: 5s", false, 295, 320},
		{"window: 21s\nstep: 7s", true, 296, 317},
	} {
		t.Run(c.timing, func(t *testing.T) {
			rs, w := parse(t, c.timing+pulseRules), newWearer(parse(t, pulseRules))
			split := slices.IndexFunc(signals, func(p detection.Packet) bool { return p.Time >= t0+299*second })
			if c.announced {
				w.engine.Activate(detection.Activation{Epoch: 2, Version: 2, From: t0 + 295*second, Rules: rs})
			}
			w.add(signals[:split]...).engine.Activate(detection.Activation{Epoch: 2, Version: 2, Rules: rs})
			w.add(signals[split:]...)

			always := newWearer(rs).add(signals...)
			first := slices.IndexFunc(w.windows, func(w detection.Window) bool { return w.Version == 2 })
			if before, after := w.windows[first-1].End-t0, w.windows[first].End-t0; before != 290*second || after != c.firstEnd*second {
				t.Errorf("the old rules end at %d s and the new start at %d s", before/second, after/second)
			}
			for _, got := range w.windows[first:] {
				if got.End < t0+c.firstServed*second {
					expectState(t, &got, rules.Calibrating)
					continue
				}
				expectState(t, &got, rules.Normal)
				for _, name := range []string{"hr", "rmssd", "acc_coverage"} {
					want, _ := always.at(t, got.End-t0).Feature(name)
					expect(t, &got, name, want, 1e-9)
				}
			}
		})
	}
}
