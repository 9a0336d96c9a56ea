package detection_test

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func cycle(values ...float64) func(float64) float64 {
	return func(t float64) float64 { return values[int(t)%len(values)] }
}

func TestRefusedValuesAreMissingAndNotZero(t *testing.T) {
	w := firstMinute(t,
		sampled("band", "hr", 0, minute, 1, cycle(append([]float64{72, 74, 72, 74, 72, 74}, make([]float64, 14)...)...)),
		sampled("ring", "skin_temp", 0, minute, 1, cycle(31, math.NaN(), 33)),
		[]detection.Packet{packet("", "air_temp", 10*second, 1, 21, math.NaN(), 23)})
	expect(t, w, "hr", 73, 0)
	expect(t, w, "hr_coverage", 0.3, 1e-9)
	expect(t, w, "skin_temp", 32, 0)
	expect(t, w, "air_temp", 22, 0)
	expectState(t, w, rules.NoData)
}

func TestCoverageKnowsASlowSensorFromADropout(t *testing.T) {
	var slow []detection.Packet
	for at := detection.Time(0); at <= 3*minute; at += 15 * second {
		slow = append(slow, packet("watch", "hr", at, 0, 70))
	}
	w := score(slow).at(t, 3*minute)
	expect(t, w, "hr_coverage", 1, 0)
	expectState(t, w, rules.Normal)

	w = score(pulse(0, 130*second, 70), pulse(170*second, 181*second, 70)).at(t, 3*minute)
	expect(t, w, "hr_coverage", 20.0/60, 1e-9)
	expectState(t, w, rules.NoData)
}

func TestSlopesAreAMinute(t *testing.T) {
	w := firstMinute(t,
		sampled("band", "eda", 0, minute, 4, func(t float64) float64 { return 2 + 0.3*t/60 }),
		sampled("band", "skin_temp", 0, minute, 4, func(t float64) float64 { return 33 - 0.2*t/60 }),
		steady("belt", "resp_rate", 0, minute, 14))
	expect(t, w, "eda_slope", 0.3, 1e-5)
	expect(t, w, "eda_rise", 0.3, 0.01)
	expect(t, w, "scr_rate", 0, 0)
	expect(t, w, "skin_temp_slope", -0.2, 1e-5)
	expect(t, w, "resp_rate", 14, 0)
}

func TestSkinResponsesAreTheSameAtAnyRate(t *testing.T) {
	for _, rate := range []int{4, 32, 128} {
		noise := rand.New(rand.NewPCG(1, 2))
		w := firstMinute(t, sampled("band", "eda", 0, minute, rate, func(t float64) float64 {
			since := math.Mod(t+10, 15) // A rise of 0.4 µS over 2 s, every 15 s.
			return 3 + 0.4*min(since/2, math.Exp((2-since)/2)) + noise.NormFloat64()*0.002*math.Sqrt(float64(rate))
		}))
		expect(t, w, "scr_rate", 4, 0)
		expect(t, w, "scr_amplitude", 0.4, 0.04)
	}
}

func TestOnlyExerciseIsActive(t *testing.T) {
	noise := rand.New(rand.NewPCG(3, 4))
	type movement = func(t float64) (x, y, z float64)
	engine := func(hz, g float64) movement {
		return func(t float64) (x, y, z float64) { return g * sine(hz, t), g / 2 * sine(hz, t+0.01), g * sine(hz, t) }
	}
	for _, c := range []struct {
		name string
		move movement
		want rules.State
	}{
		{"walking", func(t float64) (x, y, z float64) { return 0.2 * sine(0.9, t), 0, 0.2 * sine(1.8, t) }, rules.Active},
		{"running", func(t float64) (x, y, z float64) { return 0, 0, 0.9 * sine(2.8, t) }, rules.Active},
		{"pedalling", func(t float64) (x, y, z float64) { return 0.04 * sine(1.3, t), 0.02 * noise.NormFloat64(), 0 }, rules.Active},
		{"gesturing", func(t float64) (x, y, z float64) {
			if math.Mod(t*t/50, 3) > 1.2 {
				return 0, 0, 0
			}
			return 0.4 * noise.NormFloat64(), 0.4 * noise.NormFloat64(), 0.2 * noise.NormFloat64()
		}, rules.Overload},
		{"a rough road", func(float64) (x, y, z float64) {
			return 0.1 * noise.NormFloat64(), 0.1 * noise.NormFloat64(), 0.15 * noise.NormFloat64()
		}, rules.Overload},
		{"a seat's heave", func(t float64) (x, y, z float64) { return 0, 0, 0.1 * sine(1.6, t) }, rules.Overload},
		{"shaking at 4 Hz", engine(4, 0.1), rules.Overload},
		{"shaking at 5 Hz", engine(5, 0.1), rules.Overload},
		{"shaking at 6 Hz", engine(6, 0.2), rules.Overload},
		{"shaking at 10 Hz", engine(10, 0.3), rules.Overload},
		{"shaking at 13.7 Hz", engine(13.7, 0.3), rules.Overload},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := score(pulse(0, 5*minute, 70), pulse(5*minute, 9*minute, 105), shaken(0, 5*minute, still), shaken(5*minute, 9*minute, c.move))
			for end := 7 * minute; end < 9*minute; end += 10 * second {
				expectState(t, w.at(t, end), c.want)
			}
		})
	}
}

