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
	archive *archive

	// The record being routed.
	now       time.Time
	clock     detection.Time
	partition int
	source    *source
	record    *record
	accepted  int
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
	r := &router{Worker: w, decoder: NewDecoder(nil), out: make([]samplesWriter, partitions), archive: newArchive(w), relayed: -1}
	for i := range r.out {
		r.out[i].partitions = partitions
	}
	r.acceptFunc, r.refuseFunc = r.route, r.refuse
	return r
}

func (r *router) run(ctx context.Context, a *assignment) error {
	graced, cancel := grace(ctx)
	defer cancel()
	defer r.archive.finish(graced, a, &r.routes)
	if !r.begin(ctx, a) {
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
		offsets := make(map[int]int64, len(round))
		for _, f := range round {
			if f.next != f.from || f.lost.end > 0 || f.rewound {
				offsets[f.partition] = f.next
			}
			f.release()
		}
		if !r.forward(ctx) || !r.archive.advance(ctx, graced, a, offsets, &r.routes) {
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
		r.decoder.kinds, revision = r.routes.kinds, routing.Revision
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
						err := r.config.Client.write(ctx, TopicSamples, partition, 0, kafka.Record{Value: kafka.NewBytes(value)})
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
	if f.lost.end > 0 {
		r.reportLoss(TopicReadings, f)
		r.archive.filling.refusals.add(f.partition, f.lost.first, r.now, Fault{
			Reason: Expired, Count: int(f.lost.end - f.lost.first),
			Detail: fmt.Sprintf("offsets %d to %d were deleted unread", f.lost.first, f.lost.end-1),
		})
	}
	if f.rewound {
		r.config.Log.Warn().Int("partition", f.partition).Msg("the readings topic was replaced; reading it from its start")
		r.resume(f.partition, 0, r.now)
	}
	r.records.each(f, r.routeRecord, func(offsets logRange, err error) {
		r.archive.filling.refusals.add(f.partition, offsets.first, r.now,
			Fault{Reason: Malformed, Count: int(offsets.end - offsets.first), Detail: err.Error()})
	})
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

func (r *router) routeRecord(rec *record) {
	r.record = rec
	d := r.decoder
	if string(rec.gateway) != d.Gateway {
		d.Gateway = ""
		if g := r.routes.gateway(rec.gateway); g != nil {
			d.Gateway = g.place.Gateway
		} else if validIdentifier(rec.gateway) {
			d.Gateway = string(rec.gateway)
		}
	}
	d.Exclusive = len(rec.gateway) > 0
	d.decode(rec.value, r.acceptFunc, r.refuseFunc)
}

// refuse counts a fault for the gateway that it names, or else for the one that the record's key names.
func (r *router) refuse(f Fault) {
	g := r.routes.gateways[f.Gateway]
	if f.Gateway == "" {
		g = r.routes.gateways[string(r.record.key)]
	}
	if g != nil {
		f.Gateway = g.place.Gateway
		if g.seen.count == 0 {
			g.seen.note(r.clock)
		}
	}
	r.archive.filling.refusals.add(r.partition, r.record.offset, r.now, f)
}

// nobody is the wearer of environmental readings.
var nobody = encodeWearer("", "")

func (r *router) route(index int, gateway, device []byte, p *detection.Packet) {
	var g *gatewayRoute
	if len(gateway) > 0 {
		g = r.routes.gateway(gateway)
	} else if g = r.routes.gateways[r.decoder.Gateway]; g == nil {
		gateway = []byte(r.decoder.Gateway)
	}
	if g == nil {
		r.refuse(Fault{Index: index, Gateway: string(gateway), Reason: UnknownGateway, Count: 1, Detail: "no gateway has this identifier"})
		return
	}
	g.seen.note(r.clock)
	g.ahead = p.Last() - r.clock
	p.Place, p.Device = g.place, ""
	reason, detail := checkTime(p.Time, r.clock, r.config.RawRetention)
	if !g.active {
		reason, detail = InactiveGateway, "the gateway is set to inactive"
	}
	at := position{r.record.offset, index}
	switch {
	case reason != "":
	case len(device) > 0:
		reason, detail = r.routeWearable(at, g, device, p)
	default:
		for partition := range r.out {
			r.send(partition, at, nobody, g, p)
		}
		r.keep("", p)
	}
	if reason != "" {
		r.refuse(Fault{Index: index, Gateway: g.place.Gateway, Reason: reason, Count: 1, Detail: detail})
	}
}

func (r *router) routeWearable(at position, g *gatewayRoute, device []byte, p *detection.Packet) (Reason, string) {
	d := r.routes.device(g, device)
	if d == nil {
		r.archive.filling.register(device)
		return Unclaimed, "nobody has claimed wearable " + excerpt(device)
	}
	d.seen.note(r.clock)
	if !d.active {
		return InactiveDevice, "wearable " + excerpt(device) + " is set to inactive"
	}
	claim := d.holder(p.Time)
	if claim == nil {
		return Unclaimed, "nobody held wearable " + excerpt(device) + " at the reading's time"
	}
	if !d.stored {
		// The registry must learn at once that the wearable has data, and may not be deleted.
		d.stored, d.seen.reported = true, 0
	}
	trimmed := claim.trim(p)
	p.Device = d.identifier
	r.send(claim.partition, at, claim.encoded, g, p)
	r.keep(claim.person, p)
	if trimmed {
		return Unclaimed, "wearable " + excerpt(device) + " was given back in mid-packet; the values after that were dropped"
	}
	return "", ""
}

func (r *router) send(partition int, at position, wearer string, g *gatewayRoute, p *detection.Packet) {
	r.out[partition].packet(r.partition, at, wearer, g.encoded, p)
	r.source.owed[partition] = ticksOwed
}

func (r *router) keep(person string, p *detection.Packet) {
	r.archive.filling.readings.Add(person, p)
	r.archive.filling.values += len(p.Values)
	r.accepted++
}
