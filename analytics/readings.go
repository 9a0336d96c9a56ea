package analytics

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/lookup"
	"github.com/transsafe/transsafe/internal/base/prefetch"
	"github.com/transsafe/transsafe/internal/base/quick"
)

// Readings is a reusable batch of raw readings, for one goroutine. Once its buffers have grown, it allocates
// nothing for a reading.
//
// It sends its rows grouped by series in the table's order, which takes it one counting pass and spares
// ClickHouse a sort by three strings.
type Readings struct {
	store *Store

	// Senders outlive a flush, since the next batch is mostly of the same devices. The first sorted are in order.
	bySource lookup.Table[sender]
	senders  []*sender
	sorted   int
	// batch counts the batches, so that emptying one need not visit its senders.
	batch int

	rows   []readingRow
	values []float32
	// sizes counts the rows of each series in the batch.
	sizes []int32

	// The last rows are filed under their series in groups, whose senders are then loaded together. Until then,
	// types has each one's type.
	unfiled []run
	types   []string
}

// groupRows is the size of such a group.
const groupRows = 128

// origin is what the readings of one source have in common while its holder and its place stay the same.
type origin struct {
	source, person string
	place          detection.Place
}

func (o *origin) is(source, person string, place *detection.Place) bool {
	return quick.Same(o.source, source) && quick.Same(o.person, person) &&
		quick.Same(o.place.Gateway, place.Gateway) && quick.Same(o.place.Site, place.Site) && quick.Same(o.place.Group, place.Group)
}

// run is some rows in a row that have one origin.
type run struct {
	origin
	hash lookup.Hash
	rows int
}

type sender struct {
	origin
	// series are in the order of their types.
	series []series
	// batch is the last that had a row of the sender.
	batch int
	// firstSeries is where series starts out, so that a wristband's are at hand with the sender.
	firstSeries [5]series
}

type series struct {
	typ string
	// number is 1 more than the series' index in Readings.sizes, and 0 if the sender's last batch had no row of it.
	number int32
}

type readingRow struct {
	time detection.Time
	seq  int64
	rate float64
	// series is an index in Readings.sizes, and start one in Readings.values.
	series, start int32
}

// NewReadings gives an empty batch.
func (s *Store) NewReadings() *Readings { return &Readings{store: s} }

// Add copies a packet into the batch. An environmental reading, which has no device, is nobody's. A device's
// reading with no person is not kept, since it could never be erased.
func (r *Readings) Add(person string, p *detection.Packet) {
	source := p.Device
	if source == "" {
		person, source = "", p.Gateway
	} else if person == "" {
		return
	}
	n := len(r.unfiled)
	if n == 0 || !r.unfiled[n-1].is(source, person, &p.Place) {
		r.unfiled = append(r.unfiled, run{origin: origin{source, person, p.Place}, hash: lookup.String(source)})
		r.bySource.Prefetch(r.unfiled[n].hash)
		n++
	}
	r.unfiled[n-1].rows++
	r.types = append(r.types, p.Type)
	r.rows = append(r.rows, readingRow{time: p.Time, seq: p.Seq, rate: p.Rate, start: int32(len(r.values))})
	r.values = append(r.values, p.Values...)
	if len(r.types) >= groupRows {
		r.file()
	}
}

// file finds the series of the rows that have none yet.
func (r *Readings) file() {
	for i := range r.unfiled {
		prefetch.Value(r.bySource.Guess(r.unfiled[i].hash))
	}
	rows, next := r.rows[len(r.rows)-len(r.types):], 0
	for i := range r.unfiled {
		s := r.sender(&r.unfiled[i])
		for range r.unfiled[i].rows {
			of := s.of(r.types[next])
			if of.number == 0 {
				r.sizes = append(r.sizes, 0)
				of.number = int32(len(r.sizes))
			}
			r.sizes[of.number-1]++
			rows[next].series = of.number - 1
			next++
		}
	}
	r.unfiled, r.types = r.unfiled[:0], r.types[:0]
}

func (r *Readings) sender(of *run) *sender {
	s := r.bySource.Find(of.hash, func(s *sender) bool { return s.is(of.source, of.person, &of.place) })
	if s == nil {
		s = &sender{}
		s.series = s.firstSeries[:0]
		r.bySource.Add(of.hash, s)
		r.senders = append(r.senders, s)
	}
	// The caller's texts are at hand, and older copies of them would have to be loaded to be compared.
	s.origin = of.origin
	if s.batch != r.batch {
		s.batch = r.batch
		for i := range s.series {
			s.series[i].number = 0
		}
	}
	return s
}

func (s *sender) of(typ string) *series {
	for i := range s.series {
		if quick.Same(s.series[i].typ, typ) {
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
	if len(r.senders) > spareSenders+len(r.sizes) {
		r.senders = slices.DeleteFunc(r.senders, func(s *sender) bool { return s.batch != r.batch })
		r.sorted, r.bySource = len(r.senders), lookup.Table[sender]{}
		for _, s := range r.senders {
			r.bySource.Add(lookup.String(s.source), s)
		}
	}
	r.batch++
	r.rows, r.values, r.sizes = r.rows[:0], r.values[:0], r.sizes[:0]
}
