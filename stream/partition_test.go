package stream

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// bench feeds a partition's state what routers would write, and keeps what comes out.
type bench struct {
	t       testing.TB
	state   *partitionState
	writer  samplesWriter
	offsets map[int]int64
	clock   detection.Time

	windows []detection.Window
	lates   []position
}

var (
	cab          = encodePlace(detection.Place{Gateway: "cab", Site: "tram"})
	defaultRules = Event{Kind: EventActivation, Epoch: 1, Version: 1, Source: rules.DefaultSource(), Zone: "UTC"}
)

func newBench(t testing.TB) *bench {
	b := &bench{t: t, state: newPartitionState(), writer: samplesWriter{partitions: 1}, offsets: map[int]int64{}, clock: newYear}
	b.writer.event(&defaultRules)
	return b
}

func (b *bench) emitter(*person) func(*detection.Window) {
	return func(w *detection.Window) {
		b.windows = append(b.windows, detection.Window{})
		w.CopyTo(&b.windows[len(b.windows)-1])
	}
}

func (b *bench) late(_ int, at position, _ string, _ int) { b.lates = append(b.lates, at) }

func (*bench) keep(*person, detection.Time, []byte) {}

// pulse writes a pulse for each second in [from, to).
func (b *bench) pulse(source int, person string, from, to int) {
	wearer := encodeWearer(person, "strap-"+person)
	for second := from; second < to; second++ {
		b.writer.packet(source, position{offset: b.offsets[source]}, wearer, cab, &detection.Packet{
			Type: "hr", Time: newYear + detection.Time(second)*detection.Second, Seq: detection.NoSeq,
			Values: []float32{float32(70 + 5*math.Sin(float64(second)/20))},
		})
		b.offsets[source]++
	}
}

func (b *bench) ticks(source, count int, every detection.Time) {
	for range count {
		b.clock += every
		b.writer.tick(source, b.clock)
	}
}

// cut gives the records written so far, without applying them.
func (b *bench) cut() [][]byte {
	records := b.writer.records()
	b.writer = samplesWriter{partitions: 1}
	return records
}

func (b *bench) apply(records ...[]byte) {
	b.t.Helper()
	for _, value := range append(records, b.cut()...) {
		if err := b.state.apply(b.state.offset, value, 1, b); err != nil {
			b.t.Fatal(err)
		}
		b.state.offset++
	}
}

func (b *bench) restart() {
	b.t.Helper()
	b.apply()
	state, err := restoreCheckpoint(b.state.appendCheckpoint(nil, 1), 1)
	if err != nil {
		b.t.Fatal(err)
	}
	b.state = state
}

// lastEnd gives the second at which a person's last window ends, or 0.
func (b *bench) lastEnd(person string) int {
	b.apply()
	for _, w := range slices.Backward(b.windows) {
		if w.Person == person {
			return int((w.End - newYear) / detection.Second)
		}
	}
	return 0
}

func TestASilentPersonsLastWindowClosesOnTicks(t *testing.T) {
	b := newBench(t)
	b.pulse(0, "a", 0, 123)
	b.ticks(0, 15, detection.Second)
	if end := b.lastEnd("a"); end != 110 {
		t.Fatalf("before 15 s have passed, the last window ends at %d", end)
	}
	b.restart()
	b.ticks(0, 1, detection.Second)
	if end := b.lastEnd("a"); end != 120 {
		t.Fatalf("after 15 s, the last window ends at %d", end)
	}
}

func TestARouterThatWasAwayOrIsBehindClosesNothing(t *testing.T) {
	b := newBench(t)
	b.pulse(0, "a", 0, 123)
	b.pulse(1, "b", 0, 123)
	b.ticks(0, 3, detection.Hour)
	b.ticks(1, 20, detection.Second)
	if a, other := b.lastEnd("a"), b.lastEnd("b"); a != 110 || other != 120 {
		t.Fatalf("the windows end at %d and %d", a, other)
	}
}

