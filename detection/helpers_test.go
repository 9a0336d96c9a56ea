package detection_test

import (
	"cmp"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

const (
	second = detection.Second
	minute = detection.Minute
)

var (
	t0    = detection.TimeOf(time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC))
	cab   = detection.Place{Gateway: "cab-12", Site: "cab", Group: "north"}
	kinds = detection.KindsWith(nil)
)

// pulseRules is a ruleset whose levels are easy to work out.
const pulseRules = `
level:
  terms: {heart: 0.1 * (hr - baseline.hr)}
states:
  overload: {enter: level >= 7, for: 1m, leave: level < 6}
interventions:
  - {when: state == "overload", offer: [Breathing, Feedback], cooldown: 20m}
`

func parse(t testing.TB, source string) *rules.Ruleset {
	t.Helper()
	rs, err := rules.Parse([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return rs
}

// wearer is one person on an engine, with the windows that they have had.
type wearer struct {
	engine  *detection.Engine
	person  *detection.Person
	windows []detection.Window
	late    int
}

func newWearer(rs *rules.Ruleset) *wearer {
	return wearerOn(detection.NewEngine(detection.Activation{Epoch: 1, Version: 1, Rules: rs}))
}

func wearerOn(e *detection.Engine) *wearer { return &wearer{engine: e, person: e.NewPerson("p")} }

func (w *wearer) keep(window *detection.Window) {
	w.windows = append(w.windows, detection.Window{})
	window.CopyTo(&w.windows[len(w.windows)-1])
}

// add sends packets in the order given.
func (w *wearer) add(packets ...detection.Packet) *wearer {
	for i := range packets {
		if packets[i].Device == "" {
			w.engine.AddEnvironment(&packets[i])
		} else {
			w.late += w.engine.Add(w.person, &packets[i], w.keep)
		}
	}
	return w
}

func (w *wearer) flush() *wearer {
	w.engine.Flush(w.person, w.keep)
	return w
}

// restart goes on from snapshots alone.
func (w *wearer) restart(t interface{ Fatal(...any) }) {
	state, person := w.engine.AppendState(nil), w.engine.AppendPerson(nil, w.person)
	var err error
	if w.engine, err = detection.RestoreEngine(state); err != nil {
		t.Fatal(err)
	}
	if w.person, err = w.engine.RestorePerson(person); err != nil {
		t.Fatal(err)
	}
	clear(state)
	clear(person)
}

// at gives the window that ends some time after t0.
func (w *wearer) at(t testing.TB, end detection.Time) *detection.Window {
	t.Helper()
	i := slices.IndexFunc(w.windows, func(w detection.Window) bool { return w.End == t0+end })
	if i < 0 {
		t.Fatalf("no window ends at %d s among %v", end/second, w.ends())
	}
	return &w.windows[i]
}

// ends gives the windows' ends in seconds after t0.
func (w *wearer) ends() (ends []int) {
	for _, window := range w.windows {
		ends = append(ends, int((window.End-t0)/second))
	}
	return ends
}

func (w *wearer) interventions() (types []rules.InterventionType) {
	for _, window := range w.windows {
		if window.Intervention.Type != rules.NoIntervention {
			types = append(types, window.Intervention.Type)
		}
	}
	return types
}

// score runs signals, merged by time, through the default ruleset.
func score(signals ...[]detection.Packet) *wearer {
	return newWearer(rules.Default()).add(merged(signals...)...).flush()
}

func merged(signals ...[]detection.Packet) []detection.Packet {
	all := slices.Concat(signals...)
	slices.SortStableFunc(all, func(a, b detection.Packet) int { return cmp.Compare(a.Time, b.Time) })
	return all
}

// packet checks its values as the decoder does. Its time counts from t0.
func packet(device, typ string, at detection.Time, rate float64, values ...float64) detection.Packet {
	p := detection.Packet{Place: cab, Device: device, Type: typ, Time: t0 + at, Rate: rate, Seq: detection.NoSeq}
	for _, v := range values {
		stored := float32(v)
		if kind := kinds.Find(typ); kind != nil {
			stored, _ = kind.Accept(v, &kind.Units[0])
		}
		p.Values = append(p.Values, stored)
	}
	return p
}

// sampled gives one-second packets of a function of the seconds since t0.
func sampled(device, typ string, from, to detection.Time, rate int, f func(t float64) float64) (packets []detection.Packet) {
	for at := from; at < to; at += second {
		values := make([]float64, rate)
		for i := range values {
			values[i] = f(float64(at)/1e6 + float64(i)/float64(rate))
		}
		packets = append(packets, packet(device, typ, at, float64(rate), values...))
	}
	return packets
}

func steady(device, typ string, from, to detection.Time, value float64) []detection.Packet {
	return sampled(device, typ, from, to, 1, func(float64) float64 { return value })
}

// pulse wavers, as a living one does, and has exactly the given mean in every two seconds.
func pulse(from, to detection.Time, bpm float64) []detection.Packet {
	return sampled("band", "hr", from, to, 1, cycle(bpm-0.5, bpm+0.5))
}

// shaken gives 32 Hz acceleration: gravity along z, and a function's three values.
func shaken(from, to detection.Time, f func(t float64) (x, y, z float64)) (packets []detection.Packet) {
	for at := from; at < to; at += second {
		var values []float64
		for i := range 32 {
			x, y, z := f(float64(at)/1e6 + float64(i)/32)
			values = append(values, x, y, 1+z)
		}
		packets = append(packets, packet("band", "acc", at, 32, values...))
	}
	return packets
}

func still(float64) (x, y, z float64) { return 0, 0, 0 }

func sine(hz, t float64) float64 { return math.Sin(2 * math.Pi * hz * t) }

// beats gives one packet for each interval, the first of which starts at from.
func beats(device string, from detection.Time, lengths ...float64) (packets []detection.Packet) {
	for _, length := range lengths {
		from += detection.Time(math.Round(length * 1000))
		packets = append(packets, packet(device, "rr", from, 0, length))
	}
	return packets
}

// firstMinute gives the window from t0, which a signal that the rules do not know makes whole.
func firstMinute(t testing.TB, signals ...[]detection.Packet) *detection.Window {
	t.Helper()
	return score(append(signals, steady("clock", "tick", 0, 61*second, 0))...).at(t, minute)
}

func expect(t testing.TB, w *detection.Window, name string, want, tolerance float64) {
	t.Helper()
	if got, ok := w.Feature(name); !ok || math.Abs(got-want) > tolerance {
		t.Errorf("%s is %v (present: %v), want %v ± %.3g", name, got, ok, want, tolerance)
	}
}

func expectAbsent(t testing.TB, w *detection.Window, names ...string) {
	t.Helper()
	for _, name := range names {
		if got, ok := w.Feature(name); ok {
			t.Errorf("%s is %v, want no value", name, got)
		}
	}
}

func expectState(t testing.TB, w *detection.Window, want rules.State) {
	t.Helper()
	if w.State != want || (w.Level != 0) != want.HasLevel() {
		t.Errorf("at %d s the state is %s with level %v, want %s; %v", (w.End-t0)/second, w.State, w.Level, want, w.Features)
	}
}
