package kafkalog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kmsg"
	"pgregory.net/rapid"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
)

func check(t interface {
	Helper()
	Fatal(...any)
}, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// batch makes a batch of count records with size bytes each. edit may change it before it is sealed.
func batch(count, size int, edit ...func(*kmsg.RecordBatch)) Batch {
	b := kmsg.RecordBatch{Magic: 2, ProducerID: -1, NumRecords: int32(count), LastOffsetDelta: int32(count - 1)}
	for i := range count {
		record := kmsg.Record{OffsetDelta: int32(i), Value: bytes.Repeat([]byte{'x'}, size)}
		record.Length = int32(len(record.AppendTo(nil)) - 1)
		b.Records = record.AppendTo(b.Records)
	}
	for _, change := range edit {
		change(&b)
	}
	b.Length = int32(kafkabatch.HeaderSize - kafkabatch.EpochAt + len(b.Records))
	raw := b.AppendTo(nil)
	binary.BigEndian.PutUint32(raw[kafkabatch.ChecksumAt:], crc32.Checksum(raw[kafkabatch.AttributesAt:], castagnoli))
	return raw
}

func open(t testing.TB, dir string) *Log {
	t.Helper()
	l, err := Open(dir, zerolog.Nop())
	check(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func add(t testing.TB, l *Log, b Batch, segmentBytes int64) int64 {
	t.Helper()
	offset, err := l.Append(b, segmentBytes)
	check(t, err)
	return offset
}

var keepAll = Retention{Age: -1, Bytes: -1, SegmentAge: time.Hour}

func TestReadsGiveWhatWasAppendedWhateverHappenedBetween(t *testing.T) {
	check(t, flag.Set("rapid.seed", "1"))
	check(t, flag.Set("rapid.checks", "40"))
	rapid.Check(t, func(r *rapid.T) {
		dir := t.TempDir()
		l := open(t, dir)
		defer func() { _ = l.Close() }()
		var model []Batch
		var start, next int64
		r.Repeat(map[string]func(*rapid.T){
			"append": func(r *rapid.T) {
				for range rapid.IntRange(1, 5).Draw(r, "batches") {
					b := batch(rapid.IntRange(1, 4).Draw(r, "count"), rapid.SampledFrom([]int{0, 300, 1000, 5000}).Draw(r, "size"))
					if offset := add(t, l, b, 40_000); offset != next {
						r.Fatalf("appended at %d, not %d", offset, next)
					}
					model, next = append(model, b), b.next()
				}
			},
			"restart": func(*rapid.T) { check(r, l.Close()); l = open(t, dir) },
			"trim": func(r *rapid.T) {
				check(r, l.Trim(time.Now(), Retention{Age: -1, Bytes: 100_000, SegmentAge: time.Hour}))
				start, _ = l.Bounds()
				var dropped, kept int
				for _, b := range model {
					if b.offset() < start {
						dropped += len(b)
					} else {
						kept += len(b)
					}
				}
				if dropped > 0 && kept < 100_000 || kept > 160_300 {
					r.Fatalf("retention left %d bytes", kept)
				}
			},
			"": func(r *rapid.T) {
				offset, limit := rapid.Int64Range(start, next).Draw(r, "offset"), rapid.Int64Range(0, 30_000).Draw(r, "limit")
				got, err := l.Read(offset, limit)
				check(r, err)
				first := slices.IndexFunc(model, func(b Batch) bool { return b.next() > offset })
				if first < 0 != (len(got) == 0) || first >= 0 && int64(len(got)) > max(limit, int64(len(model[first]))) {
					r.Fatalf("read %d bytes", len(got))
				}
				for i := first; len(got) > 0; i++ {
					var ok bool
					if got, ok = bytes.CutPrefix(got, model[i]); !ok {
						r.Fatalf("batch %d differs", i)
					}
				}
				for _, outside := range []int64{start - 1, next + 1} {
					if _, err := l.Read(outside, limit); !errors.Is(err, ErrOutOfRange) {
						r.Fatalf("offset %d gives %v", outside, err)
					}
				}
			},
		})
	})
}

func TestATornLastWriteIsCutOffWhereverItTore(t *testing.T) {
	whole, torn := batch(2, 10), batch(1, 10)
	torn.place(2)
	for length := range len(torn) {
		// A power cut can also leave the file at its full length, with zeros for what did not arrive.
		for _, zeros := range []int{0, len(torn) - length + 1} {
			if zeros > 0 && length == len(torn)-1 {
				continue // The last byte is a zero anyway.
			}
			dir := t.TempDir()
			check(t, os.WriteFile(segmentPath(dir, 0), slices.Concat(whole, torn[:length], make([]byte, zeros)), 0o600))
			l := open(t, dir)
			after := batch(1, 1)
			add(t, l, after, MaxSegment)
			check(t, l.Close())
			if got, _ := os.ReadFile(segmentPath(dir, 0)); !bytes.Equal(got, slices.Concat(whole, after)) || after.offset() != 2 {
				t.Fatalf("torn at byte %d with %d zeros, the file is %x", length, zeros, got)
			}
		}
	}
}

func TestDamageInAnOldSegmentIsReportedAndReadPast(t *testing.T) {
	dir := t.TempDir()
	l := open(t, dir)
	size := int64(len(batch(1, 10)))
	for range 6 {
		add(t, l, batch(1, 10), 3*size)
	}
	check(t, l.Close())
	data, err := os.ReadFile(segmentPath(dir, 0))
	check(t, err)
	data[size+kafkabatch.HeaderSize+8] ^= 1
	check(t, os.WriteFile(segmentPath(dir, 0), data, 0o600))

	var said strings.Builder
	l, err = Open(dir, zerolog.New(&said))
	check(t, err)
	defer l.Close()
	for offset, want := range []int64{0, 3, 3, 3} {
		if got, err := l.Read(int64(offset), 0); err != nil || Batch(got).offset() != want {
			t.Errorf("reading at %d gives %x, %v, and should go on at %d", offset, got, err, want)
		}
	}
	if !strings.Contains(said.String(), "offsets 1 to 2 are lost") {
		t.Errorf("the log says %q", said.String())
	}
}

func TestRecordsAreKeptForTheirRetentionAndNotMuchLonger(t *testing.T) {
	dir := t.TempDir()
	l := open(t, dir)
	add(t, l, batch(3, 10), MaxSegment)
	keep := Retention{Age: 48 * time.Hour, Bytes: -1, SegmentAge: time.Hour}
	for _, step := range []struct {
		after time.Duration
		start int64
		files int
	}{{time.Minute, 0, 1}, {47 * time.Hour, 0, 2}, {49 * time.Hour, 3, 1}} {
		check(t, l.Trim(time.Now().Add(step.after), keep))
		files, _ := filepath.Glob(filepath.Join(dir, "*"))
		if start, _ := l.Bounds(); start != step.start || len(files) != step.files {
			t.Errorf("after %s the log starts at %d and has the files %q", step.after, start, files)
		}
	}
}

func TestOnlySegmentsInUseHoldMemory(t *testing.T) {
	dir := t.TempDir()
	l := open(t, dir)
	for range 10 {
		add(t, l, batch(1, 10), 1)
	}
	wantIndexed := func(when string, want ...int64) {
		t.Helper()
		var got []int64
		for _, s := range l.segments {
			if s.index != nil {
				got = append(got, s.base)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s, segments %v have an index, not %v", when, got, want)
		}
	}
	_, err := l.Read(4, 0)
	check(t, errors.Join(err, l.Trim(time.Now(), keepAll)))
	wantIndexed("after a read", 4, 9)
	check(t, l.Trim(time.Now(), keepAll))
	wantIndexed("later", 9)
	check(t, l.Close())
	l = open(t, dir)
	wantIndexed("after a restart", 9)
}

func TestDeletingAndSearchingByTime(t *testing.T) {
	l := open(t, t.TempDir())
	for _, stamp := range []int64{100, 300, 200, 400} {
		add(t, l, batch(2, 1, func(b *kmsg.RecordBatch) { b.MaxTimestamp = stamp }), 100)
	}
	check(t, l.DeleteBefore(1))
	if _, err := l.Read(0, 0); !errors.Is(err, ErrOutOfRange) {
		t.Errorf("a deleted offset gives %v", err)
	}
	for stamp, want := range map[int64]int64{0: 1, 150: 2, 301: 6, 401: -1} {
		if got, _, err := l.OffsetAt(stamp); err != nil || got != want {
			t.Errorf("time %d is at offset %d, not %d: %v", stamp, got, want, err)
		}
	}
}

func TestAnIdempotentProducersRetryIsWrittenOnce(t *testing.T) {
	dir := t.TempDir()
	l := open(t, dir)
	send := func(epoch int16, sequence int32) (int64, error) {
		return l.Append(batch(2, 1, func(b *kmsg.RecordBatch) { b.ProducerID, b.ProducerEpoch, b.FirstSequence = 7, epoch, sequence }), MaxSegment)
	}
	for i, step := range []struct {
		epoch    int16
		sequence int32
		offset   int64
		err      error
	}{{0, 0, 0, nil}, {0, 2, 2, nil}, {0, 0, 0, nil}, {0, 6, 0, ErrOutOfOrder}, {1, 0, 4, nil}, {0, 4, 0, ErrOldEpoch}} {
		if offset, err := send(step.epoch, step.sequence); offset != step.offset || !errors.Is(err, step.err) {
			t.Errorf("step %d gives offset %d and %v", i, offset, err)
		}
	}

	// The retry of a write that failed is no repeat.
	writable := l.tail.file
	readOnly, err := os.Open(writable.Name())
	check(t, err)
	defer readOnly.Close()
	l.tail.file = readOnly
	if _, err := send(1, 2); err == nil {
		t.Fatal("a write that failed was confirmed")
	}
	l.tail.file = writable
	offset, err := send(1, 2)
	if _, next := l.Bounds(); err != nil || offset != 6 || next != 8 {
		t.Errorf("the retry is at %d, and the log ends at %d: %v", offset, next, err)
	}
}

func TestBatchesThatWouldStopConsumersAreRefused(t *testing.T) {
	stamped := batch(3, 10)
	stamped.Stamp(time.Now())
	check(t, errors.Join(batch(3, 10).Check(), stamped.Check()))
	const framed = "\x82SNAPPY\x00\x00\x00\x00\x01\x00\x00\x00\x01"
	snappy := func(data string) Batch {
		return batch(1, 1, func(b *kmsg.RecordBatch) { b.Attributes, b.Records = 2, []byte(data) })
	}
	for _, c := range []struct {
		want  string
		batch Batch
	}{
		{"whole record batch", nil},
		{"whole record batch", batch(1, 10)[:70]},
		{"whole record batch", append(batch(1, 10)[:77], 1)},
		{"count of records", batch(0, 0)},
		{"no transactions", batch(1, 1, func(b *kmsg.RecordBatch) { b.Attributes = kafkabatch.TransactionalBit })},
		{"not valid gzip", batch(1, 20, func(b *kmsg.RecordBatch) { b.Attributes = 1 })},
		{"unpacks to more", snappy("\x80\x80\x80\x40")},
		{"unpacks to more", snappy(framed + "\x00\x00\x00\x04\x80\x80\x80\x40")},
		{"frame is longer", snappy(framed + "\x08\x00\x00\x00")},
		{"compression 7", batch(1, 1, func(b *kmsg.RecordBatch) { b.Attributes = 7 })},
		{"record 1 of the batch is cut short", batch(1, 1, func(b *kmsg.RecordBatch) { b.NumRecords, b.LastOffsetDelta = 2, 1 })},
		{"record 0 of the batch is malformed", batch(1, 1, func(b *kmsg.RecordBatch) { b.Records[5] = 100 })},
		{"bytes after", batch(2, 1, func(b *kmsg.RecordBatch) { b.NumRecords, b.LastOffsetDelta = 1, 0 })},
	} {
		if err := c.batch.Check(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("the error should say %q, and is %v", c.want, err)
		}
	}
}

// BenchmarkOpen opens a log of 1 GiB, and reports the memory that it then holds.
func BenchmarkOpen(b *testing.B) {
	dir := b.TempDir()
	one := batch(1, 1000)
	for offset := int64(0); offset*int64(len(one)) < 1<<30; {
		base, data := offset, []byte(nil)
		for ; len(data) < MaxSegment; offset++ {
			one.place(offset)
			data = append(data, one...)
		}
		check(b, os.WriteFile(segmentPath(dir, base), data, 0o600))
	}
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	before := heap()
	open(b, dir)
	held := heap() - before
	for b.Loop() {
		l, err := Open(dir, zerolog.Nop())
		check(b, err)
		check(b, l.Close())
	}
	b.ReportMetric(held, "B-held")
}

// BenchmarkAppend measures acknowledged batches of one reading, each flushed to disk before its answer.
func BenchmarkAppend(b *testing.B) {
	for _, parallelism := range []int{1, 32} {
		b.Run(fmt.Sprintf("producers=%d", parallelism*runtime.GOMAXPROCS(0)), func(b *testing.B) {
			l := open(b, b.TempDir())
			b.SetParallelism(parallelism)
			b.RunParallel(func(pb *testing.PB) {
				for one := batch(1, 150); pb.Next(); {
					add(b, l, one, MaxSegment)
				}
			})
		})
	}
}
