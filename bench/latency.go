package main

import (
	"bufio"
	"context"
	_ "embed" // For the ruleset.
	"errors"
	"fmt"
	"io"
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

const latencyTarget = 500 * time.Millisecond

type latencyCommand struct {
	Wearers  int           `default:"1000" help:"Size of the crew, each with an app that listens (default: ${default})."`
	Duration time.Duration `default:"2m" help:"How long to measure (default: ${default})."`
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

// delays gives the times taken, in order, and the number of events that have not arrived.
func (s *stopwatch) delays() (delays []time.Duration, missing int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, sent := range s.sent {
		if arrived, ok := s.arrived[id]; ok {
			delays = append(delays, arrived.Sub(sent))
		}
	}
	slices.Sort(delays)
	return delays, len(s.sent) - len(delays)
}

// Run gives the crew a few minutes of history and goes on live. Scoring the same packets here tells which of
// them closes a window. All gateways send at the same instant, so everyone's windows close at once.
func (c *latencyCommand) Run(ctx context.Context, l *lab) error {
	const history, settling = 180, 15 * time.Second
	ruleset, err := rules.Parse(latencyRules)
	if err != nil {
		return err
	}
	w, err := newWorkload(packets, c.Wearers, history)
	if err != nil {
		return err
	}
	in, err := l.install(ctx, w, latencyRules, c.args()...)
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
		pseudonyms[w.crew.Wearers[i].Device] = w.people[i].Pseudonym
	}

	l.say("sending for %s", settling+c.Duration)
	batcher, scorer := client.NewBatcher(watch, kinds), newOffline(ruleset, w.crew.Wearers)
	from := detection.TimeOf(time.Now().Add(settling))
	if err := w.crew.Run(ctx, w.from, from+detection.SpanOf(c.Duration), func(p *detection.Packet) error {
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
	t := newTable("Wearers", "Events", "Median", "p90", "p99", "Slowest", "p99 under "+milliseconds(latencyTarget))
	at := func(percent int) time.Duration { return delays[(len(delays)*percent+99)/100-1] }
	t.add(grouped(c.Wearers), grouped(len(delays)), milliseconds(at(50)), milliseconds(at(90)), milliseconds(at(99)),
		milliseconds(at(100)), verdict(at(99) < latencyTarget))
	_, err = fmt.Fprint(l.out, t)
	return err
}
