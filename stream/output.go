package stream

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// Windows are stored every outputInterval, or at outputRows. An intervention waits only for urgentInterval.
const (
	outputInterval = time.Second
	urgentInterval = 50 * time.Millisecond
	outputRows     = 10_000
)

// Command is a record of the interventions topic, which is keyed by site. It names nobody and gives no level.
// The same one may come twice.
type Command struct {
	ID string `json:"id"`
	// Type is Light or Assistance.
	Type    string    `json:"type"`
	Expires time.Time `json:"expires"`
	Site    string    `json:"site"`
	Gateway string    `json:"gateway"`
}

// stateRows is about how many windows take the memory of one saved state.
const stateRows = 8

// findings are the rows of one write to the store.
type findings struct {
	windows  revisedBatch
	refusals refusals
	// ends holds the ends of the new windows, for the delay metric, and others counts the rows beside them.
	ends   []detection.Time
	others int
	// Once the rows are stored, followers must read those in changed from the store, and hear that the windows of
	// those in unconfirmed are there.
	changed, unconfirmed map[string]struct{}
}

func (f *findings) rows() int { return len(f.ends) + f.others + len(f.refusals.rows) }

// output holds what the detector has found until it is stored and delivered. Delivery depends on the real
// clock, which is why it is kept apart from the state.
type output struct {
	*Worker
	storer storer
	// filling takes the rows, and spare is one that has been stored.
	filling, spare *findings
	results        resultsWriter
	// announced names the person of each window in results.
	announced []string
	commands  []Command
	// erased holds people whose erasure may lie further on in the log. A replay must not store them again.
	erased map[string]struct{}

	// shedding says that the store is away and memory is full. Windows are then left to a rescoring.
	shedding bool
	urgent   bool
	flushed  time.Time
	// person is whose windows emit is given, and partition is theirs.
	partition *partitionState
	person    *person
	emit      func(*detection.Window)
}

// newOutput returns an output that goes on writing to the store until storing ends.
func newOutput(storing context.Context, w *Worker) *output {
	o := &output{Worker: w, storer: storer{ctx: storing}}
	o.emit, o.filling = o.add, o.newFindings()
	return o
}

func (o *output) newFindings() (f *findings) {
	if f, o.spare = o.spare, nil; f != nil {
		return f
	}
	return &findings{
		windows: o.newWindows(), refusals: refusals{metrics: o.metrics},
		changed: map[string]struct{}{}, unconfirmed: map[string]struct{}{},
	}
}

func (o *output) loadErased(ctx context.Context) (err error) {
	o.erased, err = o.erasedPeople(ctx)
	return err
}

func (w *Worker) erasedPeople(ctx context.Context) (map[string]struct{}, error) {
	pseudonyms, err := w.config.Registry.Erased(ctx)
	erased := make(map[string]struct{}, len(pseudonyms))
	for _, pseudonym := range pseudonyms {
		erased[pseudonym] = struct{}{}
	}
	return erased, err
}

func (o *output) emitter(p *person) func(*detection.Window) {
	o.person = p
	return o.emit
}

func (o *output) add(w *detection.Window) {
	if _, erased := o.erased[w.Person]; erased || w.End <= o.person.floor {
		return
	}
	f, now := o.filling, detection.TimeOf(time.Now())
	// A rescoring makes no offers, so a window with one is always kept.
	shed := o.shedding && w.Intervention.Type == rules.NoIntervention && o.partition.markPast(o.person, w.End-1)
	if !shed {
		f.windows.AddRevision(w, o.person.revision, true)
		f.ends = append(f.ends, w.End)
		o.person.noteOffer(w)
	}
	if now-w.End <= freshFor {
		o.results.add(w)
		o.announced = append(o.announced, w.Person)
	} else if !shed {
		f.changed[w.Person] = struct{}{}
	}
	if w.RuleErrors > 0 {
		o.metrics.ruleErrors.Add(float64(w.RuleErrors))
	}
	if w.Intervention.Expires <= now {
		return
	}
	o.urgent = true
	if w.Intervention.Type.ForEquipment() {
		o.commands = append(o.commands, Command{
			ID: detection.InterventionID(w.Person, w.End), Type: w.Intervention.Type.String(),
			Expires: w.Intervention.Expires.UTC(), Site: w.Site, Gateway: w.Gateway,
		})
	}
}

func (o *output) keep(p *person, hour detection.Time, state []byte) {
	if _, erased := o.erased[p.Pseudonym()]; !erased {
		o.filling.windows.AddState(p.Pseudonym(), hour, p.Watermark(), p.revision, state)
		o.filling.others += stateRows
	}
}

func (o *output) late(source int, at position, gateway string, samples int) {
	o.filling.refusals.add(source, at.offset, time.Now(), Fault{
		Index: at.index, Gateway: gateway, Reason: Late, Count: samples,
		Detail: "the wearer has too many signals or samples, or no saved state is as old as this reading",
	})
}

