package kafkalog

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sort"
	"time"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
)

const (
	segmentSuffix = ".log"
	// indexSpacing is how far apart the batches in an index are, in bytes.
	indexSpacing = 4096
)

// A segment is one file of a log: batches one after another, named for the offset of the first.
type segment struct {
	base    int64
	size    int64     // Up to the end of the last good batch.
	written time.Time // Of the last write, by this machine's clock.
	// index is complete if indexed is set. It is only appended to or dropped, so a copy of the slice stays valid.
	index   []position
	indexed bool
	read    bool // Since the last Trim.
}

// A position is where a batch starts.
type position struct{ offset, at int64 }

func segmentPath(dir string, base int64) string {
	return filepath.Join(dir, fmt.Sprintf("%020d%s", base, segmentSuffix))
}

// add notes a batch at the segment's end.
func (s *segment) add(b Batch) {
	if n := len(s.index); n == 0 || s.size-s.index[n-1].at >= indexSpacing {
		s.index = append(s.index, position{b.offset(), s.size})
	}
	s.size += int64(len(b))
}

// eachBatch visits a file's batches up to its end, up to the first damaged one, or until visit returns false.
// It gives the file's size.
func eachBatch(dir string, base int64, visit func(Batch) bool) (int64, error) {
	f, err := os.Open(segmentPath(dir, base))
	if err != nil {
		return 0, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	reader := bufio.NewReaderSize(f, int(min(info.Size(), 256<<10)))
	b := make(Batch, kafkabatch.HeaderSize)
	for left, offset := info.Size(), base; left >= kafkabatch.HeaderSize; left, offset = left-b.size(), b.next() {
		if _, err := io.ReadFull(reader, b[:kafkabatch.HeaderSize]); err != nil {
			return 0, err
		}
		if b.size() < kafkabatch.HeaderSize || b.size() > left || b.offset() != offset {
			break
		}
		b = slices.Grow(b[:kafkabatch.HeaderSize], int(b.size())-kafkabatch.HeaderSize)[:b.size()]
		if _, err := io.ReadFull(reader, b[kafkabatch.HeaderSize:]); err != nil {
			return 0, err
		}
		if !b.intact() || !visit(b) {
			break
		}
	}
	return info.Size(), nil
}

// scan reads a whole file to index it. It also gives the offset after the last good batch, and how many
// bytes follow that batch.
func scan(dir string, base int64) (s segment, next, damaged int64, err error) {
	s, next = segment{base: base, indexed: true}, base
	size, err := eachBatch(dir, base, func(b Batch) bool {
		s.add(b)
		next = b.next()
		return true
	})
	return s, next, size - s.size, err
}

// readFrom gives whole batches from the one that holds offset: at most limit bytes, or that one alone if it is
// larger. It gives nothing if the segment ends before offset.
func (s *segment) readFrom(dir string, offset, limit int64) ([]byte, error) {
	if len(s.index) == 0 {
		return nil, nil
	}
	f, err := os.Open(segmentPath(dir, s.base))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	at := s.index[max(0, sort.Search(len(s.index), func(i int) bool { return s.index[i].offset > offset })-1)].at
	data := make(Batch, min(s.size-at, indexSpacing+max(limit, kafkabatch.HeaderSize)))
	if _, err := f.ReadAt(data, at); err != nil {
		return nil, err
	}
	changed := func() error { return fmt.Errorf("%s has changed on disk near byte %d", f.Name(), at) }
	for len(data) >= kafkabatch.HeaderSize && data.next() <= offset {
		if data.size() < kafkabatch.HeaderSize {
			return nil, changed()
		}
		at += data.size()
		data = data[min(data.size(), int64(len(data))):]
	}
	if len(data) < kafkabatch.HeaderSize {
		return nil, nil
	}
	end := data.size()
	if end < kafkabatch.HeaderSize || end > s.size-at {
		return nil, changed()
	}
	if end > int64(len(data)) {
		data = make(Batch, end)
		_, err := f.ReadAt(data, at)
		return data, err
	}
	for rest := data[end:]; len(rest) >= kafkabatch.HeaderSize; rest = data[end:] {
		if rest.size() < kafkabatch.HeaderSize || end+rest.size() > min(limit, int64(len(data))) {
			break
		}
		end += rest.size()
	}
	return data[:end], nil
}

// syncFolder makes a folder's new entries survive a power cut.
func syncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // It cannot flush a folder, and NTFS journals entries anyway.
	}
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
