package kafkalog

import (
	"errors"
	"os"
	"slices"
	"time"
)

// Retention says how much of a log is kept. A negative Age or Bytes is no limit.
type Retention struct {
	Age   time.Duration
	Bytes int64
	// SegmentAge is how long one segment is written to. A record is on disk for at most Age plus SegmentAge.
	SegmentAge time.Duration
}

// Trim deletes the segments that retention no longer covers, and frees the memory of those that nobody reads.
// Age counts from when a segment was written. Producers' timestamps play no part, so a gateway with a wrong
// clock can neither make records vanish early nor keep them for ever.
func (l *Log) Trim(now time.Time, keep Retention) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	l.producers.forgetIdle(now)
	// On a full disk this can fail, and deleting is the cure.
	err := l.mend()
	if err == nil && l.last().size > 0 && now.Sub(l.tail.begun) >= keep.SegmentAge {
		err = l.roll()
	}

	l.mu.Lock()
	var total int64
	for _, s := range l.segments {
		total += s.size
		if !s.read && s != l.last() {
			s.index, s.indexed = nil, false
		}
		s.read = false
	}
	cut := l.start
	for i, s := range l.segments[:len(l.segments)-1] {
		total -= s.size
		expired, surplus := keep.Age >= 0 && now.Sub(s.written) >= keep.Age, keep.Bytes >= 0 && total >= keep.Bytes
		if !expired && !surplus {
			break
		}
		cut = l.segments[i+1].base
	}
	l.mu.Unlock()
	return errors.Join(err, l.dropBefore(cut))
}

// DeleteBefore moves the log's start to offset. Records that share a segment with later ones stay on disk until
// that segment goes, and can be read again after a restart.
func (l *Log) DeleteBefore(offset int64) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	if offset < 0 || offset > l.next {
		return ErrOutOfRange
	}
	if err := l.mend(); err != nil {
		return err
	}
	if offset > l.last().base {
		if err := l.roll(); err != nil {
			return err
		}
	}
	return l.dropBefore(offset)
}

func (l *Log) dropBefore(offset int64) error {
	l.mu.Lock()
	l.start = max(l.start, offset)
	l.mu.Unlock()
	// A segment stays listed until its file is gone, so that a failure is tried again.
	for len(l.segments) > 1 && l.segments[1].base <= l.start {
		if err := os.Remove(segmentPath(l.dir, l.segments[0].base)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
		l.mu.Lock()
		l.segments = slices.Delete(l.segments, 0, 1)
		l.mu.Unlock()
	}
	return nil
}
