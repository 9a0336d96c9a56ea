package detection_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// rates are those of the signals that shift makes.
var rates = map[string]float64{"hr": 1, "eda": 4, "skin_temp": 4, "acc": 32}

// shift makes a wristband's and a strap's samples, one a packet, with a strain, refused values and dropouts.
func shift(seed uint64, length detection.Time) []detection.Packet {
	r := rand.New(rand.NewPCG(seed, 0))
	var all []detection.Packet
	strain := func(at detection.Time) float64 { return min(1, max(0, float64(at-length/2)/float64(minute))) }
	spoil := func(v float64) float64 {
		if r.IntN(40) == 0 {
			return math.NaN()
		}
		return v
	}
	start := detection.Time(r.IntN(1000)) * detection.Millisecond
	for _, typ := range []string{"hr", "eda", "skin_temp", "acc"} {
		for at := start; at < length; at += second / detection.Time(rates[typ]) {
			if r.IntN(int(150*rates[typ])) == 0 {
				at += detection.Time(r.IntN(30)) * second
			}
			t, noise := float64(at)/1e6, r.NormFloat64()
			values := []float64{0.03 * noise, 0.2 * sine(0.1, t), 1}
			switch typ {
			case "hr":
				values = []float64{70 + 30*strain(at) + 2*noise}
			case "eda":
				values = []float64{1 + strain(at)*(2+0.2*sine(0.2, t)) + 0.01*noise}
			case "skin_temp":
				values = []float64{33 + 0.1*noise}
			}
			values[0] = spoil(values[0])
			all = append(all, packet("band", typ, at, 0, values...))
		}
	}
	for at := start; at < length; {
		rr := math.Round(850 - 250*strain(at) + 30*sine(0.25, float64(at)/1e6) + 10*r.NormFloat64())
		if r.IntN(60) == 0 {
			rr = []float64{100, 500, 1700, 5000}[r.IntN(4)]
		}
		all = append(all, packet("strap", "rr", at+detection.Time(rr)*detection.Millisecond, 0, rr))
		at += detection.Time(rr) * detection.Millisecond
	}
	return merged(all)
}

// recut joins runs of samples into packets of random sizes, up to a span.
func recut(r *rand.Rand, samples []detection.Packet, span detection.Time) []detection.Packet {
	var packets []detection.Packet
	open, limit := map[string]int{}, map[string]detection.Time{}
	for _, s := range samples {
		if i, ok := open[s.Type]; ok && s.Time-packets[i].Time <= limit[s.Type] {
			p := packets[i]
			p.Values = append(p.Values, s.Values...)
			if p.Last() == s.Time {
				packets[i] = p
				continue
			}
		}
		s.Rate, s.Values = rates[s.Type], slices.Clone(s.Values)
		open[s.Type], limit[s.Type] = len(packets), detection.Time(r.Int64N(int64(span)+1))
		packets = append(packets, s)
	}
	return packets
}

// disorder repeats some packets, and delays each by less than the allowance.
func disorder(r *rand.Rand, packets []detection.Packet) []detection.Packet {
	type delivery struct {
		at detection.Time
		detection.Packet
	}
	var deliveries []delivery
	for _, p := range packets {
		deliveries = append(deliveries, delivery{p.Time + detection.Time(r.Int64N(int64(5*second))), p})
		for r.IntN(5) == 0 {
			deliveries = append(deliveries, delivery{p.Time + detection.Time(r.Int64N(int64(3*minute))), p})
		}
	}
	slices.SortStableFunc(deliveries, func(a, b delivery) int { return cmp.Compare(a.at, b.at) })
	packets = nil
	for _, d := range deliveries {
		packets = append(packets, d.Packet)
	}
	return packets
}

func expectSame(t *testing.T, want, got []detection.Window, what ...any) {
	t.Helper()
	if len(want) == 0 {
		t.Fatal("there are no windows to compare")
	}
	if !reflect.DeepEqual(want, got) {
		t.Fatal(append(what, gocmp.Diff(want, got))...)
	}
}

