package detection_test

import (
	"math"
	"slices"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func counted(seq int64, p detection.Packet) detection.Packet {
	p.Seq = seq
	return p
}

func TestBeatsPairUpOnlyWithTheirNeighbours(t *testing.T) {
	rr := func(at detection.Time, lengths ...float64) detection.Packet {
		return packet("strap", "rr", at*second, 0, lengths...)
	}
	for _, c := range []struct {
		name        string
		packets     []detection.Packet
		mean, rmssd float64
	}{
		{"single beats", beats("strap", 0, 800, 820, 790, 810), 805, 23.805},
		{"a gap", slices.Concat(beats("strap", 0, 800, 810, 800), beats("strap", 22*second, 1000, 1010, 1000)), 903.333, 10},
		{"a gap that the counter does not show", []detection.Packet{counted(1, rr(1, 800, 810, 800)), counted(2, rr(23, 1000, 1010, 1000))}, 903.333, 10},
		{"order within a packet", []detection.Packet{rr(1, 520, 480, 530, 470)}, 500, 50.662},
		{"whole-second stamps", []detection.Packet{counted(1, rr(1, 800)), counted(2, rr(2, 810, 790)), counted(3, rr(3, 800))}, 800, 14.142},
		{"packets that overlap", []detection.Packet{counted(7, rr(1, 600, 610, 630)), counted(8, rr(2, 660))}, 625, 21.602},
		{"two packets with one stamp", []detection.Packet{counted(2, rr(1, 420)), counted(1, rr(1, 400)), counted(3, rr(2, 430))}, 416.667, 15.811},
		{"a counter that wraps", []detection.Packet{counted(255, rr(1, 800)), counted(0, rr(2, 830))}, 815, 30},
		{"a lost packet", []detection.Packet{counted(1, rr(1, 800, 810)), counted(3, rr(3, 850, 860))}, 830, 10},
		{"two straps", slices.Concat(beats("a", 0, 800, 820, 790, 810), beats("b", 5000, 802, 822, 792, 812)), 805, 23.805},
		{"a refused first beat", []detection.Packet{rr(10, 9000, 800, 820, 790, 810)}, 805, 23.805},
		{"a beat of unknown length", []detection.Packet{rr(1, 800, 810, math.NaN(), 850, 860)}, 830, 10},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := firstMinute(t, c.packets, c.packets)
			expect(t, w, "rr", c.mean, 0.001)
			expect(t, w, "rmssd", c.rmssd, 0.001)
			expectState(t, w, rules.NoData)
		})
	}
}

func TestBeatsInSecondsAreConverted(t *testing.T) {
	kind, p := kinds.Find("rr"), packet("strap", "rr", second, 0)
	for _, v := range []float64{0.80, 0.82, 0.79, 0.81} {
		stored, _ := kind.Accept(v, kind.Unit("s"))
		p.Values = append(p.Values, stored)
		if _, ok := kind.Accept(v, kind.Unit("ms")); ok || kind.LikelyUnit(v).Name != "s" {
			t.Errorf("%v ms is not refused with seconds as the likely unit", v)
		}
	}
	w := firstMinute(t, []detection.Packet{p})
	expect(t, w, "rr", 805, 0.001)
	expect(t, w, "rmssd", 23.805, 0.001)
	expect(t, w, "rr_coverage", 3.22/60, 1e-6)
}

func TestRefusedBeatsGiveNoValue(t *testing.T) {
	w := firstMinute(t, beats("strap", 0, 9000, 9000, 100, 9000))
	expectAbsent(t, w, "rr", "hr", "rmssd", "sdnn")
	expectState(t, w, rules.NoData)
}

func TestEveryOtherBeatPrematureIsNotVariability(t *testing.T) {
	w := firstMinute(t, beats("strap", 0, slices.Repeat([]float64{520, 1080}, 37)...))
	expectAbsent(t, w, "rmssd")
}

func TestBreathingDeeplyIsNotAnArtefact(t *testing.T) {
	w := firstMinute(t, beats("strap", 0, modulated(60, func(t float64) float64 { return 1000 + 150*sine(0.2, t) })...))
	expect(t, w, "artefacts", 0, 0)
}

// modulated gives the intervals of some seconds, each as long as f says at its start.
func modulated(seconds float64, f func(t float64) float64) (lengths []float64) {
	for t := 0.0; t < seconds; t += f(t) / 1000 {
		lengths = append(lengths, f(t))
	}
	return lengths
}

func TestSpectrumFindsTwoKnownWaves(t *testing.T) {
	w := score(beats("strap", -second, modulated(302, func(t float64) float64 { return 800 + 30*sine(0.1, t) + 20*sine(0.25, t) })...))
	last := w.at(t, 5*minute)
	expect(t, last, "lf", 450, 0.03*450)
	expect(t, last, "hf", 200, 0.03*200)
	expect(t, last, "lf_hf", 2.25, 0.05*2.25)
	expect(t, last, "resp_rate", 15, 0.3)

	expect(t, w.at(t, minute), "hf", 200, 20)
	expectAbsent(t, w.at(t, 110*second), "lf")
	expectAbsent(t, w.at(t, 3*minute), "lf_hf")
}

func TestPulseAndItsSlopeComeFromBeats(t *testing.T) {
	w := firstMinute(t, beats("strap", 0, modulated(60, func(t float64) float64 { return 60000 / (70 + t/6) })...))
	expect(t, w, "hr", 75, 0.3)
	expect(t, w, "hr_slope", 10, 0.3)
}
