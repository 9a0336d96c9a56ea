package analytics

import (
	"math"
	"slices"
	"sync"

	"github.com/transsafe/transsafe/internal/base/prefetch"
	"github.com/transsafe/transsafe/internal/base/quick"
)

// readingsBlock is a batch of readings as it is sent. A store's batches share one, to keep one copy in memory.
type readingsBlock struct {
	sync.Mutex
	block
	person, source, typ, gateway, site, group *labelColumn
	time                                      *timeColumn
	seq                                       *int64Column
	rate                                      *float64Column
	samples                                   *floatsColumn
	// order lists the rows as they are sent, and next is where in it each series goes on.
	order, next []int32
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
	r.file()
	r.sortSenders()
	b.reset()
	b.rows = len(r.rows)
	b.layOut(r)
	order := resize(&b.order, b.rows)
	for i := range r.rows {
		next := &b.next[r.rows[i].series]
		order[*next] = int32(i)
		*next++
	}
	times, seqs, rates := resize(&b.time.data, 8*b.rows), resize(&b.seq.data, 8*b.rows), resize(&b.rate.data, 8*b.rows)
	ends, samples := resize(&b.samples.ends, 8*b.rows), slices.Grow(b.samples.values, 4*len(r.values))
	for at, i := range order {
		if at+2*ahead < len(order) {
			prefetch.Value(&r.rows[order[at+2*ahead]])
			prefetch.Slice(r.valuesOf(order[at+ahead]))
		}
		samples = quick.AppendFloats(samples, r.valuesOf(i))
		row, from, to := &r.rows[i], 8*at, 8*at+8
		littleEndian.PutUint64(times[from:to], uint64(clampTime(row.time)))
		littleEndian.PutUint64(seqs[from:to], uint64(row.seq))
		littleEndian.PutUint64(rates[from:to], math.Float64bits(row.rate))
		littleEndian.PutUint64(ends[from:to], uint64(len(samples)/4))
	}
	b.samples.values = samples
}

// ahead is how many rows or senders before its use a piece of memory is asked for.
const ahead = 16

func (r *Readings) valuesOf(row int32) []float32 {
	if int(row)+1 == len(r.rows) {
		return r.values[r.rows[row].start:]
	}
	return r.values[r.rows[row].start:r.rows[row+1].start]
}

// layOut writes the labels, and finds where each series starts.
func (b *readingsBlock) layOut(r *Readings) {
	next := resize(&b.next, len(r.sizes))
	var at int32
	for i, s := range r.senders {
		if i+ahead < len(r.senders) {
			prefetch.Value(r.senders[i+ahead])
			soon := r.senders[i+ahead/2]
			prefetch.Text(soon.person)
			prefetch.Text(soon.source)
			prefetch.Text(soon.place.Gateway)
		}
		if s.batch != r.batch {
			continue
		}
		first := at
		for _, of := range s.series {
			if of.number > 0 {
				size := r.sizes[of.number-1]
				b.typ.repeat(of.typ, int(size))
				next[of.number-1], at = at, at+size
			}
		}
		rows := int(at - first)
		b.person.repeatRare(s.person, rows)
		b.source.repeatRare(s.source, rows)
		b.gateway.repeatRare(s.place.Gateway, rows)
		b.site.repeatRare(s.place.Site, rows)
		b.group.repeat(s.place.Group, rows)
	}
}

func resize[T any](buffer *[]T, size int) []T {
	*buffer = slices.Grow((*buffer)[:0], size)[:size]
	return *buffer
}
