package analytics

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
)

// Readings is a reusable batch of raw readings, for one goroutine. Once its buffers have grown, it allocates
// nothing for a reading.
//
// It sends its rows grouped by series in the table's order, which takes it one counting pass and spares
// ClickHouse a sort by three strings.
type Readings struct {
	store *Store

	// bySource and series outlive a flush, since the next batch is mostly of the same devices.
	bySource map[string]*series
	series   []*series
	sorted   bool

	rows    []readingRow
	values  []float32
	ordered []int32

	block                                     block
	person, source, typ, gateway, site, group *labelColumn
	time                                      *timeColumn
	seq                                       *int64Column
	rate                                      *float64Column
	samples                                   *floatsColumn
}

// series is what the readings of one type from one source have in common.
type series struct {
	person, source, typ string
	place               detection.Place
	// next is another series of the same source.
	next *series
	// rows counts the series' rows in the batch, and cursor is its next place in the sorted batch.
	rows, cursor int32
}

type readingRow struct {
	series     *series
	time       detection.Time
	seq        int64
	rate       float64
	start, end uint32
}

// NewReadings gives an empty batch.
func (s *Store) NewReadings() *Readings {
	r := &Readings{store: s, bySource: map[string]*series{}, block: block{table: "readings"}}
	b := &r.block
	r.person = field[labelColumn](b, "person")
	r.source = field[labelColumn](b, "source")
	r.typ = field[labelColumn](b, "type")
	r.time = field[timeColumn](b, "time")
	r.seq = field[int64Column](b, "seq")
	r.gateway = field[labelColumn](b, "gateway")
	r.site = field[labelColumn](b, "site")
	r.group = field[labelColumn](b, "group_name")
	r.rate = field[float64Column](b, "rate")
	r.samples = field[floatsColumn](b, "samples")
	return r
}

// Add copies a packet into the batch. An environmental reading, which has no device, is nobody's. A device's
// reading with no person is not kept, since it could never be erased.
func (r *Readings) Add(person string, p *detection.Packet) {
	source := p.Device
	if source == "" {
		person, source = "", p.Gateway
	} else if person == "" {
		return
	}
	s := r.bySource[source]
	for s != nil && (s.typ != p.Type || s.person != person || s.place != p.Place) {
		s = s.next
	}
	if s == nil {
		s = &series{person: person, source: source, typ: p.Type, place: p.Place}
		r.link(s)
		r.series, r.sorted = append(r.series, s), false
	}
	s.rows++
	start := uint32(len(r.values))
	r.values = append(r.values, p.Values...)
	r.rows = append(r.rows, readingRow{s, p.Time, p.Seq, p.Rate, start, uint32(len(r.values))})
}

func (r *Readings) link(s *series) { s.next, r.bySource[s.source] = r.bySource[s.source], s }

// Len counts the readings that wait for Flush.
func (r *Readings) Len() int { return len(r.rows) }

// Flush stores the batch and empties it. After an error the batch is as it was, to be flushed again.
func (r *Readings) Flush(ctx context.Context) error {
	if len(r.rows) == 0 {
		return nil
	}
	r.encode()
	if err := r.store.insert(ctx, &r.block); err != nil {
		return err
	}
	r.empty()
	return nil
}

func (r *Readings) encode() {
	if !r.sorted {
		slices.SortFunc(r.series, func(a, b *series) int {
			return cmp.Or(strings.Compare(a.person, b.person), strings.Compare(a.source, b.source), strings.Compare(a.typ, b.typ))
		})
		r.sorted = true
	}
	r.block.reset()
	for _, s := range r.series {
		if s.rows == 0 {
			continue
		}
		rows := int(s.rows)
		s.cursor = int32(r.block.rows)
		r.block.rows += rows
		r.person.repeat(s.person, rows)
		r.source.repeat(s.source, rows)
		r.typ.repeat(s.typ, rows)
		r.gateway.repeat(s.place.Gateway, rows)
		r.site.repeat(s.place.Site, rows)
		r.group.repeat(s.place.Group, rows)
	}
	r.ordered = slices.Grow(r.ordered[:0], len(r.rows))[:len(r.rows)]
	for i := range r.rows {
		s := r.rows[i].series
		r.ordered[s.cursor] = int32(i)
		s.cursor++
	}
	for _, i := range r.ordered {
		row := &r.rows[i]
		r.time.add(row.time)
		r.seq.add(row.seq)
		r.rate.add(row.rate)
		r.samples.add(r.values[row.start:row.end])
	}
}

// spareSeries is how many series that a batch did not use are kept for the next: enough for 25,000 wristbands.
const spareSeries = 100_000

func (r *Readings) empty() {
	if len(r.series) > spareSeries+len(r.rows) {
		r.series = slices.DeleteFunc(r.series, func(s *series) bool { return s.rows == 0 })
		clear(r.bySource)
		for _, s := range r.series {
			r.link(s)
		}
	}
	for _, s := range r.series {
		s.rows = 0
	}
	r.rows, r.values = r.rows[:0], r.values[:0]
}
