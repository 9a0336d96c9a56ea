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
	"github.com/transsafe/transsafe/internal/offline/simulate"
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
	// pseudonyms are by device.
	pseudonyms map[string]string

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

// watchCrew opens a stream of events for each of an installation's first wearers, until ctx ends.
func watchCrew(ctx context.Context, in *installation, wearers int) (*stopwatch, error) {
	s := &stopwatch{Publisher: in.producer, pseudonyms: map[string]string{}, sent: map[string]time.Time{}, arrived: map[string]time.Time{}}
	for i, token := range in.tokens[:wearers] {
		events, err := in.get(ctx, "/api/v1/notifications/stream", token)
		if err != nil {
			return nil, err
		}
		go s.listen(events)
		s.pseudonyms[in.crew.Wearers[i].Device] = in.people[i].Pseudonym
	}
	return s, nil
}

// The crew gets latencyHistory seconds of history, and is timed after settling.
const (
	latencyHistory = 180
	settling       = 10 * time.Second
)

var errEnough = errors.New("enough was sent")

// send gives a crew a few minutes of history and goes on live, until enough says so. Scoring the same packets here
// tells which of them closes a window. All gateways send at the same instant, so everyone's windows close at once.
func (s *stopwatch) send(ctx context.Context, crew *simulate.Crew, timedFrom time.Time, enough func() bool) error {
	ruleset, err := rules.Parse(latencyRules)
	if err != nil {
		return err
	}
	batcher, scorer := client.NewBatcher(s, kinds), newOffline(ruleset, crew.Wearers)
	err = crew.Run(ctx, detection.TimeOf(time.Now())-latencyHistory*detection.Second, 0, func(p *detection.Packet) error {
		scorer.add(p, func(closed *detection.Window) {
			if p.Time >= detection.TimeOf(timedFrom) && closed.Intervention.Type != rules.NoIntervention {
				s.due = append(s.due, detection.InterventionID(s.pseudonyms[p.Device], closed.End))
			}
		})
		return batcher.Add(ctx, p)
	}, func(_ detection.Time, waits bool) error {
		if err := batcher.Flush(ctx); err != nil || !waits || !enough() {
			return err
		}
		return errEnough
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// delays waits for the events whose readings were sent in a span, and returns the times taken in the order of sending.
func (s *stopwatch) delays(ctx context.Context, from, to time.Time) (delays []time.Duration, _ error) {
	err := persist(ctx, func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		delays = nil
		for _, id := range slices.SortedFunc(maps.Keys(s.sent), func(a, b string) int { return s.sent[a].Compare(s.sent[b]) }) {
			sent := s.sent[id]
			if arrived, ok := s.arrived[id]; !ok {
				return fmt.Errorf("the event %s has not arrived", id)
			} else if !sent.Before(from) && sent.Before(to) {
				delays = append(delays, arrived.Sub(sent))
			}
		}
		return nil
	})
	if err == nil && len(delays) == 0 {
		err = errors.New("no window closed; measure for longer")
	}
	return delays, err
}

func percentile(delays []time.Duration, percent int) time.Duration {
	return slices.Sorted(slices.Values(delays))[(len(delays)*percent+99)/100-1]
}

// Run times a crew for some rounds.
func (c *latencyCommand) Run(ctx context.Context, l *lab) error {
	w, err := newWorkload(packets, c.Wearers, latencyHistory)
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
	watch, err := watchCrew(ctx, in, c.Wearers)
	if err != nil {
		return err
	}
	length, from := time.Duration(c.Rounds)*c.Duration, time.Now().Add(settling)
	l.say("sending for %s", settling+length)
	if err := watch.send(ctx, w.crew, from, func() bool { return time.Since(from) >= length }); err != nil {
		return err
	}
	delays, err := watch.delays(ctx, from, time.Now())
	if err != nil {
		return err
	}
	rounds := slices.Collect(slices.Chunk(delays, (len(delays)+c.Rounds-1)/c.Rounds))
	at := func(percent int) string {
		return spreadOf(rounds, func(round []time.Duration) float64 { return 1000 * percentile(round, percent).Seconds() }).show(rounded)
	}
	t := newTable("Wearers", "Events", "Median, ms", "p99, ms", "Slowest of all, ms")
	t.add(grouped(c.Wearers), grouped(len(delays)), at(50), at(99), grouped(slices.Max(delays).Milliseconds()))
	_, err = fmt.Fprint(l.out, t)
	return err
}
