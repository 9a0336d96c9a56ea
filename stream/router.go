package stream

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/detection"
)

const (
	// tickInterval is the time between a source's ticks.
	tickInterval = time.Second
	// outboxInterval is how long an idle router takes to notice an event.
	outboxInterval = 500 * time.Millisecond
	outboxBatch    = 500
)

// router checks readings, finds whose they are, and passes them on by person.
type router struct {
	*Worker
	routes  routes
	relayed int64
	decoder *Decoder
	records recordReader
	out     []samplesWriter
	sources map[int]*source
	journal *journal

	// The answer being routed.
	now   time.Time
	clock detection.Time
	// behind says that the router has not been at the source's end for a while, and ahead is the reading's clock offset.
	behind    bool
	ahead     detection.Time
	partition int
	source    *source
	record    *record
	accepted  int
	decoded   decoded
	// Bound once, because a method value allocates.
	acceptFunc acceptFunc
	refuseFunc func(Fault)
}

// source is the router's side of one readings partition.
type source struct {
	lastTick detection.Time
	// owed is the time for which each samples partition must still get ticks. When all of its people have been
	// closed it needs none, so that an idle service writes nothing.
	owed []detection.Time
}

func newRouter(w *Worker, partitions int) *router {
	r := &router{Worker: w, decoder: NewDecoder(nil), out: make([]samplesWriter, partitions), journal: newJournal(w), relayed: -1}
	for i := range r.out {
		r.out[i].partitions = partitions
	}
	r.acceptFunc, r.refuseFunc = r.accept, r.refuseRecord
	return r
}

func (r *router) run(ctx context.Context, a *assignment) error {
	graced, cancel := grace(ctx)
	defer cancel()
	defer r.journal.finish(graced, a, &r.routes)
	if !a.recallOffsets(ctx) || !r.begin(ctx, a) {
		return nil
	}
	for {
		round := a.take(ctx, outboxInterval)
		// The registry is asked after the fetch, so that every change made before a reading was sent applies to it.
		if ok, err := r.refresh(ctx, round); !ok {
			return err
		}
		for _, f := range round {
			r.routeAnswer(f)
		}
		offsets := make(map[int]Bookmark, len(round))
		for _, f := range round {
			if f.next != f.from || f.lost.end > 0 || f.rewound {
				offsets[f.partition] = f.bookmark(f.next)
			}
			f.release()
		}
		if !r.forward(ctx) || !r.journal.advance(ctx, graced, a, offsets, &r.routes) {
			return nil
		}
	}
}

// begin starts to read from the committed offsets. What an earlier generation did not forward is read again.
func (r *router) begin(ctx context.Context, a *assignment) bool {
	var ranges []logRange
	asked := time.Now()
	if !r.retry(ctx, storeKafka, "find the readings' offsets", func(ctx context.Context) (err error) {
		ranges, err = r.config.Client.logRanges(ctx, TopicReadings)
		return err
	}) {
		return false
	}
	for i := range r.out {
		// A write that was cut short may still be reading the old memory.
		r.out[i] = samplesWriter{partitions: len(r.out)}
	}
	r.sources = map[int]*source{}
	for partition, offset := range a.committed {
		s := &source{owed: make([]detection.Time, len(r.out))}
		r.sources[partition] = s
		if partition < len(ranges) {
			r.resume(partition, ranges[partition].end, asked)
		}
		a.fetchFrom(ctx, partition, offset, tickInterval)
	}
	return true
}

func (r *router) resume(partition int, end int64, asked time.Time) {
	for i := range r.out {
		r.out[i].resume(partition, end, detection.TimeOf(asked))
		r.sources[partition].owed[i] = ticksOwed
	}
}

// refresh relays the registry's new events, and brings the routes up to date if there is something to route.
func (r *router) refresh(ctx context.Context, round []*fetched) (bool, error) {
	var revision int64
	if !r.retry(ctx, storeRegistry, "read the registry", func(ctx context.Context) (err error) {
		revision, err = r.config.Registry.Revision(ctx)
		return err
	}) {
		return false, nil
	}
	needed := false
	for _, f := range round {
		needed = needed || len(f.batches) > 0
	}
	if needed && (revision != r.routes.revision || r.routes.kinds == nil) {
		var routing *Routing
		if !r.retry(ctx, storeRegistry, "read the registry", func(ctx context.Context) (err error) {
			routing, err = r.config.Registry.Routing(ctx)
			return err
		}) {
			return false, nil
		}
		if err := r.routes.update(routing, len(r.out)); err != nil {
			return false, err
		}
		r.decoder.setKinds(r.routes.kinds)
		revision = routing.Revision
	}
	if revision != r.relayed {
		if !r.relay(ctx) {
			return false, nil
		}
		r.relayed = revision
	}
	return true, nil
}

