package demo

import (
	"bytes"
	"context"
	_ "embed" // for taken.sql
	"math/rand/v2"
	"regexp"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

const (
	historyDays = 14
	day         = 24 * detection.Hour
	// Past readings come in long packets, and past air at long intervals, which makes them cheap.
	pastPacketSeconds = 30
	pastAirInterval   = 4 * detection.Minute
)

//go:embed taken.sql
var takenSQL string

// coarseRules gives the default rules with one window a minute, and without their tests, which need finer steps.
func coarseRules() []byte {
	source, _, _ := bytes.Cut(rules.DefaultSource(), []byte("\ntests:"))
	return regexp.MustCompile(`(?m)^step:.*$`).ReplaceAll(source, []byte("step: 60s"))
}

// makeHistory sends the shifts of the last two weeks up to a time, and waits until they are stored. They are
// scored by a second version of the default rules, which has a sixth of the windows.
func (d *Demo) makeHistory(ctx context.Context, until detection.Time, line *progress.Line) error {
	usual, err := d.Registry.ActiveVersion(ctx)
	if err != nil {
		return err
	}
	coarse, err := d.Registry.AddRuleset(ctx, registry.Ruleset{
		Name: rules.Default().Name, Author: author, Note: "One window a minute, for the simulated history",
		Source: coarseRules(),
	})
	if err != nil {
		return err
	}
	if _, err := d.Registry.Activate(ctx, coarse.Version, time.Time{}, author); err != nil {
		return err
	}
	if err := d.sendShifts(ctx, until, line); err != nil {
		return err
	}
	line.Printf("Scoring the last simulated shifts")
	if err := d.Kafka.Drain(ctx); err != nil {
		return err
	}
	if _, err := d.Registry.Activate(ctx, usual, time.Time{}, author); err != nil {
		return err
	}
	return d.reportTaken(ctx)
}

func (d *Demo) sendShifts(ctx context.Context, until detection.Time, line *progress.Line) error {
	batcher := client.NewBatcher(d.producer, detection.KindsWith(nil))
	send := func(p *detection.Packet) error { return batcher.Add(ctx, p) }
	today := detection.TimeOf(time.Now()) / day * day
	for past := range historyDays {
		line.Printf("Simulating two weeks of shifts: day %d of %d", past+1, historyDays)
		date := today - detection.Time(historyDays-past)*day
		for g := range groups {
			s := planShift(g, past, date)
			for i := g * groupSize; i < (g+1)*groupSize; i++ {
				if err := crew[i].work(s, until, send); err != nil {
					return err
				}
			}
		}
	}
	return batcher.Flush(ctx)
}

// shift is one day of one group.
type shift struct {
	start detection.Time
	hours [shiftHours]simulate.Condition
	dice  *rand.Rand
}

func planShift(g, past int, date detection.Time) *shift {
	group := &groups[g]
	s := &shift{dice: rand.New(rand.NewPCG(uint64(g), uint64(past)))} //nolint:gosec // The demo is meant to repeat.
	s.start = date + detection.Time(group.starts[past%len(group.starts)])*detection.Hour
	for hour, tendency := range group.hours {
		if s.hours[hour] = simulate.Usual; s.dice.Float64() < tendency.share {
			s.hours[hour] = tendency.condition
		}
	}
	return s
}

// script draws what one person goes through in the shift.
func (s *shift) script() (script []simulate.Episode) {
	minutes := func(least, most int) detection.Time {
		return detection.Time(least+s.dice.IntN(most-least+1)) * detection.Minute
	}
	for hour, condition := range s.hours {
		from, length := s.start+detection.Time(hour)*detection.Hour+minutes(20, 35), minutes(5, 14)
		if condition == simulate.Underload {
			length = minutes(9, 16)
		}
		if s.dice.Float64() < 0.92 {
			script = append(script, episode(condition, from, length))
		}
	}
	return script
}

// work gives a member's readings of a shift. Their site's air goes through the same gateway, so that the two stay
// in step however fast they are sent.
func (m *member) work(s *shift, until detection.Time, send func(*detection.Packet) error) error {
	body, err := m.body(pastPacketSeconds, s.script())
	if err != nil {
		return err
	}
	end := min(s.start+shiftHours*detection.Hour, until)
	for t := s.start; t < end; t += pastAirInterval {
		if err := m.airAt(t, s.hours[(t-s.start)/detection.Hour]).emit(m.Place, t, send); err != nil {
			return err
		}
		if err := body.Generate(t, min(t+pastAirInterval, end), send); err != nil {
			return err
		}
	}
	return nil
}

func (d *Demo) reportTaken(ctx context.Context) error {
	options, err := clickhouse.ParseDSN(d.ClickHouseDSN)
	if err != nil {
		return err
	}
	db := clickhouse.OpenDB(options)
	defer db.Close()
	for statement := range strings.SplitSeq(takenSQL, ";") {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}
