package analytics

import (
	_ "embed"
	"fmt"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
)

//go:embed testdata/simulated_day.sql
var simulatedDay string

// BenchmarkHundredMillionWindows needs about 300 MB of disk, and a few minutes to fill it.
func BenchmarkHundredMillionWindows(b *testing.B) {
	const days = 35
	s, ctx := open(b), b.Context()
	first := morning - 8*detection.Hour - 3*fullDay
	now := (first + days*fullDay).UTC()
	zone, err := time.LoadLocation("Europe/Berlin")
	check(b, err)
	for day := range detection.Time(days) {
		check(b, s.conn.Exec(ctx, simulatedDay, params{"day": first + day*fullDay}.named()...))
	}
	check(b, s.conn.Exec(ctx, `INSERT INTO interventions (person, time, type, group_name)
		SELECT person, time, intervention, group_name FROM windows WHERE intervention > 0`))
	check(b, s.conn.Exec(ctx, `INSERT INTO taken (person, time, type, offered)
		SELECT person, time, type, time FROM interventions WHERE type % 2 = 0`))
	start := time.Now()
	check(b, s.RollUp(ctx, zone, now))
	b.Logf("%d windows, first rolled up in %v", count(b, s, "windows"), time.Since(start).Round(time.Millisecond))

	// Five weeks were written in minutes. An installation has no such backlog of merges.
	for calm := 0; calm < 5; time.Sleep(time.Second) {
		if calm++; count(b, s, "system.merges") > 0 {
			calm = 0
		}
	}

	measure := func(name string, run func(*testing.B)) {
		b.Run(name, func(b *testing.B) {
			before := serverCPU(b, s)
			run(b)
			b.ReportMetric((serverCPU(b, s)-before)/1e6/float64(b.N), "server-cpu-ms/op")
		})
	}
	person := func(i int) string { return fmt.Sprintf("%032d", i*37%1000) }
	measure("month", func(b *testing.B) {
		q := StatisticsQuery{From: time.Date(2026, 3, 1, 0, 0, 0, 0, zone), To: time.Date(2026, 3, 31, 0, 0, 0, 0, zone), Zone: zone, Now: now}
		q.Change = q.From.AddDate(0, 0, 14)
		for i := 0; b.Loop(); i++ {
			q.Erased = []string{person(i)}
			answer, err := s.Statistics(ctx, q)
			check(b, err)
			equal(b, "groups and hours", []int{len(answer.Groups), len(points(answer.Answer("hour_of_day"), 0))}, []int{20, 24})
		}
	})
	measure("day", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			from := first + detection.Time(1+i%30)*fullDay - detection.Hour
			levels, err := s.Levels(ctx, person(i), from, from+fullDay, 5000)
			if err != nil || len(levels) < 2000 {
				b.Fatal(len(levels), err)
			}
		}
	})
	measure("latest", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			if w, err := s.LatestWindow(ctx, person(i)); w == nil {
				b.Fatal(err)
			}
		}
	})
	measure("idle roll-up", func(b *testing.B) {
		for b.Loop() {
			check(b, s.RollUp(ctx, zone, now))
		}
	})
}