func TestARoutersRepeatsChangeNothing(t *testing.T) {
	once := newBench(t)
	once.pulse(0, "a", 0, 600)
	once.apply()
	for _, rescores := range []bool{false, true} {
		twice := newBench(t)
		twice.state.rescores = rescores
		twice.pulse(0, "a", 0, 400)
		twice.offsets[0] = 100
		twice.writer.resume(0, 600, newYear+detection.Second)
		twice.writer.resume(0, 100, newYear) // From a router that was frozen.
		twice.pulse(0, "a", 100, 600)
		twice.apply()
		if diff := cmp.Diff(once.windows, twice.windows); diff != "" || len(once.windows) != 54 || twice.lates != nil {
			t.Fatalf("rescores %t: %d windows, late %v:\n%s", rescores, len(once.windows), twice.lates, diff)
		}
	}
}

func TestACheckpointKeepsWhatWaitsToBeScoredAgain(t *testing.T) {
	b := newBench(t)
	b.state.rescores = true
	b.pulse(0, "a", 100, 300)
	b.pulse(0, "b", 100, 300)
	b.pulse(0, "a", 50, 60)
	b.apply()
	b.state.people["a"].revision = 7
	want := b.state.people["a"].revisions
	b.restart()
	if overdue := b.state.overdue; len(overdue) != 1 || overdue[0].Pseudonym() != "a" || b.lates != nil {
		t.Fatalf("%d people wait, and %v are refused", len(overdue), b.lates)
	}
	if got := b.state.overdue[0].revisions; got.late.from != newYear+50*detection.Second || got.revision != 7 || got.saveAt != want.saveAt {
		t.Errorf("the checkpoint gives %+v, from %d on", got, got.late.from)
	}
}

func TestAReplacedReadingsTopicIsNotTakenForRepeats(t *testing.T) {
	b := newBench(t)
	b.pulse(0, "a", 0, 400)
	b.offsets[0] = 0
	b.writer.resume(0, 200, newYear)
	b.pulse(0, "a", 400, 600)
	if end := b.lastEnd("a"); end != 590 {
		t.Fatalf("the last window ends at %d", end)
	}
}

func TestALateReadingIsCountedAtItsPosition(t *testing.T) {
	b := newBench(t)
	b.pulse(0, "a", 10, 200)
	b.pulse(0, "a", 5, 6)
	if b.apply(); !slices.Equal(b.lates, []position{{offset: 190}}) {
		t.Fatalf("late: %v", b.lates)
	}
}

func TestACheckpointAtAnyRecordGivesTheSameWindows(t *testing.T) {
	straight, restarted := newBench(t), newBench(t)
	for second := 0; second < 900; second += 7 {
		for _, b := range []*bench{straight, restarted} {
			b.pulse(0, "a", second, second+7)
			if second < 400 {
				b.pulse(1, "b", second, second+7)
			}
			b.ticks(1, 1, detection.Second)
		}
		restarted.restart()
	}
	straight.apply()
	if diff := cmp.Diff(straight.windows, restarted.windows); diff != "" || straight.lastEnd("b") != 400 {
		t.Fatalf("b ends at %d:\n%s", straight.lastEnd("b"), diff)
	}
}

func TestAnErasedPersonIsForgottenForGood(t *testing.T) {
	const gone = "0123456789abcdef0123456789abcdef"
	b := newBench(t)
	b.pulse(0, gone, 0, 100)
	b.writer.event(&Event{Kind: EventErasure, Pseudonym: gone})
	b.restart()
	b.pulse(0, gone, 100, 300)
	b.writer.event(&Event{Kind: EventPreferences, ID: 9, Pseudonym: gone})
	b.ticks(0, 20, detection.Second)
	if end := b.lastEnd(gone); end != 90 || bytes.Contains(b.state.appendCheckpoint(nil, 1), []byte(gone)) {
		t.Fatalf("the last window ends at %d, or the checkpoint names the person", end)
	}
}

