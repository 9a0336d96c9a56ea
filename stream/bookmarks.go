package stream

import (
	"context"
	"encoding/binary"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
)

// Bookmark says how far the routers have read a partition of the readings topic.
type Bookmark struct {
	Offset int64
	// Checksum is that of the batch before Offset, and tells this log from any other.
	Checksum uint32
}

// BookmarkKeeper is a Registry that keeps the routers' bookmarks, by partition. Apache Kafka forgets a group's offsets
// a week after its last member has left. Without bookmarks, the routers then read all that the topic still holds again,
// and count all that it no longer holds as expired.
type BookmarkKeeper interface {
	SaveBookmarks(ctx context.Context, bookmarks map[int]Bookmark) error
	Bookmarks(ctx context.Context) (map[int]Bookmark, error)
}

// bookmark returns the place after the last of the answer's batches that end at or before offset.
func (f *fetched) bookmark(offset int64) Bookmark {
	mark := Bookmark{Offset: offset}
	for b, rest := cutBatch(f.batches); b != nil && b.end() <= offset; b, rest = cutBatch(rest) {
		if b.known() {
			mark.Checksum = binary.BigEndian.Uint32(b[kafkabatch.ChecksumAt:])
		}
	}
	return mark
}

// keepBookmarks saves the bookmarks, and then commits their offsets. It returns false if either fails.
func (a *assignment) keepBookmarks(ctx context.Context, bookmarks map[int]Bookmark) bool {
	if keeper, ok := a.worker.config.Registry.(BookmarkKeeper); ok && len(bookmarks) > 0 {
		if !a.worker.retry(ctx, storeRegistry, "save the bookmarks", func(ctx context.Context) error { return keeper.SaveBookmarks(ctx, bookmarks) }) {
			return false
		}
	}
	offsets := make(map[int]int64, len(bookmarks))
	for partition, mark := range bookmarks {
		offsets[partition] = mark.Offset
	}
	return a.commit(offsets)
}

// recallOffsets takes the offsets that the group lacks from the bookmarks. It returns false if ctx ended.
func (a *assignment) recallOffsets(ctx context.Context) bool {
	w := a.worker
	keeper, ok := w.config.Registry.(BookmarkKeeper)
	if !ok || len(a.unknown) == 0 {
		return true
	}
	var bookmarks map[int]Bookmark
	if !w.retry(ctx, storeRegistry, "read the bookmarks", func(ctx context.Context) (err error) {
		bookmarks, err = keeper.Bookmarks(ctx)
		return err
	}) {
		return false
	}
	recalled := map[int]int64{}
	for _, partition := range a.unknown {
		mark := bookmarks[partition]
		if mark.Offset > 0 && !w.retry(ctx, storeKafka, "check a bookmark", func(ctx context.Context) error {
			f := fetcher{client: w.config.Client, topic: a.topic, partition: partition, offset: mark.Offset - 1}
			answer, err := f.next(ctx)
			// Where its batch has expired, the log's start is at or after the bookmark, so nothing can be skipped.
			if err == nil && (answer.lost.end > 0 || len(answer.batches) > 0 && answer.bookmark(mark.Offset) == mark) {
				recalled[partition], a.committed[partition] = mark.Offset, mark.Offset
			}
			return err
		}) {
			return false
		}
	}
	a.commit(recalled)
	return true
}
