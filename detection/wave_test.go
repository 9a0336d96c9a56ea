package detection_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// The made-up heart's intervals go round, with a mean of 800 ms and an RMSSD of 40.
var heartCycle = []float64{0.76, 0.80, 0.84, 0.80}

// nearBeats sums a shape, a function of the seconds since a beat, over the made-up heart's beats.
func nearBeats(t float64, shape func(float64) float64) (sum float64) {
	for i, at := 0, (math.Floor(t/3.2)-1)*3.2+0.5; at < t+0.5; i, at = i+1, at+heartCycle[i%4] {
		if t-at < 1 {
			sum += shape(t - at)
		}
	}
	return sum
}

func bump(t, at, width float64) float64 { return math.Exp(-(t - at) * (t - at) / (2 * width * width)) }

func ecgWithT(height float64) func(float64) float64 {
	return func(t float64) float64 {
		return nearBeats(t, func(d float64) float64 {
			return 0.15*bump(d, -0.16, 0.02) + bump(d, 0, 0.01) - 0.3*bump(d, 0.03, 0.01) + height*bump(d, 0.26, 0.045)
		})
	}
}

var ecg = ecgWithT(0.3)

func ppg(t float64) float64 {
	return nearBeats(t, func(d float64) float64 { return bump(d, 0.1, 0.06) + 0.6*bump(d, 0.22, 0.09) + 0.3*bump(d, 0.42, 0.1) })
}

func listed(packets ...detection.Packet) (all, good []detection.Beat) {
	lister := detection.NewBeatLister(func(b detection.Beat) {
		if all = append(all, b); b.Good {
			good = append(good, b)
		}
	})
	for i := range packets {
		lister.Add(&packets[i])
	}
	lister.Close()
	return all, good
}

func TestAnyUsableLeadGivesTheHeartsIntervals(t *testing.T) {
	noise := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		name, typ string
		rate      int
		f         func(float64) float64
	}{
		{"slowest", "ecg", 100, ecg},
		{"fastest", "ecg", 2000, ecg},
		{"inverted", "ecg", 130, func(t float64) float64 { return -ecg(t) }},
		{"clipped", "ecg", 250, func(t float64) float64 { return min(max(ecg(t), -0.1), 0.4) }},
		{"raw counts", "ecg", 250, func(t float64) float64 { return math.Round(8e6 + 500*ecg(t)) }},
		{"tall T waves", "ecg", 250, ecgWithT(1.2)},
		{"hum and wander", "ecg", 500, func(t float64) float64 { return ecg(t) + 0.3*sine(50, t) + 0.3*sine(60, t) + 2*sine(0.3, t) }},
		{"hiss", "ecg", 500, func(t float64) float64 { return ecg(t) + 0.05*noise.NormFloat64() }},
		{"slowest", "ppg", 25, ppg},
		{"inverted counts", "ppg", 1000, func(t float64) float64 { return math.Round(1e5 - 900*ppg(t) + 500*sine(0.2, t)) }},
	} {
		t.Run(c.typ+" "+c.name, func(t *testing.T) {
			w := score(sampled("band", c.typ, 0, 81*second, c.rate, c.f)).at(t, 80*second)
			expect(t, w, "hr", 75, 0.2)
			expect(t, w, "rmssd", 40, 3)
			expect(t, w, "rr_coverage", 0.96, 0.03)
		})
	}
}

func TestALeadWithoutAHeartGivesNoPulse(t *testing.T) {
	noise, walk := rand.New(rand.NewPCG(2, 2)), 0.0
	for name, f := range map[string]func(float64) float64{
		"flat":       func(float64) float64 { return 3 },
		"flickering": func(float64) float64 { return math.Floor(noise.Float64() * 1.01) },
		"hiss":       func(float64) float64 { return noise.NormFloat64() },
		"drift":      func(float64) float64 { walk += noise.NormFloat64(); return walk },
		"hum":        func(t float64) float64 { return sine(50, t) },
		"rails":      func(t float64) float64 { return math.Copysign(5, sine(0.6, t)) },
	} {
		for _, typ := range []string{"ecg", "ppg"} {
			t.Run(typ+" "+name, func(t *testing.T) {
				for _, w := range score(sampled("band", typ, 0, 5*minute, 200, f)).windows {
					expectAbsent(t, &w, "hr", "rmssd")
					expectState(t, &w, rules.NoData)
				}
			})
		}
	}
}

func TestNoIntervalSpansAGapAndBeatsReturnAtAnotherSize(t *testing.T) {
	faint := func(t float64) float64 { return ecg(t) / 20 }
	all, good := listed(slices.Concat(sampled("band", "ecg", 0, 20*second, 130, ecg), sampled("band", "ecg", 21*second, 40*second, 130, ecg),
		sampled("band", "ecg", 40*second, 80*second, 130, faint))...)
	for _, b := range all {
		if at := float64(b.Time-t0) / 1e6; ecg(at) < 0.8 || at > 21 && at < 21.8 && b.RR != 0 {
			t.Errorf("a beat at %.3f s, after %g ms", at, b.RR)
		}
	}
	if len(good) < 88 {
		t.Errorf("%d of 99 beats are good", len(good))
	}
}

// cutAtRandom cuts a signal of whole seconds into packets that are stamped to the millisecond.
func cutAtRandom(r *rand.Rand, whole []detection.Packet, longest int) (packets []detection.Packet) {
	all := whole[0]
	all.Values = nil
	for _, p := range whole {
		all.Values = append(all.Values, p.Values...)
	}
	width := len(all.Values) / all.Samples()
	for i, n := 0, 0; i < all.Samples(); i += n {
		n = min(1+r.IntN(longest), all.Samples()-i)
		p := all
		p.Time, p.Values = (all.SampleTime(i)+500)/1000*1000, all.Values[width*i:width*(i+n)]
		packets = append(packets, p)
	}
	return packets
}

