package main

import (
	"bufio"
	"context"
	_ "embed" // For the ruleset.
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

//go:embed latency.yaml
var latencyRules []byte

type latencyCommand struct {
	Wearers  int           `default:"1000" help:"Size of the crew, each with an app that listens (default: ${default})."`
	Duration time.Duration `default:"20s" help:"Length of a round (default: ${default})."`
	repeating
	profiling
}

// stopwatch is a publisher that notes when the reading that triggers an intervention leaves, and when the event
// arrives. Interventions are known by their ids.
type stopwatch struct {
	client.Publisher
	// due lists those whose readings go with the next call. Only the generator touches it.
	due []string

	mu            sync.Mutex
	sent, arrived map[string]time.Time
}

// Publish implements client.Publisher.
func (s *stopwatch) Publish(ctx context.Context, records ...stream.Record) error {
	s.mu.Lock()
	now := time.Now()
	for _, id := range s.due {
		s.sent[id] = now
	}
	s.due = s.due[:0]
	s.mu.Unlock()
	return s.Publisher.Publish(ctx, records...)
}

func (s *stopwatch) listen(events io.ReadCloser) {
	defer events.Close()
	for lines := bufio.NewScanner(events); lines.Scan(); {
		if id, ok := strings.CutPrefix(lines.Text(), "id: "); ok {
			now := time.Now()
			s.mu.Lock()
			s.arrived[id] = now
			s.mu.Unlock()
		}
	}
}

// delays gives the times taken, in the order of sending, and the number of events that have not arrived.
func (s *stopwatch) delays() (delays []time.Duration, missing int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range slices.SortedFunc(maps.Keys(s.sent), func(a, b string) int { return s.sent[a].Compare(s.sent[b]) }) {
		if arrived, ok := s.arrived[id]; ok {
			delays = append(delays, arrived.Sub(s.sent[id]))
		}
	}
	return delays, len(s.sent) - len(delays)
}

// Run gives the crew a few minutes of history and goes on live. Scoring the same packets here tells which of
// them closes a window. All gateways send at the same instant, so everyone's windows close at once.
func (c *latencyCommand) Run(ctx context.Context, l *lab) error {
	const history, settling = 180, 10 * time.Second
	ruleset, err := rules.Parse(latencyRules)
	if err != nil {
		return err
	}
	w, err := newWorkload(packets, c.Wearers, history)
	if err != nil {
		return err
	}
	in, err := l.installNew(ctx, w, latencyRules, c.args()...)
	if err != nil {
		return err
	}
	defer in.remove()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	watch := &stopwatch{Publisher: in.producer, sent: map[string]time.Time{}, arrived: map[string]time.Time{}}
	pseudonyms := map[string]string{}
	for i, token := range in.tokens {
		events, err := in.get(ctx, "/api/v1/notifications/stream", token)
		if err != nil {
			return err
		}
		go watch.listen(events)
		pseudonyms[w.crew.Wearers[i].Device] = in.people[i].Pseudonym
	}

	length := time.Duration(c.Rounds) * c.Duration
	l.say("sending for %s", settling+length)
	batcher, scorer := client.NewBatcher(watch, kinds), newOffline(ruleset, w.crew.Wearers)
	from := detection.TimeOf(time.Now().Add(settling))
	if err := w.crew.Run(ctx, w.from, from+detection.SpanOf(length), func(p *detection.Packet) error {
		scorer.add(p, func(closed *detection.Window) {
			if p.Time >= from && closed.Intervention.Type != rules.NoIntervention {
				watch.due = append(watch.due, detection.InterventionID(pseudonyms[p.Device], closed.End))
			}
		})
		return batcher.Add(ctx, p)
	}, func(detection.Time, bool) error { return batcher.Flush(ctx) }); err != nil {
		return err
	}
	var delays []time.Duration
	if err := persist(ctx, func() (err error) {
		var missing int
		if delays, missing = watch.delays(); missing > 0 {
			err = fmt.Errorf("%d events have not arrived, and %d have", missing, len(delays))
		}
		return err
	}); err != nil {
		return err
	}
	if len(delays) == 0 {
		return errors.New("no window closed; measure for longer")
	}
	rounds := slices.Collect(slices.Chunk(delays, (len(delays)+c.Rounds-1)/c.Rounds))
	at := func(percent int) string {
		return spreadOf(rounds, func(round []time.Duration) float64 {
			return 1000 * slices.Sorted(slices.Values(round))[(len(round)*percent+99)/100-1].Seconds()
		}).show(rounded)
	}
	t := newTable("Wearers", "Events", "Median, ms", "p99, ms", "Slowest of all, ms")
	t.add(grouped(c.Wearers), grouped(len(delays)), at(50), at(99), grouped(slices.Max(delays).Milliseconds()))
	_, err = fmt.Fprint(l.out, t)
	return err
}