func TestMotionAndVibrationAreInG(t *testing.T) {
	w := score(shaken(0, 121*second, func(t float64) (x, y, z float64) { return 0.1 * sine(1.6, t), 0, 0 })).at(t, 2*minute)
	expect(t, w, "motion", 0.05, 0.003)
	expect(t, w, "movement", 0.05, 0.003)
	expect(t, w, "rhythm", 0.95, 0.05)
	expect(t, w, "acc_coverage", 1, 0)
	w = firstMinute(t, shaken(0, minute, func(t float64) (x, y, z float64) { return 0.1 * sine(8, t), 0, 0 }))
	expect(t, w, "vibration", 0.1/math.Sqrt2, 0.002)
	expect(t, w, "motion", 0, 0.001)
}

func TestWornOrNot(t *testing.T) {
	absent := math.NaN()
	wriggle := func(t float64) (x, y, z float64) { return 0.05 * sine(1.7, t*t/30), 0, 0 }
	for _, c := range []struct {
		name      string
		temp, eda float64
		move      func(float64) (x, y, z float64)
		worn      float64
	}{
		{"on a desk", 22, absent, still, 0},
		{"on a desk, without an accelerometer", 22, absent, nil, 0},
		{"on a desk, with damp electrodes", 22, 0.3, still, 0},
		{"in a hot parked cab", 35, 0, still, 0},
		{"on the dashboard", 24, 0, wriggle, 0},
		{"a dry wrist at rest", 32, 0.012, still, 1},
		{"a cold wrist at rest", 25, 0.1, still, 1},
		{"a cold wrist out of doors", 21, 0.1, wriggle, 1},
		{"a warm wrist with a dead electrode", 33, 0, wriggle, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			signals := [][]detection.Packet{pulse(0, minute, 60), steady("band", "skin_temp", 0, minute, c.temp), steady("band", "eda", 0, minute, c.eda)}
			if c.move != nil {
				signals = append(signals, shaken(0, minute, c.move))
			}
			w := firstMinute(t, signals...)
			expect(t, w, "worn", c.worn, 0)
			if (w.State == rules.NotWorn) != (c.worn == 0) {
				t.Errorf("the state is %s", w.State)
			}
		})
	}
}

func TestAWristbandOnTheDeskGivesWayToAStrap(t *testing.T) {
	w := score(pulse(0, 4*minute, 55), steady("band", "skin_temp", 0, 4*minute, 22), steady("strap", "hr", 0, 4*minute, 80)).at(t, 3*minute)
	expect(t, w, "hr", 80, 0)
	expectAbsent(t, w, "skin_temp")
	expectState(t, w, rules.Normal)
}

func TestDeclaredTypesNeedNoCode(t *testing.T) {
	rs := parse(t, `
types:
  eyelid: {unit: "%", min: 0, max: 100}
  speed: {unit: km/h, environmental: true}
level:
  terms: {eyes: -eyelid / 10}`)
	ramp := func(t float64) float64 { return 10 + t/2 }
	w := newWearer(rs).add(merged(sampled("camera", "eyelid", 0, 61*second, 1, ramp), sampled("", "speed", 0, 61*second, 1, ramp))...).flush().at(t, minute)
	for name, want := range map[string]float64{
		"eyelid": 24.75, "eyelid_min": 10, "eyelid_max": 39.5, "eyelid_slope": 30, "speed": 23.75, "speed_max": 37.5, "speed_slope": 30,
	} {
		expect(t, w, name, want, 1e-6)
	}
	if w.Level != 2.53 {
		t.Errorf("the level is %v", w.Level)
	}
}

func TestTheHourFollowsAClockChange(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	change := detection.TimeOf(time.Date(2026, 3, 29, 1, 0, 0, 0, time.UTC)) - t0
	w := wearerOn(detection.NewEngine(detection.Activation{Rules: rules.Default(), Zone: berlin}))
	w.add(pulse(change-3*minute, change-30*second, 70)...).restart(t)
	w.add(pulse(change-30*second, change+2*minute, 70)...)
	expect(t, w.at(t, change-minute), "hour", 2-1.0/60, 1e-9)
	expect(t, w.at(t, change-10*second), "hour", 2-1.0/360, 1e-9)
	expect(t, w.at(t, change), "hour", 3, 1e-9)
}

func TestEveryFeatureIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../docs/features.md")
	if err != nil {
		t.Fatal(err)
	}
	names := detection.FeatureNames(rules.Default())
	if missing := slices.DeleteFunc(names, func(name string) bool { return strings.Contains(string(page), "`"+name+"`") }); len(missing) > 0 {
		t.Errorf("docs/features.md lacks %v", missing)
	}
}
