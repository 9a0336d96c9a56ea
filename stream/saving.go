package stream

import (
	"context"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// checkpointDue hands the checkpoints that are due to the storer, which must have all rows. It holds one at a time.
func (d *detector) checkpointDue(ctx context.Context) {
	var data []byte
	for _, p := range d.partitions {
		if !d.saving && p.needsCheckpoint(d.config.CheckpointInterval) {
			data = d.checkpoint(p, data[:0])
			d.output.storer.awaitBriefly(ctx)
		}
	}
}

// checkpointAll writes all checkpoints that would add something. All rows must be stored.
func (d *detector) checkpointAll(ctx context.Context) bool {
	var data []byte
	for _, p := range d.partitions {
		if p.needsCheckpoint(0) {
			if data = d.checkpoint(p, data[:0]); !d.output.storer.await(ctx) {
				return false
			}
		}
	}
	return true
}

func (p *partition) needsCheckpoint(interval time.Duration) bool {
	urgent := p.savedAt.IsZero() || p.saved < p.erasedBefore || len(p.unfit) > 0 || p.outdated
	due := p.offset != p.saved && time.Since(p.savedAt) >= interval
	return p.engine != nil && p.offset >= p.erasedBefore && (urgent || due)
}

// checkpoint has the storer save the state. It returns the buffer, which is in use while d.saving is set.
func (d *detector) checkpoint(p *partition, buffer []byte) []byte {
	c := pendingCheckpoint{
		partition: p.id, offset: p.offset, erasedBefore: p.erasedBefore, unfit: p.unfit, replaces: p.outdated,
		data: p.appendCheckpoint(buffer, d.partitionCount),
	}
	p.saved, p.savedAt, p.unfit, p.outdated, d.saving = p.offset, time.Now(), nil, false, true
	d.output.storer.add(0, func(ctx context.Context) bool { return d.saveCheckpoint(ctx, c) }, func() {
		d.saving = false
		d.metrics.checkpointed.SetToCurrentTime()
	})
	return c.data
}

// pendingCheckpoint is a checkpoint on its way to the store, with what says which others must go.
type pendingCheckpoint struct {
	partition            int
	offset, erasedBefore int64
	unfit                []int64
	// replaces says that all others must.
	replaces bool
	data     []byte
}

// saveCheckpoint saves it, twice if there is no other good checkpoint, and then drops all but the newest two.
func (w *Worker) saveCheckpoint(ctx context.Context, c pendingCheckpoint) (ok bool) {
	if c.replaces {
		if c.unfit, ok = w.listCheckpoints(ctx, c.partition); !ok {
			return false
		}
	}
	var ids, good []int64
	for len(good) < keptCheckpoints {
		id := newCheckpointID(c.offset)
		if slices.Contains(c.unfit, id) {
			continue
		}
		if !w.retry(ctx, storeClickHouse, "save a checkpoint", func(ctx context.Context) error {
			return w.config.Store.SaveCheckpoint(ctx, c.partition, id, c.data)
		}) {
			return false
		}
		if ids, ok = w.listCheckpoints(ctx, c.partition); !ok {
			return false
		}
		good = slices.DeleteFunc(slices.Clone(ids), func(id int64) bool {
			return slices.Contains(c.unfit, id) || checkpointOffset(id) < c.erasedBefore
		})
	}
	for _, id := range ids {
		if !slices.Contains(good[:keptCheckpoints], id) && !w.retry(ctx, storeClickHouse, "drop a checkpoint", func(ctx context.Context) error {
			return w.config.Store.DropCheckpoint(ctx, c.partition, id)
		}) {
			return false
		}
	}
	return true
}

// sweepInterval is the time between two looks for people who have been silent for too long.
const sweepInterval = time.Hour

// forgetSilent drops the baselines of those who have sent nothing for as long as results are kept. Their settings stay.
func (d *detector) forgetSilent(now time.Time) {
	if now.Sub(d.swept) < sweepInterval {
		return
	}
	d.swept = now
	before := detection.TimeOf(now.Add(-d.config.ResultRetention))
	for _, p := range d.partitions {
		for _, silent := range p.people {
			if len(silent.heard) == 0 && silent.late == nil && silent.SilentSince(before) {
				silent.Person, silent.saveAt, p.outdated = p.engine.StartAfresh(silent.Person), 0, true
			}
		}
	}
}
