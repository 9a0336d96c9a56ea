// Package kafkalog owns the records of one Kafka partition on disk: appending them durably, reading them from an
// offset, recovering after a crash and deleting them when they are old.
//
// A log is a folder of segment files and nothing else. Opening it reads only the last segment, and only the
// segments being read have an index in memory, so neither start-up time nor memory grows with the log.
package kafkalog

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sort"
	"strconv"
	"strings"
	"sync"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
)

// ErrOutOfRange is returned for an offset before the log's start or past its end.
var ErrOutOfRange = errors.New("the offset is not in the log")

// Log is one partition. Its methods are safe for concurrent use.
type Log struct {
	dir    string
	logger zerolog.Logger

	// writing is held to change the files. It is taken before mu.
	writing   sync.Mutex
	tail      tail
	producers producers

	mu       sync.Mutex
	segments []*segment // Never empty: the last is written to, and its name keeps the offset of an empty log.
	start    int64
	next     int64 // Whatever is before it is on disk.
	queue    []*appending
	watchers map[chan<- struct{}]struct{}
}

// Open opens the log in dir, or creates it. What a crash left half written is cut off; it was never confirmed.
func Open(dir string, logger zerolog.Logger) (*Log, error) {
	l := &Log{dir: dir, logger: logger, producers: producers{}, watchers: map[chan<- struct{}]struct{}{}}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name, isSegment := strings.CutSuffix(entry.Name(), segmentSuffix)
		base, err := strconv.ParseInt(name, 10, 64)
		if !isSegment || err != nil {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, err
		}
		l.segments = append(l.segments, &segment{base: base, size: info.Size(), written: info.ModTime()})
	}
	if len(l.segments) == 0 {
		if err := syncFolder(filepath.Dir(dir)); err != nil {
			return nil, err
		}
		return l, l.roll()
	}
	l.start = l.segments[0].base
	return l, l.recover()
}

func (l *Log) recover() error {
	last := l.last()
	scanned, next, damaged, err := scan(l.dir, last.base)
	if err != nil {
		return err
	}
	scanned.written = last.written
	*last, l.next = scanned, next
	if l.tail.file, err = os.OpenFile(segmentPath(l.dir, last.base), os.O_WRONLY, 0); err != nil {
		return err
	}
	if damaged > 0 {
		l.logger.Warn().Str("file", l.tail.file.Name()).Int64("offset", next).Int64("bytes", damaged).
			Msg("cutting an unfinished write off the end of the broker's log")
		err = l.tail.file.Truncate(last.size)
	}
	// A killed process may have written batches that are not on disk yet. Consumers are about to see them.
	if err == nil && last.size+damaged > 0 {
		err = l.tail.file.Sync()
	}
	if err != nil {
		return errors.Join(err, l.tail.file.Close())
	}
	return nil
}

func (l *Log) last() *segment { return l.segments[len(l.segments)-1] }

// Bounds gives the first offset in the log and the one that the next record will have.
func (l *Log) Bounds() (start, next int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.start, l.next
}

// Watch has every append signal wake, without blocking, until Unwatch.
func (l *Log) Watch(wake chan<- struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.watchers[wake] = struct{}{}
}

// Unwatch undoes Watch.
func (l *Log) Unwatch(wake chan<- struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.watchers, wake)
}

// Read gives whole batches from the one that holds offset: at most limit bytes, or that one alone if it is larger.
// At the log's end it gives nothing.
func (l *Log) Read(offset, limit int64) ([]byte, error) {
	for {
		s, following, err := l.locate(offset)
		var data []byte
		if s != nil {
			data, err = s.readFrom(l.dir, offset, limit)
		}
		if start, _ := l.Bounds(); err != nil && offset < start {
			return nil, ErrOutOfRange // Retention took the file meanwhile.
		}
		if err != nil || s == nil || len(data) > 0 {
			return data, err
		}
		offset = following // The segment's end is damaged.
	}
}

// HasMoreAfter reports whether the log goes on after batches that Read gave.
func (l *Log) HasMoreAfter(batches []byte) bool {
	last := Batch(batches)
	for last.size() < int64(len(last)) {
		last = last[last.size():]
	}
	_, next := l.Bounds()
	return last.next() < next
}

// locate gives an indexed copy of the segment for offset, nil at the log's end, and the offset after that segment.
func (l *Log) locate(offset int64) (_ *segment, following int64, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if offset < l.start || offset > l.next {
		return nil, 0, ErrOutOfRange
	}
	if offset == l.next {
		return nil, 0, nil
	}
	i := sort.Search(len(l.segments), func(i int) bool { return l.segments[i].base > offset })
	s, following := l.segments[i-1], l.next
	if i < len(l.segments) {
		following = l.segments[i].base
	}
	if !s.indexed {
		// Appends go on while an old segment is read.
		l.mu.Unlock()
		scanned, next, _, err := scan(l.dir, s.base)
		l.mu.Lock()
		if err != nil {
			return nil, 0, err
		}
		if next < following {
			l.logger.Error().Str("file", segmentPath(l.dir, s.base)).
				Msgf("the broker's log is damaged: offsets %d to %d are lost", next, following-1)
		}
		s.size, s.index, s.indexed = scanned.size, scanned.index, true
	}
	s.read = true
	snapshot := *s
	return &snapshot, following, nil
}

// OffsetAt gives the first offset and the latest timestamp of the first batch that reaches the given time, in Unix
// milliseconds by the producers' clocks, or -1 for both. It reads the log up to there.
func (l *Log) OffsetAt(timestamp int64) (offset, reached int64, err error) {
	l.mu.Lock()
	start, next := l.start, l.next
	bases := make([]int64, len(l.segments))
	for i, s := range l.segments {
		bases[i] = s.base
	}
	l.mu.Unlock()
	offset, reached = -1, -1
	for i := 0; i < len(bases) && offset < 0; i++ {
		_, err := eachBatch(l.dir, bases[i], func(b Batch) bool {
			if b.next() > start && b.offset() < next && b.int64At(kafkabatch.MaxTimestampAt) >= timestamp {
				offset, reached = max(start, b.offset()), b.int64At(kafkabatch.MaxTimestampAt)
			}
			return offset < 0
		})
		if err != nil && !errors.Is(err, os.ErrNotExist) {
			return -1, -1, err
		}
	}
	return offset, reached, nil
}

// Close waits for a write in progress. Later appends fail.
func (l *Log) Close() error {
	l.writing.Lock()
	defer l.writing.Unlock()
	l.tail.closed = true
	if err := l.tail.file.Close(); err != nil {
		return fmt.Errorf("close the broker's log: %w", err)
	}
	return nil
}
