package detection_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func (w *wearer) save() []byte { return w.engine.AppendPerson(nil, w.person) }

// rescore does what a worker does: it scores the stored packets again from a saved state, and goes on with the result.
func (w *wearer) rescore(t *testing.T, saved []byte, stored []detection.Packet) *wearer {
	t.Helper()
	fork := w.engine.Fork(w.person)
	successor, err := fork.RestorePerson(saved)
	if err != nil {
		t.Fatal(err)
	}
	start := successor.Watermark()
	w.windows = slices.DeleteFunc(w.windows, func(old detection.Window) bool { return old.End > start })
	var rest []detection.Packet
	for _, p := range merged(stored) {
		switch {
		case p.Last() < start || p.Time > w.person.Latest():
		case p.Time >= w.person.Watermark():
			rest = append(rest, p)
		default:
			fork.Add(successor, &p, w.keep)
		}
	}
	w.engine.Succeed(w.person, successor, func() {
		for i := range rest {
			w.engine.Add(successor, &rest[i], w.keep)
		}
	}, w.keep)
	w.person = successor
	return w
}

func cutAt(packets []detection.Packet, at detection.Time) (before, after []detection.Packet) {
	i := slices.IndexFunc(packets, func(p detection.Packet) bool { return p.Time >= t0+at })
	return packets[:i], packets[i:]
}

func expectWindows(t *testing.T, got, want *wearer) {
	t.Helper()
	if diff := cmp.Diff(want.windows, got.windows); diff != "" || got.late != 0 || len(want.windows) == 0 {
		t.Errorf("%d samples are late, and the %d windows differ by %.600s", got.late, len(want.windows), diff)
	}
}

func TestARescoringTakesNothingTwiceThatTheSavedStateHolds(t *testing.T) {
	const rate, size = 250, 20
	var trace []detection.Packet
	for first := 0; first < 200*rate; first += size {
		values := make([]float64, size)
		for i := range values {
			values[i] = ecg(float64(first+i) / rate)
		}
		trace = append(trace, packet("strap", "ecg", detection.Time(first)*second/rate, rate, values...))
	}
	for _, signals := range [][]detection.Packet{without(worn(false), 200*second, 11*minute), trace} {
		all := merged(signals, steady("clock", "tick", 0, 200*second, 0))
		want := score(all)
		for at := 70 * second; at < 72*second; at += 330 * detection.Millisecond {
			before, after := cutAt(all, at)
			w := newWearer(rules.Default()).add(before...)
			saved := w.save()
			expectWindows(t, w.add(after...).rescore(t, saved, all).flush(), want)
		}
	}
}

func TestARescoringClosesNoWindowEarlyForAClockThatIsAhead(t *testing.T) {
	skin := sampled("wrist", "eda", 0, 10*minute, 4, func(t float64) float64 { return 2 + 0.3*sine(0.05, t) })
	heart, fast := pulse(0, 10*minute, 70), heardAt(cab, 90*second, skin)
	w := newWearer(rules.Default())
	saved := w.save()
	for i := range heart {
		w.engine.SetArrival(heart[i].Time + second)
		if w.add(fast[i], heart[i]); i == 300 {
			w.engine.SetArrival(0) // As after a record without packets.
			w.rescore(t, saved, slices.Concat(heart[:i+1], fast[:i+1]))
		}
	}
	expectWindows(t, w.flush(), score(heart, fast))
}

func TestARescoringKeepsWhatOnlyASecondGatewayHeard(t *testing.T) {
	all := merged(without(worn(true), 5*minute, 11*minute), heardAt(depot, 20_000, without(worn(true), 0, 5*minute)))
	before, after := cutAt(all, 5*minute+30*second)
	saved := newWearer(rules.Default()).save()

	goesOn := newWearer(rules.Default()).add(before...).rescore(t, saved, before)
	expectWindows(t, goesOn.add(after...).flush(), score(all))

	idle := newWearer(rules.Default()).add(before...).flush().rescore(t, saved, before)
	expectWindows(t, idle, score(before))
}
