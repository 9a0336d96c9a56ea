package stream

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/chunk"
)

const (
	// stretchBytes is the size at which the archive stores its chunks, and so bounds its memory.
	stretchBytes = 8 << 20
	// leastPassGap keeps requests from making many small parts in ClickHouse.
	leastPassGap = time.Second
	// quietAfter is how long no packet must come before waiting for more is of no use.
	quietAfter = 3 * time.Second
)

// archive stores the raw readings of the detector's partitions. It leaves them in the samples topic for a while,
// and then reads a long stretch at once, so that a sender's many packets make one row. Its offsets are those of a
// group without members: a stale worker can only move them back, and what is then stored again is hidden on reading.
type archive struct {
	*Worker
	// read is how far each partition is in the chunks or stored.
	read    map[int]int64
	chunks  chunk.Builder
	fetcher fetcher
	records recordReader

	// unread counts the bytes that the detector has seen since the last pass, and enough is when they are worth one.
	unread atomic.Int64
	enough int64
	wake   chan struct{}
	quiet  *time.Timer
}

// openArchive finds where the archive of some partitions ends, and returns nil if ctx ended. Where it has no offset,
// which Kafka may have forgotten, it starts at the log's start.
func openArchive(ctx context.Context, w *Worker, detected map[int]int64, logs []logRange) *archive {
	a := &archive{Worker: w, read: map[int]int64{}, enough: stretchBytes * int64(len(detected)), wake: make(chan struct{}, 1)}
	a.quiet = time.NewTimer(w.config.ArchiveInterval)
	var archived map[int]int64
	if !w.retry(ctx, storeKafka, "find the archive's offsets", func(ctx context.Context) (err error) {
		archived, err = w.config.Client.committed(ctx, archiveGroup, TopicSamples, len(logs))
		return err
	}) {
		return nil
	}
	for partition := range detected {
		a.read[partition] = logs[partition].first
		if offset, known := archived[partition]; known {
			a.read[partition] = offset
		}
	}
	// Drain waits only for an archive that has offsets.
	if !a.commit(ctx) {
		return nil
	}
	return a
}

// note tells the archive of a record with packets that the detector has read. It is safe beside run.
func (a *archive) note(size int) {
	a.quiet.Reset(quietAfter)
	if a.unread.Add(int64(size)) >= a.enough {
		a.ask()
	}
}

// ask makes a pass due. It is safe beside run.
func (a *archive) ask() {
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

// run makes a pass at once, whenever one is due, and a last one when ctx ends.
func (a *archive) run(ctx context.Context) {
	graced, cancel := grace(ctx)
	defer cancel()
	for {
		last, began := ctx.Err() != nil, time.Now()
		if !a.pass(graced) || last {
			return
		}
		pause(ctx, min(leastPassGap, a.config.ArchiveInterval)-time.Since(began))
		select {
		case <-a.wake:
		case <-a.quiet.C:
		case <-time.After(a.config.ArchiveInterval - time.Since(began)):
		case <-ctx.Done():
		}
	}
}

// pass stores all that the partitions hold now. It returns false if ctx ended, or at a record of a newer format,
// at which the detector stops the worker.
func (a *archive) pass(ctx context.Context) bool {
	a.unread.Store(0)
	select {
	case <-a.wake:
	default:
	}
	var logs []logRange
	if !a.retry(ctx, storeKafka, "find the samples' offsets", func(ctx context.Context) (err error) {
		logs, err = a.config.Client.logRanges(ctx, TopicSamples)
		return err
	}) {
		return false
	}
	for partition, log := range logs {
		if offset, owned := a.read[partition]; owned && offset != log.end && !a.readUpTo(ctx, partition, log.end) {
			return false
		}
	}
	return a.store(ctx)
}

func (a *archive) readUpTo(ctx context.Context, partition int, end int64) bool {
	a.fetcher = fetcher{client: a.config.Client, topic: TopicSamples, partition: partition, offset: a.read[partition], buffer: a.fetcher.buffer}
	for {
		var answer fetched
		if !a.retry(ctx, storeKafka, "read "+TopicSamples, func(ctx context.Context) (err error) {
			answer, err = a.fetcher.next(ctx)
			return err
		}) {
			return false
		}
		if answer.lost.end > 0 {
			a.reportLoss(TopicSamples, &answer)
		}
		// The detector reports the records that cannot be read.
		known := true
		a.records.each(&answer, func(r *record) {
			if err := a.add(partition, r.value); err != nil && !errors.Is(err, errForeignRecord) {
				known = false
			}
		}, func(logRange, error) {})
		if !known {
			return false
		}
		a.read[partition] = answer.next
		if a.chunks.Size() >= stretchBytes && !a.store(ctx) {
			return false
		}
		if answer.next >= end || answer.caughtUp {
			return true
		}
	}
}

// add puts a record's packets into the chunks.
func (a *archive) add(partition int, value []byte) error {
	c := cursor{data: value}
	// The routers that wrote format 1 stored their readings themselves.
	if version, _, err := c.header(); err != nil || version == 1 {
		return err
	}
	var (
		entry  packetEntry
		sender []byte
		at     detection.Time
	)
	for c.left() > 0 {
		kind := c.byte()
		if !isPacket(kind) {
			c.skip(kind)
			continue
		}
		c.packet(kind, &entry)
		if at += entry.timeDelta; entry.sender != nil {
			sender = entry.sender
		}
		// Every partition has the environment's readings.
		if partition > 0 && starts(sender, nobody) {
			continue
		}
		if c.failed || !a.chunks.Add(sender, at, entry.packet) {
			return errForeignRecord
		}
	}
	return nil
}

// store writes the chunks, but for those of erased people, and then commits the offsets.
func (a *archive) store(ctx context.Context) bool {
	if a.chunks.Packets() > 0 {
		var erased map[string]struct{}
		if !a.retry(ctx, storeRegistry, "read the erasures", func(ctx context.Context) (err error) {
			erased, err = a.erasedPeople(ctx)
			return err
		}) {
			return false
		}
		kept := slices.DeleteFunc(slices.Clone(a.chunks.Chunks()), func(c *chunk.Chunk) bool {
			_, gone := erased[c.Person]
			return gone
		})
		if !a.retry(ctx, storeClickHouse, "store readings", func(ctx context.Context) error { return writeChunks(ctx, a.config.Store, kept) }) {
			return false
		}
		a.chunks.Reset()
	}
	return a.commit(ctx)
}

// commit also renews the offsets that stand still, which Kafka would otherwise forget.
func (a *archive) commit(ctx context.Context) bool {
	return len(a.read) == 0 || a.retry(ctx, storeKafka, "commit the archive's offsets", func(ctx context.Context) error {
		return a.config.Client.commit(ctx, archiveGroup, TopicSamples, a.read)
	})
}

// writeChunks hands the chunks over whole to a store that takes them so, and packet by packet to any other.
func writeChunks(ctx context.Context, store Store, chunks []*chunk.Chunk) error {
	if whole, ok := store.(interface {
		WriteChunks(context.Context, []*chunk.Chunk) error
	}); ok {
		return whole.WriteChunks(ctx, chunks)
	}
	batch := store.NewReadings()
	for _, c := range chunks {
		if err := c.Each(func(p *detection.Packet) { batch.Add(c.Person, p) }); err != nil {
			return err
		}
	}
	return batch.Flush(ctx)
}
