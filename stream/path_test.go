package stream

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
)

// BenchmarkDecodeAndWindow takes JSON records of one reading each through the decoder, the windows and the default
// rules, on one core. An operation is a reading.
func BenchmarkDecodeAndWindow(b *testing.B) {
	for name, kit := range map[string]simulate.Kit{"single values": simulate.PulseOnly, "wristband packets": simulate.Wristband} {
		b.Run(name, func(b *testing.B) { benchmarkPath(b, kit) })
	}
}

func benchmarkPath(b *testing.B, kit simulate.Kit) {
	const wearers, span = 100, 20 * detection.Minute
	crew, err := simulate.New(simulate.Config{Seed: 1, Wearers: wearers, Kits: []simulate.Kit{kit}})
	if err != nil {
		b.Fatal(err)
	}
	// The records lie one after the other, as they do in an answer of the broker.
	var lines []byte
	_ = crew.Generate(newYear, newYear+span, func(p *detection.Packet) error {
		lines = append(AppendReading(lines, p, builtIn), '\n')
		return nil
	})
	records := slices.Collect(bytes.Lines(lines))
	engine := detection.NewEngine(detection.Activation{Epoch: 1, Rules: rules.Default(), Zone: time.UTC})
	people := map[string]*detection.Person{}
	for _, w := range crew.Wearers {
		people[w.Device] = engine.NewPerson(w.Name)
	}
	decoder, next, levels := NewDecoder(builtIn), 0, 0
	emit := func(w *detection.Window) {
		if w.State.HasLevel() {
			levels++
		}
	}
	accept := func(_ int, p *detection.Packet) {
		// Each pass through the records follows the one before it in time.
		p.Time += detection.Time(next/len(records)) * span
		if p.Seq != detection.NoSeq {
			p.Seq += int64(next / len(records) * len(records))
		}
		if engine.Add(people[p.Device], p, emit) > 0 {
			b.Fatal("a reading was late")
		}
	}
	refuse := func(f Fault) { b.Fatal(f) }
	for ; next < len(records); next++ {
		decoder.Decode(records[next], accept, refuse)
	}
	b.ReportAllocs()
	for b.Loop() {
		decoder.Decode(records[next%len(records)], accept, refuse)
		next++
	}
	if levels == 0 {
		b.Fatal("no window had a level")
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "readings/s")
}