func TestWaveformsGiveTheSameWindowsHoweverTheyAreCutOrRestored(t *testing.T) {
	for seed := range uint64(24) {
		r := rand.New(rand.NewPCG(seed, 3))
		typ, rate, clean := "ecg", []int{130, 256, 360}[seed%3], ecg
		if seed%2 == 1 {
			typ, rate, clean = "ppg", []int{25, 64, 100}[seed%3], ppg
		}
		arm := func(t float64) float64 { return 0.4 * sine(1.9, t) * float64(min(1, int(t/50))) }
		wave := sampled("band", typ, 0, 150*second, rate, func(t float64) float64 {
			if t > 1 && r.IntN(500) == 0 || t > 33.3 && t < 35.1 {
				return math.NaN()
			}
			return clean(t) + arm(t) + 0.03*r.NormFloat64()
		})
		acc := shaken(0, 150*second, func(t float64) (x, y, z float64) { return arm(t), 0, 0 })
		want := score(wave, acc)
		expect(t, want.at(t, 140*second), "hr", 75, 1.5)

		packets := merged(cutAtRandom(r, wave, []int{3, rate, 4 * rate}[r.IntN(3)]), acc)
		for i := 2; i < len(packets)-1; i += 2 {
			if r.IntN(4) == 0 && packets[i+1].Time-packets[i].Time < second {
				packets[i], packets[i+1] = packets[i+1], packets[i]
			}
		}
		got := newWearer(rules.Default())
		for i, p := range packets {
			if got.add(p); r.IntN(10) == 0 {
				got.add(packets[max(0, i-1)])
			}
			if r.IntN(len(packets)/20) == 0 {
				got.restart(t)
			}
		}
		if diff := cmp.Diff(fmt.Sprint(want.windows), fmt.Sprint(got.flush().windows)); diff != "" || got.late > 0 {
			t.Fatalf("seed %d, with %d late: %s", seed, got.late, diff)
		}
	}
}

func TestRoughStampsAndAWrongRateDoNotShowInTheIntervals(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	packets := sampled("band", "ecg", 0, 301*second, 130, ecg)
	for i := range packets {
		packets[i].Time += detection.Time(r.IntN(80)) * detection.Millisecond
		packets[i].Rate = 130.2
	}
	expect(t, score(packets).at(t, 300*second), "rmssd", 40, 1.5)
	_, good := listed(packets...)
	if at := float64(good[len(good)-1].Time-t0) / 1e6; math.Abs(at-300.46) > 0.2 && math.Abs(at-299.66) > 0.2 || len(good) < 374 {
		t.Errorf("the last of %d beats is at %.2f s", len(good), at)
	}
}

func TestSingleSamplesOfAWaveformGiveBeats(t *testing.T) {
	var packets []detection.Packet
	for i := range 61 * 130 {
		packets = append(packets, packet("band", "ecg", detection.Time(i*1000/130)*detection.Millisecond, 0, ecg(float64(i)/130)))
	}
	expect(t, score(packets).at(t, minute), "rmssd", 40, 2)
}

func TestAWaveformsStateIsBounded(t *testing.T) {
	size := func(length detection.Time) int {
		w := score(sampled("band", "ecg", 0, length, 130, ecg))
		return len(w.engine.AppendPerson(nil, w.person))
	}
	if short, long := size(7*minute), size(30*minute); long > short+short/10 || long > 20_000 {
		t.Errorf("the state has %d bytes after 7 minutes, and %d after 30", short, long)
	}
}

func TestADevicesOwnBeatsAndPulseComeBeforeItsWaveforms(t *testing.T) {
	const end = 91 * second
	lead, light := sampled("band", "ecg", 0, end, 130, ecg), sampled("band", "ppg", 0, end, 64, ppg)
	own := beats("band", 0, slices.Repeat([]float64{990, 1010}, 46)...)
	expect(t, score(lead, own).at(t, 90*second), "rr", 1000, 1)
	expect(t, score(lead, own[:40]).at(t, 90*second), "rr", 800, 1)

	w := score(lead, pulse(0, end, 60)).at(t, 90*second)
	expect(t, w, "hr", 60, 0.1)
	expect(t, w, "rmssd", 40, 2)

	with, without := score(light, pulse(10*second, end, 60)), score(steady("band", "tick", 0, end, 0), pulse(10*second, end, 60))
	expectAbsent(t, with.at(t, minute), "rr")
	if got, want := with.at(t, 90*second).Features, without.at(t, 90*second).Features; !slices.Equal(got, want) {
		t.Errorf("with a PPG the features are %v, and without it %v", got, want)
	}
}

func TestStepsAreNotTakenForAPulse(t *testing.T) {
	steps := func(t float64) float64 { return sine(2, t) + 0.3*sine(4, t) }
	noise := rand.New(rand.NewPCG(5, 5))
	walk := shaken(0, 3*minute, func(t float64) (x, y, z float64) { return 0.2 * steps(t), 0, 0 })
	light := sampled("band", "ppg", 0, 3*minute, 64, func(t float64) float64 { return steps(t) + noise.NormFloat64() })
	for _, w := range score(light, walk).windows {
		expectAbsent(t, &w, "hr")
	}
}

func TestADeclaredECGKeepsItsMeaning(t *testing.T) {
	w := newWearer(parse(t, "types: {ecg: {unit: mV}}\n"+pulseRules))
	packets := sampled("band", "ecg", 0, 61*second, 130, ecg)
	w.add(packets[:30]...).restart(t)
	window := w.add(packets[30:]...).flush().at(t, minute)
	expect(t, window, "ecg_max", 1, 0.05)
	expectAbsent(t, window, "hr")
}
