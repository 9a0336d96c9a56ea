package analytics

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/transsafe/transsafe/detection"
)

// Readings is a reusable batch of raw readings, for one goroutine. Once its buffers have grown, it allocates
// nothing for a reading.
//
// It sends its rows grouped by series in the table's order, which takes it one counting pass and spares
// ClickHouse a sort by three strings.
type Readings struct {
	store *Store

	// Senders outlive a flush, since the next batch is mostly of the same devices. The first sorted are in order.
	bySource map[string]*sender
	senders  []*sender
	sorted   int
	// last spares the lookup, as a device's readings tend to come together.
	last *sender

	rows   []readingRow
	values []float32
	// extents has an entry for each series in the batch.
	extents []extent
}

// sender is what the readings of one source have in common while its holder and its place stay the same.
type sender struct {
	person, source string
	place          detection.Place
	// series are in the order of their types.
	series []series
	// next is another sender with the same source.
	next *sender
	used bool
	// firstSeries is where series starts out, so that a wristband's are at hand with the sender.
	firstSeries [5]series
}

type series struct {
	typ string
	// extent is 1 more than the series' index in Readings.extents, and 0 if the batch has no row of it.
	extent int32
}

// extent counts a series' rows and values. While the batch is encoded, it is where the next of each goes.
type extent struct{ rows, values int32 }

type readingRow struct {
	time           detection.Time
	seq            int64
	rate           float64
	extent, values int32
}

// NewReadings gives an empty batch.
func (s *Store) NewReadings() *Readings { return &Readings{store: s, bySource: map[string]*sender{}} }

// Add copies a packet into the batch. An environmental reading, which has no device, is nobody's. A device's
// reading with no person is not kept, since it could never be erased.
func (r *Readings) Add(person string, p *detection.Packet) {
	source := p.Device
	if source == "" {
		person, source = "", p.Gateway
	} else if person == "" {
		return
	}
	s := r.last
	if s == nil || s.source != source || !s.is(person, &p.Place) {
		s = r.sender(person, source, &p.Place)
		s.used, r.last = true, s
	}
	of := s.of(p.Type)
	if of.extent == 0 {
		r.extents = append(r.extents, extent{})
		of.extent = int32(len(r.extents))
	}
	e := &r.extents[of.extent-1]
	e.rows++
	e.values += int32(len(p.Values))
	r.values = append(r.values, p.Values...)
	r.rows = append(r.rows, readingRow{p.Time, p.Seq, p.Rate, of.extent - 1, int32(len(p.Values))})
}

func (s *sender) is(person string, place *detection.Place) bool {
	return s.person == person && s.place == *place
}

func (r *Readings) sender(person, source string, place *detection.Place) *sender {
	for s := r.bySource[source]; s != nil; s = s.next {
		if s.is(person, place) {
			return s
		}
	}
	s := &sender{person: person, source: source, place: *place}
	s.series = s.firstSeries[:0]
	r.link(s)
	r.senders = append(r.senders, s)
	return s
}

func (r *Readings) link(s *sender) { s.next, r.bySource[s.source] = r.bySource[s.source], s }

func (s *sender) of(typ string) *series {
	for i := range s.series {
		if s.series[i].typ == typ {
			return &s.series[i]
		}
	}
	at, _ := slices.BinarySearchFunc(s.series, typ, func(of series, typ string) int { return strings.Compare(of.typ, typ) })
	s.series = slices.Insert(s.series, at, series{typ: typ})
	return &s.series[at]
}

// Len counts the readings that wait for Flush.
func (r *Readings) Len() int { return len(r.rows) }

// Flush stores the batch and empties it. After an error the batch is as it was, to be flushed again.
func (r *Readings) Flush(ctx context.Context) error {
	if len(r.rows) == 0 {
		return nil
	}
	b := &r.store.readingsBlock
	b.Lock()
	defer b.Unlock()
	b.encode(r)
	if err := r.store.insert(ctx, &b.block); err != nil {
		return err
	}
	r.empty()
	return nil
}

