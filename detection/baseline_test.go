package detection_test

import (
	"math"
	"slices"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

const hour = detection.Hour

func TestTwoHoursOfOverloadDoNotBecomeTheUsual(t *testing.T) {
	for _, rs := range []*rules.Ruleset{rules.Default(), parse(t, pulseRules)} {
		w := newWearer(rs).add(sampled("band", "hr", 0, 3*hour, 1, func(t float64) float64 {
			if t >= 600 && t < 7800 {
				return 98 + 4*sine(0.004, t)
			}
			return 70 + 4*sine(0.004, t)
		})...)
		for end := 13 * minute; end <= 130*minute; end += minute {
			expectState(t, w.at(t, end), rules.Overload)
		}
		expectState(t, w.at(t, 133*minute), rules.Normal)
	}
}

func TestABadFirstMinuteDoesNotKeepAPersonInOverload(t *testing.T) {
	w := score(pulse(0, 2*minute, 50), pulse(2*minute, hour, 95))
	expectState(t, w.at(t, 5*minute), rules.Overload)
	expectState(t, w.at(t, 45*minute), rules.Normal)
}

func TestADeviceOnTheDeskLeavesTheBaselineAlone(t *testing.T) {
	w := newWearer(parse(t, pulseRules)).add(merged(
		pulse(0, 5*minute, 80), steady("band", "skin_temp", 0, 5*minute, 33),
		pulse(7*minute, hour, 60), steady("band", "skin_temp", 7*minute, hour, 22), shaken(7*minute, hour, still),
		pulse(62*minute, 65*minute, 80), steady("band", "skin_temp", 62*minute, 65*minute, 33))...)
	for end := 8 * minute; end <= hour; end += minute {
		expectState(t, w.at(t, end), rules.NotWorn)
	}
	expect(t, w.at(t, 63*minute), "baseline.hr", 80, 0)
	expectState(t, w.at(t, 63*minute), rules.Normal)
}

func TestSkinConductanceMayStartAtAnotherLevel(t *testing.T) {
	wrist := func(device string, from, to detection.Time, eda float64) []detection.Packet {
		return sampled(device, "eda", from, to, 4, func(t float64) float64 { return eda * (1 + 0.01*sine(0.1, t)) })
	}
	for name, c := range map[string]struct {
		device string
		from   detection.Time
	}{"the next day": {"band", 24 * hour}, "on another wristband": {"spare", 30 * minute}} {
		t.Run(name, func(t *testing.T) {
			w := score(pulse(0, 30*minute, 70), wrist("band", 0, 30*minute, 0.3),
				pulse(c.from, c.from+10*minute, 72), wrist(c.device, c.from, c.from+10*minute, 6))
			for end := c.from + minute; end < c.from+10*minute; end += 10 * second {
				if got := w.at(t, end); math.Abs(got.Level-5.3) > 0.4 {
					t.Fatalf("after %d s the level is %v: %v", (end-c.from)/second, got.Level, got.Terms)
				}
			}
			expect(t, w.at(t, c.from+5*minute), "quantile(pulse, 0.4)", 70, 0)
		})
	}
}

func TestTheTypeFollowsSelectionsAndRatings(t *testing.T) {
	for _, c := range []struct {
		breathing, feedback detection.Preference
		want                []rules.InterventionType
	}{
		{detection.Preference{Selected: true}, detection.Preference{Selected: true}, []rules.InterventionType{rules.Breathing}},
		{detection.Preference{Selected: true}, detection.Preference{Selected: true, Rating: 4}, []rules.InterventionType{rules.Feedback}},
		{detection.Preference{Selected: true, Rating: 1}, detection.Preference{Selected: true}, []rules.InterventionType{rules.Feedback}},
		{detection.Preference{Selected: true, Rating: 1}, detection.Preference{Rating: 5}, []rules.InterventionType{rules.Breathing}},
		{detection.Preference{}, detection.Preference{}, nil},
	} {
		w := newWearer(parse(t, pulseRules))
		w.person.SetPreferences(detection.Preferences{rules.Breathing - 1: c.breathing, rules.Feedback - 1: c.feedback})
		if got := w.add(pulse(0, 5*minute, 70)...).add(pulse(5*minute, 10*minute, 110)...).interventions(); !slices.Equal(got, c.want) {
			t.Errorf("with %+v and %+v the interventions are %v", c.breathing, c.feedback, got)
		}
	}
}
