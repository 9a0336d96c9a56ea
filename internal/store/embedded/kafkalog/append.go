package kafkalog

import (
	"errors"
	"os"
	"time"
)

// MaxSegment is the size at which a new segment is begun at the latest. It bounds what a start has to read.
const MaxSegment = 16 << 20

// tail is the state of the last segment's file.
type tail struct {
	file   *os.File
	begun  time.Time // Of the first write. Zero after a restart, so that the next Trim begins a new segment.
	torn   bool      // A failed write may have left bytes past the segment's size.
	closed bool
}

// appending is one call of Append.
type appending struct {
	batch   Batch
	offset  int64
	written bool // It is in the file, or is a repeat of a batch that is.
	err     error
}

// Append writes a checked batch, which it changes, and gives the offset of its first record once it is on disk.
// After an error nothing of the batch is in the log. A batch that an idempotent producer sends again is not written
// twice. segmentBytes is the size past which a new segment is begun.
func (l *Log) Append(b Batch, segmentBytes int64) (int64, error) {
	a := &appending{batch: b}
	l.mu.Lock()
	l.queue = append(l.queue, a)
	l.mu.Unlock()

	// Whoever gets to write takes the whole queue, so that many producers share one flush of the disk.
	l.writing.Lock()
	defer l.writing.Unlock()
	if a.written || a.err != nil {
		return a.offset, a.err
	}
	l.mu.Lock()
	group := l.queue
	l.queue = nil
	l.mu.Unlock()
	if err := l.write(group, min(segmentBytes, MaxSegment)); err != nil {
		for _, failed := range group {
			failed.written, failed.err = false, err
		}
	}
	return a.offset, a.err
}

func (l *Log) write(group []*appending, segmentBytes int64) error {
	if err := l.mend(); err != nil {
		return err
	}
	if size := l.last().size; size > 0 && size >= segmentBytes {
		if err := l.roll(); err != nil {
			return err
		}
	}
	last, now := l.last(), time.Now()
	at, next := last.size, l.next
	fresh := make([]Batch, 0, len(group))
	changed := producers{}
	var err error
	for _, a := range group {
		if a.offset, a.err = l.producers.admit(a.batch, next, now, changed); a.err != nil {
			continue
		}
		a.written = true
		if a.offset != next {
			continue
		}
		a.batch.place(next)
		if _, err = l.tail.file.WriteAt(a.batch, at); err != nil {
			break
		}
		at, next, fresh = at+int64(len(a.batch)), a.batch.next(), append(fresh, a.batch)
	}
	if err == nil && len(fresh) > 0 {
		err = l.tail.file.Sync()
	}
	if err != nil {
		l.tail.torn = true
		return errors.Join(err, l.mend())
	}
	if len(fresh) > 0 {
		l.producers.take(changed)
		l.publish(fresh, now)
	}
	return nil
}

// publish shows batches that are on disk to readers.
func (l *Log) publish(batches []Batch, now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := l.last()
	if last.size == 0 {
		l.tail.begun = now
	}
	for _, b := range batches {
		last.add(b)
		l.next = b.next()
	}
	last.written = now
	for wake := range l.watchers {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
}

// mend makes the last segment's file end where the segment does.
func (l *Log) mend() error {
	if l.tail.closed {
		return os.ErrClosed
	}
	if l.tail.torn {
		if err := l.tail.file.Truncate(l.last().size); err != nil {
			return err
		}
		l.tail.torn = false
	}
	return nil
}

// roll begins a new segment.
func (l *Log) roll() error {
	path := segmentPath(l.dir, l.next)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if err := syncFolder(l.dir); err != nil {
		return errors.Join(err, file.Close(), os.Remove(path))
	}
	if l.tail.file != nil {
		_ = l.tail.file.Close() // All of it has been flushed.
	}
	l.tail = tail{file: file}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.segments = append(l.segments, &segment{base: l.next, indexed: true})
	return nil
}
