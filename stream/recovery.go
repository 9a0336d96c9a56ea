package stream

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// keptCheckpoints lets one be damaged.
const keptCheckpoints = 2

func (w *Worker) listCheckpoints(ctx context.Context, partition int) (ids []int64, ok bool) {
	ok = w.retry(ctx, storeClickHouse, "list checkpoints", func(ctx context.Context) (err error) {
		ids, err = w.config.Store.Checkpoints(ctx, partition)
		return err
	})
	return ids, ok
}

// restore gives a partition's newest good state, which may be the one in memory. It gives nil if ctx ended.
func (d *detector) restore(ctx context.Context, id int, log logRange) (*partition, error) {
	p, err := d.newestState(ctx, id)
	if p == nil {
		return nil, err
	}
	same, ok := d.sameLog(ctx, p, log)
	if !ok || (!same && !d.rewind(ctx, p, log.first)) {
		return nil, nil
	}
	return p, nil
}

func (d *detector) newestState(ctx context.Context, id int) (*partition, error) {
	p := d.partitions[id]
	if p == nil {
		p = &partition{partitionState: newPartitionState(), id: id}
	}
	tried := slices.Clone(p.unfit)
	for {
		// Listed each time, because the previous owner may still be replacing them.
		ids, ok := d.listCheckpoints(ctx, id)
		if !ok {
			return nil, nil
		}
		ids = slices.DeleteFunc(ids, func(id int64) bool { return slices.Contains(tried, id) })
		if len(ids) == 0 || (p.engine != nil && checkpointOffset(ids[0]) <= p.offset) {
			return p, nil
		}
		var data []byte
		if !d.retry(ctx, storeClickHouse, "load a checkpoint", func(ctx context.Context) (err error) {
			data, err = d.config.Store.LoadCheckpoint(ctx, id, ids[0])
			return err
		}) {
			return nil, nil
		}
		state, err := restoreCheckpoint(data, d.partitionCount)
		if errors.Is(err, errDamagedCheckpoint) {
			d.config.Log.Error().Msgf("the checkpoint of partition %d at offset %d is damaged; using the one before it, or the log", id, checkpointOffset(ids[0]))
			tried, p.unfit = append(tried, ids[0]), append(p.unfit, ids[0])
			continue
		}
		if err != nil {
			return nil, err
		}
		p.partitionState, p.saved, p.savedAt = state, state.offset, time.Now()
		if len(ids) != keptCheckpoints || checkpointOffset(ids[len(ids)-1]) < p.erasedBefore {
			p.savedAt = time.Time{} // A crash came between writing and tidying up.
		}
		return p, nil
	}
}

// sameLog reports whether the partition's log is the one that the state came from. It is not after a move to
// another cluster, and an offset would then point anywhere.
func (d *detector) sameLog(ctx context.Context, p *partition, log logRange) (same, ok bool) {
	if p.offset <= log.first || p.fingerprint == 0 {
		return true, true
	}
	same = true
	ok = d.retry(ctx, storeKafka, "check the samples topic", func(ctx context.Context) error {
		f := fetcher{client: d.config.Client, topic: TopicSamples, partition: p.id, offset: p.offset - 1}
		answer, err := f.next(ctx)
		if err != nil || answer.lost.end > 0 {
			return err
		}
		same = !answer.rewound
		d.records.each(&answer, func(r *record) {
			if r.offset == p.offset-1 {
				same = r.checksum == p.fingerprint
			}
		}, func(logRange, error) {})
		return nil
	})
	return same, ok
}

// rewind keeps the people of a partition whose log was replaced, and forgets its positions.
func (d *detector) rewind(ctx context.Context, p *partition, offset int64) bool {
	ids, ok := d.listCheckpoints(ctx, p.id)
	if !ok {
		return false
	}
	d.config.Log.Warn().Msgf("partition %d of the samples topic was replaced; reading it from its start, with the baselines kept", p.id)
	p.offset, p.fingerprint, p.erasedBefore, p.unfit = offset, 0, 0, ids
	for _, source := range p.sources {
		source.mark = position{offset: -1}
	}
	return true
}

// catchUpSettings takes from the registry what a log with a gap no longer holds. If there was no state at all,
// people start afresh, and what is stored of them must not be overwritten with poorer results.
func (d *detector) catchUpSettings(ctx context.Context, p *partition) (bool, error) {
	var events []Event
	var floors map[string]detection.Time
	afresh := p.engine == nil
	if !d.retry(ctx, storeRegistry, "read the settings", func(ctx context.Context) (err error) {
		events, err = d.config.Registry.Settings(ctx)
		return err
	}) || !d.retry(ctx, storeRegistry, "read the erasures", d.output.loadErased) {
		return false, nil
	}
	if afresh && !d.retry(ctx, storeClickHouse, "find the last windows", func(ctx context.Context) (err error) {
		floors, err = d.config.Store.LastWindows(ctx)
		return err
	}) {
		return false, nil
	}
	for pseudonym := range d.output.erased {
		events = append(events, Event{Kind: EventErasure, Pseudonym: pseudonym})
	}
	mine := func(pseudonym string) bool { return partitionOf(pseudonym, d.partitionCount) == p.id }
	for i := range events {
		if events[i].Kind == EventActivation {
			if err := p.activate(&events[i]); err != nil {
				return false, err
			}
		}
	}
	if p.engine == nil {
		return false, fmt.Errorf("%w in the registry", errNoRuleset)
	}
	for i := range events {
		if e := &events[i]; e.Kind != EventActivation && mine(e.Pseudonym) {
			if err := p.applyEvent(p.offset, e); err != nil {
				return false, err
			}
		}
	}
	lost := 0
	for pseudonym, end := range floors {
		if mine(pseudonym) {
			if person := p.person(pseudonym); person != nil {
				person.floor = end
				lost++
			}
		}
	}
	if lost > 0 {
		d.metrics.baselinesLost.Inc()
		d.config.Log.Error().Msgf("partition %d has neither a good checkpoint nor a complete log: the baselines of %d people were lost, and they calibrate again", p.id, lost)
	}
	return true, nil
}
