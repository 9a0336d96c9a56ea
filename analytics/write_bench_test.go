package analytics

import (
	"fmt"
	"testing"

	"github.com/transsafe/transsafe/detection"
)

// serverCPU gives the nanoseconds that ClickHouse has spent on queries and merges so far.
func serverCPU(b *testing.B, s *Store) float64 {
	return 1000 * float64(selectAll[uint64](b, s,
		"SELECT sum(value) FROM system.events WHERE event IN ('UserTimeMicroseconds', 'SystemTimeMicroseconds')")[0])
}

// BenchmarkReadings stores batches of a minute from 1,000 wearers. An operation is a batch, and "fill" is all but sending it.
func BenchmarkReadings(b *testing.B) {
	for _, shape := range []struct {
		name    string
		seconds int
		samples map[string]int
	}{
		{"single values", 60, map[string]int{detection.TypeHR: 1}},
		{"wristband", 60, map[string]int{detection.TypeHR: 1, detection.TypeEDA: 4, detection.TypeSkinTemp: 4, detection.TypeAcc: 96}},
	} {
		var people []string
		var packets []detection.Packet
		for wearer := range 1000 {
			for typ, samples := range shape.samples {
				p := pulse(fmt.Sprint("band-", wearer), morning, 0)
				p.Gateway, p.Type, p.Values = fmt.Sprint("cab-", wearer), typ, nil
				for _, random := range noise(samples + wearer)[:samples] {
					p.Values = append(p.Values, float32(random%8)/64)
				}
				people, packets = append(people, fmt.Sprintf("%032x", wearer)), append(packets, p)
			}
		}
		fill := func(batch *Readings) {
			for range shape.seconds {
				for i := range packets {
					packets[i].Time += detection.Second
					batch.Add(people[i], &packets[i])
				}
			}
		}
		rows := float64(shape.seconds * len(packets))
		b.Run(shape.name+"/fill", func(b *testing.B) {
			batch := new(Store).NewReadings()
			b.ReportAllocs()
			for b.Loop() {
				fill(batch)
				batch.chunks.Reset()
			}
			b.ReportMetric(float64(b.Elapsed())/rows/float64(b.N), "ns/reading")
		})
		b.Run(shape.name+"/store", func(b *testing.B) {
			s := open(b)
			batch, before := s.NewReadings(), serverCPU(b, s)
			b.ReportAllocs()
			for b.Loop() {
				fill(batch)
				check(b, batch.Flush(b.Context()))
			}
			b.ReportMetric(rows*float64(b.N)/b.Elapsed().Seconds(), "readings/s")
			b.ReportMetric((serverCPU(b, s)-before)/rows/float64(b.N), "server-cpu-ns/reading")
		})
	}
}

// BenchmarkWindows stores a window of each of 2,500 wearers at a time.
func BenchmarkWindows(b *testing.B) {
	const wearers = 2500
	s := open(b)
	var windows []detection.Window
	for wearer := range wearers {
		w := explained(fmt.Sprintf("%x", noise(16 + wearer)[:16]), morning)
		w.Gateway, w.Site, w.Intervention = fmt.Sprint("cab-", wearer), fmt.Sprint("tram-", wearer), detection.Intervention{}
		for i, random := range noise(100 + wearer)[:30] {
			w.Features = append(w.Features, detection.Value{Name: fmt.Sprint("feature_", i), Value: float64(random)})
		}
		windows = append(windows, w)
	}
	batch, before := s.NewWindows(), serverCPU(b, s)
	for b.Loop() {
		for i := range windows {
			w := &windows[i]
			w.Start, w.End = w.Start+w.Step, w.End+w.Step
			for j := range w.Features {
				w.Features[j].Value *= 1.001
			}
			batch.Add(w)
		}
		check(b, batch.Flush(b.Context()))
	}
	b.ReportMetric((serverCPU(b, s)-before)/wearers/float64(b.N), "server-cpu-ns/window")
}

func BenchmarkCheckpoint(b *testing.B) {
	s, data := open(b), noise(200<<20)
	b.Run("save", func(b *testing.B) {
		b.SetBytes(int64(len(data)))
		for b.Loop() {
			check(b, s.DropCheckpoint(b.Context(), 0, 1))
			check(b, s.SaveCheckpoint(b.Context(), 0, 1, data))
		}
	})
	b.Run("load", func(b *testing.B) {
		check(b, s.SaveCheckpoint(b.Context(), 1, 1, data))
		b.SetBytes(int64(len(data)))
		for b.Loop() {
			_, err := s.LoadCheckpoint(b.Context(), 1, 1)
			check(b, err)
		}
	})
}