// relay moves the outbox into the samples topic. Every router does so before it routes, so an event is in the
// log before any reading sent after it. The detector drops the repeats.
func (r *router) relay(ctx context.Context) bool {
	for {
		var events []Event
		if !r.retry(ctx, storeRegistry, "read the outbox", func(ctx context.Context) (err error) {
			events, err = r.config.Registry.Outbox(ctx, outboxBatch)
			return err
		}) {
			return false
		}
		if len(events) == 0 {
			return true
		}
		ids := make([]int64, len(events))
		for i := range events {
			e := &events[i]
			ids[i] = e.ID
			for partition := range r.out {
				if e.Kind == EventActivation || partition == partitionOf(e.Pseudonym, len(r.out)) {
					r.out[partition].event(e)
				}
			}
		}
		if !r.forward(ctx) || !r.retry(ctx, storeRegistry, "empty the outbox", func(ctx context.Context) error {
			return r.config.Registry.MarkSent(ctx, ids)
		}) {
			return false
		}
	}
}

// forward writes what waits for the samples topic. Each partition has one write in flight, so that its
// readings stay in the order of their positions, by which the detector knows repeats.
func (r *router) forward(ctx context.Context) bool {
	var writers sync.WaitGroup
	var failed atomic.Bool
	for partition := range r.out {
		if out := &r.out[partition]; len(out.starts) > 0 {
			writers.Go(func() {
				for _, value := range out.records() {
					if !r.retry(ctx, storeKafka, "write samples", func(ctx context.Context) error {
						err := r.config.Client.write(ctx, TopicSamples, partition, kafka.Record{Value: kafka.NewBytes(value)})
						if err != nil {
							out.data = nil // The connection's goroutine may still be reading it.
						}
						return err
					}) {
						failed.Store(true)
						return
					}
				}
				out.reset()
			})
		}
	}
	writers.Wait()
	return !failed.Load()
}

func (r *router) routeAnswer(f *fetched) {
	r.now, r.partition, r.source = time.Now(), f.partition, r.sources[f.partition]
	r.clock = detection.TimeOf(r.now)
	r.behind = !f.caughtUp && r.clock-r.source.lastTick > offsetJitter
	for i := range r.out {
		r.out[i].arrival = r.clock
	}
	if f.lost.end > 0 {
		r.reportLoss(TopicReadings, f)
		r.journal.filling.refusals.add(f.partition, f.lost.first, r.now, Fault{
			Reason: Expired, Count: int(f.lost.end - f.lost.first),
			Detail: fmt.Sprintf("offsets %d to %d were deleted unread", f.lost.first, f.lost.end-1),
		})
	}
	if f.rewound {
		r.config.Log.Warn().Int("partition", f.partition).Msg("the readings topic was replaced; reading it from its start")
		r.resume(f.partition, 0, r.now)
	}
	r.records.each(f, r.decodeRecord, func(offsets logRange, err error) {
		r.routeDecoded()
		r.journal.filling.refusals.add(f.partition, offsets.first, r.now,
			Fault{Reason: Malformed, Count: int(offsets.end - offsets.first), Detail: err.Error()})
	})
	r.routeDecoded()
	r.metrics.readings.Add(float64(r.accepted))
	r.accepted = 0
	if f.caughtUp {
		r.tick(detection.TimeOf(f.began))
	}
}

// tick gives the time from before the fetch, so that a router that was frozen does not claim the time since.
func (r *router) tick(now detection.Time) {
	s := r.source
	if elapsed := now - s.lastTick; elapsed >= 0 && elapsed < detection.SpanOf(tickInterval)*9/10 {
		return
	}
	for partition := range r.out {
		if s.owed[partition] > 0 {
			s.owed[partition] -= tickWorth(s.lastTick, now)
			r.out[partition].tick(r.partition, now)
		}
	}
	s.lastTick = now
}
