package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"
)

// detectorWait is how long a fetch of samples waits for data. The detector has nothing to do without any.
const detectorWait = 5 * time.Second

// detector turns the samples partitions that it is given into windows.
type detector struct {
	*Worker
	partitionCount int
	// partitions outlives a generation, so that a rebalance costs nothing for those that stay.
	partitions map[int]*partition
	records    recordReader
	output     *output
	archive    *archive
	rescorer   *rescorer
	// saving says that the storer has a checkpoint to write.
	saving bool
	// swept is when the detector last looked for people who have been silent for too long.
	swept time.Time
}

// partition is a partition's state, and what the detector knows of its checkpoints.
type partition struct {
	*partitionState
	id int
	// saved is the offset of the last checkpoint, and savedAt its time.
	saved   int64
	savedAt time.Time
	// unfit lists checkpoints that are damaged or belong to another log. They go once two others exist.
	unfit []int64
	// outdated says that the checkpoints hold baselines that have since been forgotten.
	outdated bool
}

func newDetector(storing context.Context, w *Worker, partitions int) *detector {
	return &detector{Worker: w, partitionCount: partitions, partitions: map[int]*partition{}, output: newOutput(storing, w)}
}

func (d *detector) run(ctx context.Context, a *assignment) error {
	if ok, err := d.begin(ctx, a); !ok {
		return err
	}
	var archiving sync.WaitGroup
	defer archiving.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	archiving.Go(func() { d.archive.run(ctx) })
	d.rescorer = newRescorer(d)
	defer d.rescorer.stop()
	graced, cancel := grace(ctx)
	defer cancel()
	committed, lastCommit, committing := maps.Clone(a.committed), time.Time{}, false
	for {
		wait := d.output.due()
		if len(d.moved(committed)) > 0 || d.rescorer.wanted() {
			wait = min(wait, outputInterval)
		}
		for _, f := range a.take(ctx, min(wait, detectorWait)) {
			ok, err := d.applyAnswer(ctx, f)
			if err != nil {
				return fmt.Errorf("partition %d of %s: %w", f.partition, d.config.Client.cluster.Topic(TopicSamples), err)
			}
			if !ok {
				break
			}
			d.rescorer.behind = d.rescorer.behind || !f.caughtUp
			f.release()
		}
		d.rescorer.adopt()
		if ctx.Err() != nil {
			if d.output.finish(graced) && d.checkpointAll(graced) {
				a.commit(d.moved(committed))
			}
			return nil
		}
		if !d.output.empty() && d.output.due() > 0 || !d.output.flush(ctx) {
			continue
		}
		d.countPeople()
		d.forgetSilent(time.Now())
		d.rescorer.start(ctx)
		// Rows come before checkpoints, so that what a checkpoint has passed is never needed again.
		if d.output.filling.rows() > 0 {
			continue
		}
		d.checkpointDue(ctx)
		// The detector resumes from its checkpoints. These offsets only show how much is stored.
		if moved := d.moved(committed); !committing && len(moved) > 0 && time.Since(lastCommit) >= outputInterval {
			committing = true
			d.output.storer.after(func() {
				if committing, lastCommit = false, time.Now(); a.commit(moved) {
					maps.Copy(committed, moved)
				}
			})
		}
	}
}

func (d *detector) begin(ctx context.Context, a *assignment) (bool, error) {
	// The last generation's checkpoints must be there before any is looked for.
	if !d.output.finish(ctx) {
		return false, nil
	}
	maps.DeleteFunc(d.partitions, func(id int, _ *partition) bool {
		_, kept := a.committed[id]
		return !kept
	})
	var ranges []logRange
	if !d.retry(ctx, storeKafka, "find the samples' offsets", func(ctx context.Context) (err error) {
		ranges, err = d.config.Client.logRanges(ctx, TopicSamples)
		return err
	}) || !d.retry(ctx, storeRegistry, "read the erasures", d.output.loadErased) {
		return false, nil
	}
	if len(ranges) != d.partitionCount {
		return false, partitionsChanged(d.partitionCount, len(ranges))
	}
	for id := range a.committed {
		p, err := d.restore(ctx, id, ranges[id])
		if err != nil {
			return false, fmt.Errorf("partition %d of %s: %w", id, d.config.Client.cluster.Topic(TopicSamples), err)
		}
		if p == nil {
			return false, nil
		}
		_, p.rescores = d.config.Store.(pastStore)
		d.partitions[id] = p
		a.fetchFrom(ctx, id, p.offset, detectorWait)
	}
	d.countPeople()
	d.archive = openArchive(ctx, d.Worker, a.committed, ranges)
	return d.archive != nil, nil
}

func (d *detector) moved(committed map[int]int64) map[int]int64 {
	moved := map[int]int64{}
	for id, p := range d.partitions {
		if p.offset != committed[id] {
			moved[id] = p.offset
		}
	}
	return moved
}

func (d *detector) countPeople() {
	people := 0
	for _, p := range d.partitions {
		people += len(p.people)
	}
	d.metrics.people.Set(float64(people))
}

// applyAnswer gives false if ctx ended before all records were applied. The state then stands at a record's end.
func (d *detector) applyAnswer(ctx context.Context, f *fetched) (ok bool, err error) {
	p := d.partitions[f.partition]
	if f.lost.end > 0 {
		d.reportLoss(TopicSamples, f)
		// What was lost may have held activations and preferences.
		if ok, err := d.catchUpSettings(ctx, p); !ok {
			return false, err
		}
		p.offset = f.from
	}
	if f.rewound && !d.rewind(ctx, p, f.from) {
		return false, nil
	}
	ok = true
	d.records.each(f, func(r *record) {
		if ok {
			ok, err = d.applyRecord(ctx, p, r)
		}
	}, func(offsets logRange, err error) {
		d.metrics.lost.WithLabelValues(TopicSamples).Add(float64(offsets.end - offsets.first))
		d.config.Log.Error().Err(err).Msgf("offsets %d to %d of partition %d of the samples topic cannot be read", offsets.first, offsets.end-1, p.id)
	})
	if ok && p.offset < f.next {
		p.offset, p.fingerprint = f.next, 0
	}
	return ok, err
}

func (d *detector) applyRecord(ctx context.Context, p *partition, r *record) (bool, error) {
	packets := p.packets
	d.output.partition = p.partitionState
	err := p.apply(r.offset, r.value, d.partitionCount, d.output)
	if errors.Is(err, errNoRuleset) {
		if ok, err := d.catchUpSettings(ctx, p); !ok {
			return false, err
		}
		err = p.apply(r.offset, r.value, d.partitionCount, d.output)
	}
	if errors.Is(err, errForeignRecord) {
		d.config.Log.Error().Err(err).Msgf("skipped offset %d of partition %d of the samples topic", r.offset, p.id)
	} else if err != nil {
		return false, fmt.Errorf("offset %d: %w", r.offset, err)
	}
	p.offset, p.fingerprint = r.offset+1, r.checksum
	if p.packets != packets {
		d.archive.note(len(r.value))
	} else if bytes.Equal(r.value, archiveRequest(d.partitionCount)) {
		d.archive.ask()
	}
	return !d.output.full() || d.output.flush(ctx), nil
}
