package detection_test

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// loopLength is the time after which a workload repeats.
const loopLength = 10 * minute

func workloads() map[string][]detection.Packet {
	r := rand.New(rand.NewPCG(1, 1))
	noisy := func(mean, size float64) func(float64) float64 {
		return func(t float64) float64 { return mean + size*(sine(1.0/600, t)+r.NormFloat64()/2) }
	}
	heart := sampled("band", "hr", 0, loopLength, 1, noisy(70, 8))
	rr := beats("band", 0, modulated(599, func(t float64) float64 { return 850 + 40*sine(0.25, t) + 40*sine(0.11, t) })...)
	return map[string][]detection.Packet{
		"pulse": heart,
		"beats": rr,
		"wristband": merged(heart, rr,
			sampled("band", "eda", 0, loopLength, 4, noisy(2, 0.05)), sampled("band", "skin_temp", 0, loopLength, 4, noisy(33, 0.1)),
			shaken(0, loopLength, func(float64) (x, y, z float64) { return r.NormFloat64() / 50, r.NormFloat64() / 50, 0 })),
	}
}

// crowd sends a workload to many people in turn, over and over.
type crowd struct {
	engine        *detection.Engine
	people        []*detection.Person
	packets       []detection.Packet
	packet        detection.Packet
	person, next  int
	offset        detection.Time
	windows, late int
	emit          func(*detection.Window)
}

// newCrowd gives people who are in the steady state.
func newCrowd(people int, packets []detection.Packet) *crowd {
	c := &crowd{engine: detection.NewEngine(detection.Activation{Rules: rules.Default()}), packets: packets}
	c.emit = func(*detection.Window) { c.windows++ }
	for range people {
		c.people = append(c.people, c.engine.NewPerson("0123456789abcdef0123456789abcdef"))
	}
	for range people * len(packets) {
		c.send()
	}
	c.windows = 0
	return c
}

func (c *crowd) send() {
	if c.person == 0 {
		c.packet = c.packets[c.next]
		c.packet.Time += c.offset
		if c.next++; c.next == len(c.packets) {
			c.next, c.offset = 0, c.offset+loopLength
		}
	}
	c.late += c.engine.Add(c.people[c.person], &c.packet, c.emit)
	if c.person++; c.person == len(c.people) {
		c.person = 0
	}
}

func TestTheSteadyStateDoesNotAllocate(t *testing.T) {
	for name, packets := range workloads() {
		c := newCrowd(1, packets)
		allocations := testing.AllocsPerRun(1, func() {
			for range packets {
				c.send()
			}
		})
		if allocations != 0 || c.windows != 120 || c.late != 0 {
			t.Errorf("%s: %v allocations in %d windows, %d late", name, allocations, c.windows, c.late)
		}
	}
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkAdd times a packet, with its share of windows and rules, among 1,000 people.
func BenchmarkAdd(b *testing.B) {
	all := workloads()
	for _, name := range []string{"pulse", "beats", "wristband"} {
		b.Run(name, func(b *testing.B) {
			const people = 1000
			before := heapInUse()
			c := newCrowd(people, all[name])
			state := heapInUse() - before
			b.ReportAllocs()
			for b.Loop() {
				c.send()
			}
			b.ReportMetric(state/people, "B/person")
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "packets/s")
		})
	}
}

func BenchmarkRestorePerson(b *testing.B) {
	c := newCrowd(1, workloads()["wristband"])
	saved := c.engine.AppendPerson(nil, c.people[0])
	for b.Loop() {
		if _, err := c.engine.RestorePerson(saved); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(len(saved)), "B/snapshot")
}