// stored reports whether the store has all rows so far.
func (o *output) stored() bool { return o.storer.idle() && o.filling.rows() == 0 }

func (o *output) empty() bool { return o.stored() && len(o.results.records())+len(o.commands) == 0 }

func (o *output) full() bool { return max(o.filling.rows(), len(o.announced)) >= outputRows }

// due gives the time until the next flush.
func (o *output) due() time.Duration {
	switch {
	case o.empty():
		return math.MaxInt64
	case o.urgent:
		return urgentInterval - time.Since(o.flushed)
	}
	return outputInterval - time.Since(o.flushed)
}

// flush hands the rows to the storer and announces the results. It waits briefly for the store, so that whoever
// hears of a window can usually read it. If ctx ends, what is left stays.
func (o *output) flush(ctx context.Context) bool {
	if o.empty() {
		o.shedding = false
		return true
	}
	f, idle := o.filling, o.storer.idle()
	if f.rows() > 0 && (idle || f.rows() >= outputRows) {
		o.handOver()
		if idle {
			o.storer.awaitBriefly(ctx)
		}
	}
	stored := o.stored() && !o.shedding
	if !stored {
		for _, person := range o.announced {
			f.unconfirmed[person] = struct{}{}
		}
	}
	if !o.announce(ctx, stored) || !o.retry(ctx, storeKafka, "write interventions", o.deliver) {
		return false
	}
	o.flushed, o.urgent = time.Now(), false
	return o.makeRoom(ctx)
}

func (o *output) handOver() {
	f := o.filling
	o.filling = o.newFindings()
	o.storer.add(f.rows(), func(ctx context.Context) bool {
		return o.retry(ctx, storeClickHouse, "store windows", f.windows.Flush) && o.storeRefusals(ctx, &f.refusals)
	}, func() {
		o.results.name(resultBacklog, f.changed)
		o.results.name(resultStored, f.unconfirmed)
		o.metrics.windows.Add(float64(len(f.ends)))
		now := detection.TimeOf(time.Now())
		for _, end := range f.ends {
			o.metrics.delay.Observe(float64(now-end) / float64(detection.Second))
		}
		clear(f.changed)
		clear(f.unconfirmed)
		f.ends, f.others, o.spare = f.ends[:0], 0, f
	})
}

// makeRoom bounds the rows that wait. A slow store slows the detector. One that is away does so only once the rows
// that cannot be shed have filled as much memory again.
func (o *output) makeRoom(ctx context.Context) bool {
	for limit := o.config.OutageWindows; ctx.Err() == nil; o.storer.step(ctx, storePatience) {
		away := o.storer.away()
		held := o.storer.rows + o.filling.rows()
		full := away && held >= limit
		if full && !o.shedding {
			o.config.Log.Warn().Msgf("ClickHouse is away and %d rows wait for it; further windows are scored again once it is back", held)
		}
		o.shedding = full
		if held < limit || o.storer.idle() || away && held < 2*(limit+outputRows) {
			return true
		}
	}
	return false
}

// finish reports whether all was stored and announced before ctx ended.
func (o *output) finish(ctx context.Context) bool {
	for !o.empty() {
		if !o.flush(ctx) || !o.storer.await(ctx) {
			return false
		}
	}
	return true
}

func (o *output) announce(ctx context.Context, stored bool) bool {
	records := o.results.records()
	if !stored {
		o.results.markUnstored()
	}
	for i := range records {
		if !o.retry(ctx, storeKafka, "announce results", func(ctx context.Context) error {
			err := o.config.Client.write(ctx, TopicResults, 0, kafka.Record{Value: kafka.NewBytes(records[i])})
			if err != nil {
				records[i] = slices.Clone(records[i]) // The connection's goroutine may still be reading the old memory.
			}
			return err
		}) {
			return false
		}
	}
	o.results.reset()
	clear(o.announced) // One of them may be erased next.
	o.announced = o.announced[:0]
	return true
}

// commandsPerWrite keeps a batch under Kafka's default size limit.
const commandsPerWrite = 500

// deliver checks the expiry on every attempt, so that nothing stale switches a light on after an outage.
func (o *output) deliver(ctx context.Context) error {
	o.commands = slices.DeleteFunc(o.commands, func(c Command) bool { return !c.Expires.After(time.Now()) })
	for len(o.commands) > 0 {
		records := make([]kafka.Record, min(len(o.commands), commandsPerWrite))
		for i := range records {
			value, err := json.Marshal(&o.commands[i])
			if err != nil {
				return err
			}
			records[i] = kafka.Record{Key: kafka.NewBytes([]byte(o.commands[i].Site)), Value: kafka.NewBytes(value)}
		}
		if err := o.config.Client.write(ctx, TopicInterventions, 0, records...); err != nil {
			return err
		}
		o.commands = o.commands[len(records):]
	}
	return nil
}
