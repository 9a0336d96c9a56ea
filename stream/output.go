package stream

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/detection"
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

// output holds what the detector has found until it is stored and delivered. Delivery depends on the real
// clock, which is why it is kept apart from the state.
type output struct {
	*Worker
	windows revisedBatch
	// others counts the rows that wait beside the windows in ends.
	others   int
	refusals refusals
	results  resultsWriter
	commands []Command
	// ends holds the ends of the waiting windows, for the delay metric.
	ends []detection.Time
	// erased holds people whose erasure may lie further on in the log. A replay must not store them again.
	erased map[string]struct{}

	urgent  bool
	flushed time.Time
	// person is whose windows emit is given.
	person *person
	emit   func(*detection.Window)
}

func newOutput(w *Worker) *output {
	o := &output{Worker: w, windows: w.newWindows(), refusals: refusals{metrics: w.metrics}}
	o.emit = o.add
	return o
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
	now := detection.TimeOf(time.Now())
	o.windows.AddRevision(w, o.person.revision, true)
	o.person.noteOffer(w)
	o.ends = append(o.ends, w.End)
	o.results.add(w, now)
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
		o.windows.AddState(p.Pseudonym(), hour, p.Watermark(), p.revision, state)
		o.others++
	}
}

func (o *output) late(source int, at position, gateway string, samples int) {
	o.refusals.add(source, at.offset, time.Now(), Fault{
		Index: at.index, Gateway: gateway, Reason: Late, Count: samples, Detail: "the wearer has too many signals or samples, or no saved state is as old as this reading",
	})
}

func (o *output) empty() bool { return len(o.ends)+o.others == 0 && len(o.refusals.rows) == 0 }

func (o *output) full() bool { return len(o.ends)+o.others+len(o.refusals.rows) >= outputRows }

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

// flush stores the windows first, so that whoever hears of one can also read it. If ctx ends, what is left stays.
func (o *output) flush(ctx context.Context) bool {
	if o.empty() {
		return true
	}
	if len(o.ends)+o.others > 0 && !o.retry(ctx, storeClickHouse, "store windows", o.windows.Flush) {
		return false
	}
	records := o.results.records()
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
	if !o.retry(ctx, storeKafka, "write interventions", o.deliver) || !o.storeRefusals(ctx, &o.refusals) {
		return false
	}
	o.flushed = time.Now()
	o.metrics.windows.Add(float64(len(o.ends)))
	for _, end := range o.ends {
		o.metrics.delay.Observe(float64(detection.TimeOf(o.flushed)-end) / float64(detection.Second))
	}
	o.ends, o.others, o.urgent = o.ends[:0], 0, false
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
