package stream

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
)

var writeFixtures = flag.Bool("write-fixtures", false, "write the fixtures of the current formats, if there are none")

// The fixtures' own rules, so that what is expected of them does not change with the default ruleset.
const fixtureRules = `name: fixture
level:
  start: 5
  terms:
    heart: 0.1 * (hr - baseline.hr)
states:
  overload: {enter: level >= 7, leave: level < 6}
interventions:
  - {when: state == "overload", offer: [Breathing, Light], reason: A fast pulse., cooldown: 1h}
`

// writeFixtureLog writes every kind of entry: ten calm minutes and two of overload for "strap", which has opted into
// Light, a simulated wristband with its environment, and an erasure.
func writeFixtureLog(b *bench) {
	b.writer = samplesWriter{partitions: 1}
	b.writer.event(&Event{Kind: EventActivation, Epoch: 1, Version: 3, Source: []byte(fixtureRules), Zone: "Europe/Berlin"})
	b.writer.event(&Event{Kind: EventPreferences, ID: 4, Pseudonym: "strap", Preferences: detection.Preferences{{Selected: true, Rating: 5}}})
	b.writer.event(&Event{Kind: EventErasure, Pseudonym: "gone"})
	b.writer.resume(0, 0, newYear)
	b.pulse(0, "strap", 0, 600)
	b.fastPulse(600, 720)
	crew, _ := simulate.New(simulate.Config{Seed: 1, Wearers: 1, Environment: true})
	band := encodeWearer("band", "e4")
	_ = crew.Generate(newYear+650*detection.Second, newYear+720*detection.Second, func(p *detection.Packet) error {
		wearer := band
		if p.Device == "" {
			wearer = nobody
		}
		b.offsets[1]++
		b.writer.packet(1, position{offset: b.offsets[1]}, wearer, cab, p)
		return nil
	})
	b.ticks(0, 2, detection.Second)
}

func (b *bench) fastPulse(from, to int) {
	wearer := encodeWearer("strap", "strap-strap")
	for second := from; second < to; second++ {
		bpm := float32(110)
		if second >= 720 {
			bpm += float32(second % 2) // The fixtures' constant pulse has come to count as stuck.
		}
		b.writer.packet(0, position{offset: int64(second)}, wearer, cab, &detection.Packet{
			Type: "hr", Time: newYear + detection.Time(second)*detection.Second, Seq: detection.NoSeq, Values: []float32{bpm},
		})
	}
}

func fixture(t *testing.T, name string, version, current int, generate func() []byte) []byte {
	t.Helper()
	path := fmt.Sprintf("testdata/%s_%d.bin", name, version)
	if _, err := os.Stat(path); err != nil && *writeFixtures && version == current {
		if err := os.WriteFile(path, generate(), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatalf("%v; a new format gets its fixture from -write-fixtures", err)
	}
	return data
}

// checkFixtureState goes on from the fixture's log, and looks at what its state must have kept.
func checkFixtureState(b *bench) {
	b.t.Helper()
	b.windows = nil
	b.fastPulse(700, 860)
	b.offsets[0] = 860
	b.pulse(0, "gone", 0, 200)
	b.ticks(1, 20, detection.Second)
	if strap, band, gone := b.lastEnd("strap"), b.lastEnd("band"), b.lastEnd("gone"); strap != 850 || gone != 0 || b.lates != nil || b.state.people["band"] == nil {
		b.t.Fatalf("windows end at %d, %d and %d, and %v were late", strap, band, gone, b.lates)
	}
	for _, w := range b.windows {
		_, hasCO2 := w.Feature("co2")
		if hour, _ := w.Feature("hour"); w.Person == "strap" && w.End >= newYear+800*detection.Second &&
			(w.State != rules.Overload || w.Version != 3 || w.Intervention.Type != rules.NoIntervention || !hasCO2 || int(hour) != 1) {
			b.t.Fatalf("the baseline, the cooldown, the rules, the zone or the environment was lost: %+v", w)
		}
	}
}

func TestSamplesOfEveryFormatStillOpen(t *testing.T) {
	for version := 1; version <= samplesVersion; version++ {
		b := newBench(t)
		data := fixture(t, "samples", version, samplesVersion, func() []byte {
			writeFixtureLog(b)
			return b.cut()[0]
		})
		b.cut()
		b.apply(data)
		offered := map[rules.InterventionType]int{}
		for _, w := range b.windows {
			offered[w.Intervention.Type]++
		}
		if offered[rules.Light] != 1 {
			t.Fatalf("format %d: offered %v", version, offered)
		}
		checkFixtureState(b)
	}
}

func TestCheckpointsOfEveryFormatStillOpen(t *testing.T) {
	for version := 1; version <= checkpointVersion; version++ {
		data := fixture(t, "checkpoint", version, checkpointVersion, func() []byte {
			b := newBench(t)
			writeFixtureLog(b)
			b.apply()
			return b.state.appendCheckpoint(nil, 1)
		})
		b := newBench(t)
		b.cut()
		var err error
		if b.state, err = restoreCheckpoint(data, 1); err != nil {
			t.Fatalf("format %d: %v", version, err)
		}
		checkFixtureState(b)
	}
}