func TestPacketSizeRepeatsAndOrderNeverChangeAWindow(t *testing.T) {
	rulesets := []*rules.Ruleset{rules.Default(), parse(t, "window: 45s\nstep: 6s"+pulseRules), parse(t, "window: 2m\nstep: 1m"+pulseRules)}
	for seed := range uint64(6) {
		rs, samples, r := rulesets[seed%3], shift(seed, 8*minute), rand.New(rand.NewPCG(seed, 1))
		want := newWearer(rs).add(samples...).flush()
		if !slices.ContainsFunc(want.windows, func(w detection.Window) bool { return w.State == rules.Overload }) {
			t.Fatalf("seed %d has no overload to compare", seed)
		}
		for _, span := range []detection.Time{0, second, 7 * second, detection.MaxSpan} {
			got := newWearer(rs).add(disorder(r, recut(r, samples, span))...).flush()
			expectSame(t, want.windows, got.windows, "seed", seed, "span", span)
		}
	}
}

func TestCountedBeatsWithRoughStampsSurviveDisorder(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	var packets []detection.Packet
	for _, b := range beats("strap", 0, modulated(400, func(t float64) float64 { return math.Round(450 + 20*sine(0.25, t)) })...) {
		if n := len(packets); n > 0 && b.Time < packets[n-1].Time+second {
			packets[n-1].Values = append(packets[n-1].Values, b.Values...)
			continue
		}
		b.Time, b.Seq = b.Time/second*second, int64(65400+len(packets))
		packets = append(packets, b)
	}
	want := score(packets)
	expect(t, want.at(t, 5*minute), "hf", 200, 10)
	for range 20 {
		expectSame(t, want.windows, newWearer(rules.Default()).add(disorder(r, packets)...).flush().windows)
	}
}

func TestMovingARecordingByWholeMinutesChangesOnlyTheHour(t *testing.T) {
	samples := shift(4, 8*minute)
	want := score(samples).windows
	for _, by := range []detection.Time{minute, 123457 * minute, -t0 - 3*minute, -t0 - 999*detection.Hour} {
		moved := slices.Clone(samples)
		for i := range moved {
			moved[i].Time += by
		}
		got := score(moved).windows
		for i := range min(len(got), len(want)) {
			w := &got[i]
			w.Start, w.End, w.Intervention.Expires = w.Start-by, w.End-by, want[i].Intervention.Expires
			hour := slices.IndexFunc(w.Features, func(v detection.Value) bool { return v.Name == "hour" })
			w.Features[hour].Value, _ = want[i].Feature("hour")
		}
		expectSame(t, want, got, "moved by", by)
	}
}

func TestARestoreAtAnyPointGivesTheSameWindows(t *testing.T) {
	for seed := range uint64(2) {
		r := rand.New(rand.NewPCG(seed, 2))
		packets := disorder(r, merged(recut(r, shift(seed, 8*minute), 3*second), steady("", "co2", 0, 8*minute, 1200)))
		rs := rules.Default().WithParams(map[string]float64{"heart": 3.21})
		later := detection.Activation{Epoch: 2, Version: 2, From: t0 + 6*minute, Rules: parse(t, "window: 30s\nstep: 5s"+pulseRules)}
		want, got := newWearer(rs), newWearer(rs)
		for _, w := range []*wearer{want, got} {
			w.engine.Activate(later)
			w.person.SetPreferences(detection.Preferences{rules.Feedback - 1: {Selected: true, Rating: 4}})
		}
		for i, p := range packets {
			want.add(p)
			got.add(p)
			var err error
			if i%200 == 0 {
				got.restart(t)
			} else if got.person, err = got.engine.RestorePerson(got.engine.AppendPerson(nil, got.person)); err != nil {
				t.Fatal(err)
			}
		}
		expectSame(t, want.flush().windows, got.flush().windows, "seed", seed)
		if got.late != want.late || got.person.Pseudonym() != "p" {
			t.Errorf("%q has %d late samples, want %d", got.person.Pseudonym(), got.late, want.late)
		}
	}
}

func TestHistoryDecidesAsTheEngineDoes(t *testing.T) {
	samples := shift(6, 10*minute)
	var history detection.History
	for _, w := range score(samples).windows {
		history.Add(&w)
	}
	other := rules.Default().WithParams(map[string]float64{"heart": 3.3, "sweat": 1})
	want := newWearer(other).add(samples...).flush().windows
	for i := range want {
		want[i].Features, want[i].Place, want[i].Version = nil, detection.Place{}, 0
	}
	var got wearer
	history.Decide(other, detection.DefaultPreferences(), got.keep)
	expectSame(t, want, got.windows)
}
