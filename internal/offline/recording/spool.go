package recording

import (
	"bufio"
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/transsafe/transsafe/detection"
)

// runBytes is how much is sorted in memory at a time: about six hours of a wristband.
const runBytes = 12 << 20

// entry is a packet without its names, which its series has.
type entry struct {
	series int
	time   detection.Time
	rate   float64
	seq    int64
	values []float32
}

const entryHeader = 32

func (e *entry) appendTo(b []byte) []byte {
	le := binary.LittleEndian
	b = le.AppendUint32(le.AppendUint32(b, uint32(e.series)), uint32(len(e.values)))
	b = le.AppendUint64(le.AppendUint64(le.AppendUint64(b, uint64(e.time)), math.Float64bits(e.rate)), uint64(e.seq))
	for _, v := range e.values {
		b = le.AppendUint32(b, math.Float32bits(v))
	}
	return b
}

// spool sorts entries by time, keeping those of one time in the order they came. It holds one run in memory,
// and the runs before it in a temporary file.
type spool struct {
	limit int
	data  []byte
	index []place
	file  *os.File
	ends  []int64 // of the runs in file
}

type place struct {
	time       detection.Time
	start, end uint32
}

func (s *spool) add(e *entry) error {
	start := len(s.data)
	s.data = e.appendTo(s.data)
	s.index = append(s.index, place{e.time, uint32(start), uint32(len(s.data))})
	if len(s.data) < s.limit {
		return nil
	}
	if err := s.spill(); err != nil {
		return fmt.Errorf("a long recording needs room in the temporary folder: %w", err)
	}
	return nil
}

// writeRun writes the entries in memory in time order.
func (s *spool) writeRun(w io.Writer) error {
	slices.SortFunc(s.index, func(a, b place) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.start, b.start)) })
	buffered := bufio.NewWriterSize(w, 64<<10)
	for _, p := range s.index {
		_, _ = buffered.Write(s.data[p.start:p.end]) // Flush reports the error.
	}
	return buffered.Flush()
}

func (s *spool) spill() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "transsafe-recording-"); err != nil {
			return err
		}
		// Health data must not outlast a killed process. Windows refuses this, and close tries again.
		_ = os.Remove(s.file.Name())
	}
	if err := s.writeRun(s.file); err != nil {
		return err
	}
	end, err := s.file.Seek(0, io.SeekCurrent)
	s.data, s.index, s.ends = s.data[:0], s.index[:0], append(s.ends, end)
	return err
}

// seal sorts the last run. Nothing is added after it.
func (s *spool) seal() error {
	sorted := bytes.NewBuffer(make([]byte, 0, len(s.data)))
	err := s.writeRun(sorted)
	s.data, s.index = sorted.Bytes(), nil
	return err
}

func (s *spool) close() {
	if s.file != nil {
		s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}

func (s *spool) each(visit func(*entry) error) error {
	var runs runHeap
	for i := range len(s.ends) + 1 {
		var source io.Reader = bytes.NewReader(s.data)
		if i < len(s.ends) {
			var start int64
			if i > 0 {
				start = s.ends[i-1]
			}
			source = bufio.NewReaderSize(io.NewSectionReader(s.file, start, s.ends[i]-start), 16<<10)
		}
		r := &run{number: i, source: source}
		if err := r.next(); err == nil {
			runs = append(runs, r)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	for heap.Init(&runs); len(runs) > 0; {
		if err := visit(&runs[0].entry); err != nil {
			return err
		}
		switch err := runs[0].next(); {
		case err == nil:
			heap.Fix(&runs, 0)
		case errors.Is(err, io.EOF):
			heap.Pop(&runs)
		default:
			return err
		}
	}
	return nil
}

// run reads one sorted run, and holds its current entry.
type run struct {
	entry
	number int
	source io.Reader
	raw    []byte
}

func (r *run) read(n int) error {
	r.raw = slices.Grow(r.raw[:0], n)[:n]
	_, err := io.ReadFull(r.source, r.raw)
	return err
}

func (r *run) next() error {
	le := binary.LittleEndian
	if err := r.read(entryHeader); err != nil {
		return err
	}
	r.series, r.time = int(le.Uint32(r.raw)), detection.Time(le.Uint64(r.raw[8:]))
	r.rate, r.seq = math.Float64frombits(le.Uint64(r.raw[16:])), int64(le.Uint64(r.raw[24:]))
	if err := r.read(4 * int(le.Uint32(r.raw[4:]))); err != nil {
		return err
	}
	r.values = r.values[:0]
	for i := 0; i < len(r.raw); i += 4 {
		r.values = append(r.values, math.Float32frombits(le.Uint32(r.raw[i:])))
	}
	return nil
}

type runHeap []*run

func (h runHeap) Len() int      { return len(h) }
func (h runHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h runHeap) Less(i, j int) bool {
	return h[i].time < h[j].time || h[i].time == h[j].time && h[i].number < h[j].number
}
func (h *runHeap) Push(r any) { *h = append(*h, r.(*run)) }
func (h *runHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
