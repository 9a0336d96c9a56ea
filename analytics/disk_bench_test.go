package analytics

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/store/chunk"
	"github.com/transsafe/transsafe/rules"
)

// storeStudies stores and scores the public wristband recordings as if all had been made on one morning, and
// gives their length in shifts of eight hours.
func storeStudies(b *testing.B, s *Store) (shifts float64) {
	paths, err := filepath.Glob(filepath.Join(shared.Path(b, "studies"), "stress-*", "*.zip"))
	check(b, err)
	readings, windows := s.NewReadings(), s.NewWindows()
	var chunks []*chunk.Chunk
	for i, path := range paths {
		rec, err := recording.Open(b.Context(), path, recording.Options{})
		check(b, err)
		pseudonym := fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, i)))[:32]
		engine := detection.NewEngine(detection.Activation{Epoch: 1, Version: 1, Rules: rules.Default(), Zone: time.UTC})
		person := engine.NewPerson(pseudonym)
		place := detection.Place{Gateway: fmt.Sprint("cab-", i), Site: fmt.Sprint("cab-", i), Group: "north"}
		device := fmt.Sprint("e4-", i)
		var due detection.Time
		check(b, rec.Each(func(p *detection.Packet) error {
			p.Place, p.Device, p.Time = place, device, p.Time-rec.First+morning
			if p.Time >= due { // As the archive does.
				due, chunks, readings = p.Time+detection.Minute, append(chunks, readings.chunks.Chunks()...), s.NewReadings()
			}
			readings.Add(pseudonym, p)
			engine.Add(person, p, windows.Add)
			return nil
		}))
		engine.Flush(person, windows.Add)
		shifts += float64(rec.Last-rec.First) / float64(8*detection.Hour)
		rec.Close()
	}
	check(b, s.WriteChunks(b.Context(), append(chunks, readings.chunks.Chunks()...)))
	check(b, windows.Flush(b.Context()))
	return shifts
}

func bytesOnDisk(b *testing.B, s *Store, table string) float64 {
	return float64(selectAll[uint64](b, s, "SELECT sum(bytes_on_disk) FROM system.parts WHERE database = currentDatabase() AND active AND table = '"+table+"'")[0])
}

// BenchmarkDisk reports what real recordings take up, and what the largest columns would with other codecs.
// Run it with -benchtime 1x.
func BenchmarkDisk(b *testing.B) {
	s := open(b)
	shifts := storeStudies(b, s)
	b.Logf("%.0f hours, %d readings, %d windows", 8*shifts, selectAll[int64](b, s, "SELECT sum(packets) FROM reading_chunks")[0], count(b, s, "windows"))
	for _, table := range []string{"reading_chunks", "windows"} {
		b.Run(table, func(b *testing.B) {
			for b.Loop() {
				check(b, s.conn.Exec(b.Context(), "OPTIMIZE TABLE "+table+" FINAL"))
			}
			b.ReportMetric(bytesOnDisk(b, s, table)/float64(count(b, s, table)), "B/row")
			b.ReportMetric(bytesOnDisk(b, s, table)/shifts/1e6, "MB/shift")
		})
	}

	floats := []string{"LZ4", "ZSTD(1)", "ZSTD(3)", "ZSTD(9)", "Gorilla(4), ZSTD(1)", "Delta(4), ZSTD(1)", "FPC(12, 4), ZSTD(1)"}
	for _, c := range []struct {
		table, column, typ string
		codecs             []string
	}{
		{"reading_chunks", "data", "String", []string{"NONE", "LZ4", "ZSTD(1)", "ZSTD(3)"}},
		{"windows", "feature_values", "Array(Float32)", floats},
		{"windows", "reason", "String", []string{"LZ4", "ZSTD(1)"}},
	} {
		rows := float64(count(b, s, c.table))
		for _, codec := range c.codecs {
			b.Run(c.column+"/"+codec, func(b *testing.B) {
				before := serverCPU(b, s)
				for b.Loop() {
					check(b, s.conn.Exec(b.Context(), fmt.Sprintf(
						"CREATE OR REPLACE TABLE trial (value %s CODEC(%s)) ENGINE = MergeTree ORDER BY ()", c.typ, codec)))
					check(b, s.conn.Exec(b.Context(), fmt.Sprintf("INSERT INTO trial SELECT %s FROM %s SETTINGS max_threads = 1", c.column, c.table)))
				}
				b.ReportMetric((serverCPU(b, s)-before)/rows/float64(b.N), "server-cpu-ns/row")
				b.ReportMetric(bytesOnDisk(b, s, "trial")/rows, "B/row")
			})
		}
	}
}