// sortSenders merges the new senders into the others, which costs few comparisons where few are new.
func (r *Readings) sortSenders() {
	if r.sorted == len(r.senders) {
		return
	}
	order := func(a, b *sender) int {
		return cmp.Or(strings.Compare(a.person, b.person), strings.Compare(a.source, b.source))
	}
	added := slices.SortedFunc(slices.Values(r.senders[r.sorted:]), order)
	for i, s := range slices.Backward(added) {
		at, _ := slices.BinarySearchFunc(r.senders[:r.sorted], s, order)
		copy(r.senders[at+i+1:], r.senders[at:r.sorted])
		r.senders[at+i], r.sorted = s, at
	}
	r.sorted = len(r.senders)
}

// spareSenders is how many senders that a batch did not use are kept for the next.
const spareSenders = 25_000

func (r *Readings) empty() {
	if len(r.senders) > spareSenders+len(r.extents) {
		r.senders = slices.DeleteFunc(r.senders, func(s *sender) bool { return !s.used })
		r.sorted = len(r.senders)
		clear(r.bySource)
		for _, s := range r.senders {
			r.link(s)
		}
	}
	for _, s := range r.senders {
		if s.used {
			s.used = false
			for i := range s.series {
				s.series[i].extent = 0
			}
		}
	}
	r.rows, r.values, r.extents, r.last = r.rows[:0], r.values[:0], r.extents[:0], nil
}

// readingsBlock is a batch of readings as it is sent. A store's batches share one, to keep one copy in memory.
type readingsBlock struct {
	sync.Mutex
	block
	person, source, typ, gateway, site, group *labelColumn
	time                                      *timeColumn
	seq                                       *int64Column
	rate                                      *float64Column
	samples                                   *floatsColumn
	next                                      []extent
}

func (b *readingsBlock) init() {
	b.table = "readings"
	b.person = field[labelColumn](&b.block, "person")
	b.source = field[labelColumn](&b.block, "source")
	b.typ = field[labelColumn](&b.block, "type")
	b.time = field[timeColumn](&b.block, "time")
	b.seq = field[int64Column](&b.block, "seq")
	b.gateway = field[labelColumn](&b.block, "gateway")
	b.site = field[labelColumn](&b.block, "site")
	b.group = field[labelColumn](&b.block, "group_name")
	b.rate = field[float64Column](&b.block, "rate")
	b.samples = field[floatsColumn](&b.block, "samples")
}

func (b *readingsBlock) encode(r *Readings) {
	if b.table == "" {
		b.init()
	}
	r.sortSenders()
	b.reset()
	b.rows = len(r.rows)
	b.layOut(r)
	times, seqs, rates := resize(&b.time.data, 8*b.rows), resize(&b.seq.data, 8*b.rows), resize(&b.rate.data, 8*b.rows)
	ends, samples := resize(&b.samples.ends, 8*b.rows), resize(&b.samples.values, 4*len(r.values))
	values := r.values
	for i := range r.rows {
		row := &r.rows[i]
		next := &b.next[row.extent]
		for j, v := range values[:row.values] {
			littleEndian.PutUint32(samples[4*(int(next.values)+j):], math.Float32bits(v))
		}
		values = values[row.values:]
		at := 8 * int(next.rows)
		next.rows++
		next.values += row.values
		littleEndian.PutUint64(times[at:], uint64(clampTime(row.time)))
		littleEndian.PutUint64(seqs[at:], uint64(row.seq))
		littleEndian.PutUint64(rates[at:], math.Float64bits(row.rate))
		littleEndian.PutUint64(ends[at:], uint64(next.values))
	}
}

// layOut writes the labels, and finds where each series starts.
func (b *readingsBlock) layOut(r *Readings) {
	b.next = slices.Grow(b.next[:0], len(r.extents))[:len(r.extents)]
	var at extent
	for _, s := range r.senders {
		if !s.used {
			continue
		}
		first := at.rows
		for _, of := range s.series {
			if of.extent > 0 {
				size := r.extents[of.extent-1]
				b.typ.repeat(of.typ, int(size.rows))
				b.next[of.extent-1], at = at, extent{at.rows + size.rows, at.values + size.values}
			}
		}
		rows := int(at.rows - first)
		b.person.repeatRare(s.person, rows)
		b.source.repeatRare(s.source, rows)
		b.gateway.repeatRare(s.place.Gateway, rows)
		b.site.repeatRare(s.place.Site, rows)
		b.group.repeat(s.place.Group, rows)
	}
}

func resize(buffer *[]byte, size int) []byte {
	*buffer = slices.Grow((*buffer)[:0], size)[:size]
	return *buffer
}
