package study

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"runtime/metrics"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

func BenchmarkBacktestOfThreeStudies(b *testing.B) {
	for b.Loop() {
		var studies []*Study
		for _, name := range []string{"stress-exercise", "stress-predict", "drowsiness"} {
			study, err := Load(shared.Path(b, "studies/"+name), recording.Options{})
			if err != nil {
				b.Fatal(err)
			}
			studies = append(studies, study)
		}
		if _, err := (Backtest{Rules: rules.Default()}).Run(b.Context(), studies...); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkScoringADay reads and scores 24 hours of a simulated wristband, and reports the most memory that Go held.
func BenchmarkScoringADay(b *testing.B) {
	kinds := detection.KindsWith(nil)
	b.Run("JSON Lines", func(b *testing.B) {
		scoreDay(b, "", func(out io.Writer, p *detection.Packet) {
			fmt.Fprintf(out, "%s\n", stream.AppendReading(nil, p, kinds))
		})
	})
	b.Run("long CSV", func(b *testing.B) { // A second's rows of one type come together, so they are not in time order.
		scoreDay(b, "time,type,value,unit\n", func(out io.Writer, p *detection.Packet) {
			for i, value := range p.Values {
				at := p.SampleTime(i * p.Samples() / len(p.Values))
				fmt.Fprintf(out, "%d,%s,%v,%s\n", at, p.Type, value, kinds.Find(p.Type).Units[0].Name)
			}
		})
	})
}

func scoreDay(b *testing.B, header string, write func(io.Writer, *detection.Packet)) {
	file, err := os.Create(filepath.Join(b.TempDir(), "day"))
	if err != nil {
		b.Fatal(err)
	}
	out := bufio.NewWriter(file)
	fmt.Fprint(out, header)
	crew, _ := simulate.New(simulate.Config{Wearers: 1, RandomEpisodes: 1})
	_ = crew.Generate(morning, morning+24*detection.Hour, func(p *detection.Packet) error { write(out, p); return nil })
	if out.Flush() != nil || file.Close() != nil {
		b.Fatal("the recording could not be written")
	}
	debug.FreeOSMemory()
	var peak uint64
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	watch := func() {
		metrics.Read(samples)
		peak = max(peak, samples[0].Value.Uint64()-samples[1].Value.Uint64())
	}
	for b.Loop() {
		rec, err := recording.Open(b.Context(), file.Name(), recording.Options{Progress: func(int64, int64) { watch() }})
		if err != nil {
			b.Fatal(err)
		}
		windows := 0
		err = Score(b.Context(), rec, rules.Default(), nil, func(*detection.Window) error { windows++; watch(); return nil })
		if rec.Close(); err != nil || windows < 8600 || rec.Notes != nil {
			b.Fatal(windows, rec.Notes, err)
		}
	}
	b.ReportMetric(float64(peak)/1e6, "peak-MB")
}