func TestOlderPreferencesDoNotUndoNewerOnes(t *testing.T) {
	const always = "name: always\nlevel: {start: 5, terms: {heart: 0 * hr}}\ninterventions:\n  - {when: level > 0, offer: [Light, Quiz], reason: Always., cooldown: 1m}\n"
	b := newBench(t)
	b.writer.event(&Event{Kind: EventActivation, Epoch: 2, Version: 2, Source: []byte(always), Zone: "UTC"})
	b.writer.event(&Event{Kind: EventPreferences, ID: 8, Pseudonym: "a", Preferences: detection.Preferences{{Selected: true, Rating: 5}}})
	b.restart()
	b.writer.event(&Event{Kind: EventPreferences, ID: 7, Pseudonym: "a", Preferences: detection.DefaultPreferences()})
	b.pulse(0, "a", 0, 900)
	b.apply()
	offered := map[rules.InterventionType]bool{}
	for _, w := range b.windows {
		offered[w.Intervention.Type] = true
	}
	if !offered[rules.Light] || offered[rules.Quiz] {
		t.Fatalf("offered %v", offered)
	}
}

func TestEveryDamageToACheckpointIsNoticed(t *testing.T) {
	b := newBench(t)
	b.pulse(0, "a", 0, 100)
	b.apply()
	data := b.state.appendCheckpoint(nil, 1)
	for at := 0; at < len(data); at += 97 {
		flipped := slices.Clone(data)
		flipped[at] ^= 0x10
		for _, damaged := range [][]byte{flipped, data[:at]} {
			if _, err := restoreCheckpoint(damaged, 1); !errors.Is(err, errDamagedCheckpoint) {
				t.Fatalf("damage at byte %d gave %v", at, err)
			}
		}
	}
	if _, err := restoreCheckpoint(data, 2); err == nil || !strings.Contains(err.Error(), "had 1 partitions and now has 2") {
		t.Fatalf("another partition count gave %v", err)
	}
}

// Stored checkpoints depend on these numbers.
func TestPeopleKeepTheirPartitions(t *testing.T) {
	var got []int
	for i := range 8 {
		got = append(got, partitionOf(fmt.Sprintf("%x0123456789abcdef0123456789abcde", i), 12))
	}
	if want := []int{4, 1, 10, 9, 11, 0, 4, 11}; !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func FuzzSamplesRecordsNeverPanic(f *testing.F) {
	b := newBench(f)
	b.apply()
	b.pulse(0, "a", 0, 3)
	b.ticks(0, 1, detection.Second)
	b.writer.event(&Event{Kind: EventErasure, Pseudonym: "b"})
	f.Add(b.cut()[0])
	f.Fuzz(func(t *testing.T, value []byte) {
		err := b.state.apply(0, value, 1, b)
		if err == nil && !bytes.HasPrefix(value, []byte{samplesMagic}) {
			t.Fatal("a foreign record was applied")
		}
	})
}

func TestSomeoneLongSilentLosesTheirBaselinesAndKeepsTheirPreferences(t *testing.T) {
	b := newBench(t)
	writeFixtureLog(b)
	b.offsets[0] = 720
	b.pulse(0, "recent", 3600, 3700)
	b.ticks(0, 20, detection.Second)
	b.apply()
	p := &partition{partitionState: b.state}
	d := detector{Worker: NewWorker(WorkerConfig{ResultRetention: 24 * time.Hour}), partitions: map[int]*partition{0: p}}
	if d.forgetSilent(newYear.UTC().Add(23 * time.Hour)); p.outdated {
		t.Fatal("somebody was forgotten early")
	}
	d.forgetSilent(newYear.UTC().Add(24*time.Hour + 30*time.Minute))
	data := b.state.appendCheckpoint(nil, 1)
	if !p.outdated || bytes.Contains(data, []byte("strap-strap")) || !bytes.Contains(data, []byte("strap-recent")) {
		t.Fatal("the next checkpoint does not hold just the recent signals")
	}
	fresh := b.state.engine.NewPerson("strap")
	fresh.SetPreferences(detection.Preferences{{Selected: true, Rating: 5}})
	if !bytes.Contains(data, b.state.engine.AppendPerson(nil, fresh)) {
		t.Error("more or less than the preferences is left")
	}
}
