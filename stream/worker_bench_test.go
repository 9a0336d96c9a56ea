//go:build unix

package stream

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
)

// counter is a sink that only counts.
type counter struct {
	windows, lates int
	emit           func(*detection.Window)
}

func (c *counter) emitter(*person) func(*detection.Window) { return c.emit }
func (c *counter) late(int, position, string, int)         { c.lates++ }
func (*counter) keep(*person, detection.Time, []byte)      {}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkWorker takes JSON records of 10,000 wearers through the router, the detector and the archive, with no
// Kafka and no store. An operation is a second of their readings, after a first minute that is not counted.
// Run it with -benchtime 40x, and compare the CPU time, which a busy machine disturbs less.
func BenchmarkWorker(b *testing.B) {
	b.Run("values", func(b *testing.B) { benchmarkWorker(b, false) })
	b.Run("packets", func(b *testing.B) { benchmarkWorker(b, true) })
}

func benchmarkWorker(b *testing.B, packets bool) {
	config := simulate.Config{Seed: 1, Wearers: 10_000}
	if !packets {
		config.AccRate = 1
	}
	crew, err := simulate.New(config)
	if err != nil {
		b.Fatal(err)
	}
	path := newWorkerPath(b, crew)
	var lines []byte
	var ends []int
	var spent time.Duration
	readings, at := 0, newYear
	second := func() {
		lines, ends = lines[:0], ends[:0]
		_ = crew.Generate(at, at+detection.Second, func(p *detection.Packet) error {
			single := *p
			if !packets && p.Type != detection.TypeRR {
				single.Rate, single.Values = 0, p.Values[:1]
			}
			if packets || p.Type != detection.TypeAcc {
				lines = AppendReading(lines, &single, builtIn)
				ends = append(ends, len(lines))
			}
			return nil
		})
		at += detection.Second
		began := cpuTime(b)
		path.take(lines, ends, at)
		spent, readings = spent+cpuTime(b)-began, readings+len(ends)
	}
	for range 60 {
		second()
	}
	spent, readings = 0, 0
	for b.Loop() {
		second()
	}
	if path.out.lates > 0 || len(path.router.journal.filling.refusals.rows) > 0 {
		b.Fatal("readings were refused")
	}
	b.ReportMetric(float64(spent)/float64(readings), "cpu-ns/reading")
	b.ReportMetric(float64(path.out.windows)/float64(b.N), "windows/op")
}

// workerPath is a worker's three stages, joined in memory.
type workerPath struct {
	b       *testing.B
	router  *router
	states  [DefaultPartitions]*partitionState
	archive archive
	out     counter
	record  record
}

func newWorkerPath(b *testing.B, crew *simulate.Crew) *workerPath {
	w := &workerPath{b: b, router: newRouter(NewWorker(WorkerConfig{}), DefaultPartitions)}
	w.out.emit = func(*detection.Window) { w.out.windows++ }
	routing := &Routing{Gateways: map[string]Gateway{}, Devices: map[string]Device{}, RulesSource: rules.DefaultSource()}
	for i, wearer := range crew.Wearers {
		routing.Gateways[wearer.Gateway] = Gateway{Site: wearer.Site, Active: true}
		routing.Devices[wearer.Device] = Device{Active: true, Claims: []Claim{{Pseudonym: fmt.Sprintf("%032x", i*7919)}}}
	}
	if err := w.router.routes.update(routing, DefaultPartitions); err != nil {
		b.Fatal(err)
	}
	w.router.decoder.setKinds(w.router.routes.kinds)
	w.router.source = &source{owed: make([]detection.Time, DefaultPartitions)}
	for partition := range w.states {
		w.states[partition] = newPartitionState()
		w.router.out[partition].event(&defaultRules)
	}
	return w
}

func (w *workerPath) take(lines []byte, ends []int, now detection.Time) {
	start := 0
	w.router.clock = now
	for _, end := range ends {
		w.record.offset, w.record.value, start = w.record.offset+1, lines[start:end], end
		w.router.decodeRecord(&w.record)
	}
	w.router.routeDecoded()
	for partition, state := range w.states {
		for _, value := range w.router.out[partition].records() {
			if err := state.apply(0, value, DefaultPartitions, &w.out); err != nil {
				w.b.Fatal(err)
			}
			if err := w.archive.add(partition, value); err != nil {
				w.b.Fatal(err)
			}
		}
		if w.router.out[partition].reset(); w.archive.chunks.Size() >= DefaultPartitions*stretchBytes {
			w.archive.chunks.Reset()
		}
	}
}
