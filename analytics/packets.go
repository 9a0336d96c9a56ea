package analytics

import (
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/chunk"
)

// EachReading calls visit with each of a person's readings whose time lies from from to to, both included, in
// time order. The packet is valid during the call. An error from visit ends the read and is returned.
func (s *Store) EachReading(ctx context.Context, person string, from, to detection.Time, visit func(*detection.Packet) error) error {
	if person == "" {
		return nil
	}
	return s.eachPacket(ctx, history{slots: "reading_slots", person: person, slot: chunk.Slot}, span{from, to}, visit)
}

// EachEnvironmentReading is EachReading for the environmental readings of a site.
func (s *Store) EachEnvironmentReading(ctx context.Context, site string, from, to detection.Time, visit func(*detection.Packet) error) error {
	return s.eachPacket(ctx, history{slots: "reading_slots", site: site, slot: chunk.Slot}, span{from, to}, visit)
}

func (s *Store) eachPacket(ctx context.Context, h history, whole span, visit func(*detection.Packet) error) error {
	parts, err := s.pages(ctx, h, whole)
	if err != nil {
		return err
	}
	var page packetPage
	for _, part := range parts {
		page.packets, page.values = page.packets[:0], page.values[:0]
		if err := s.loadRows(ctx, h, part, &page); err != nil {
			return err
		}
		if err := s.eachInChunks(ctx, "reading_chunks", h.within(part), part, func(_ string, p *detection.Packet) { page.add(p) }); err != nil {
			return err
		}
		if err := page.each(visit); err != nil {
			return err
		}
	}
	return nil
}

// loadRows adds the readings that release 1 stored, a row for each.
func (s *Store) loadRows(ctx context.Context, h history, part span, page *packetPage) error {
	var p detection.Packet
	var samples string
	dest := []any{&p.Device, &p.Type, micros(&p.Time), &p.Seq, &p.Gateway, &p.Site, &p.Group, &p.Rate, &samples}
	return s.each(ctx, "readings", h.within(part), dest, func() {
		if h.person == "" {
			p.Device = ""
		}
		p.Values = appendFloats(p.Values[:0], samples)
		page.add(&p)
	})
}

// eachInChunks runs a query for chunks, and visits those of their packets that lie in a span.
func (s *Store) eachInChunks(ctx context.Context, query string, p params, within span, visit func(person string, p *detection.Packet)) error {
	var (
		c        chunk.Chunk
		checksum int64
		data     string
		damage   error
	)
	dest := []any{&c.Person, &c.Device, &c.Gateway, &c.Site, &c.Group, micros(&c.First), &checksum, &data}
	err := s.each(ctx, query, p, dest, func() {
		if c.Data = append(c.Data[:0], data...); c.Person == "" {
			c.Device = ""
		}
		if int64(crc32.Checksum(c.Data, castagnoli)) != checksum || c.Each(func(p *detection.Packet) {
			if p.Time >= within.from && p.Time <= within.to {
				visit(c.Person, p)
			}
		}) != nil {
			damage = fmt.Errorf("%w: the row of reading_chunks with the time %s and the checksum %d", chunk.ErrDamaged, c.First.UTC(), checksum)
		}
	})
	return cmp.Or(err, damage)
}

// packetPage holds packets in the order in which they were stored.
type packetPage struct {
	packets []detection.Packet
	values  []float32
}

func (page *packetPage) add(p *detection.Packet) {
	start := len(page.values)
	page.values = append(page.values, p.Values...)
	page.packets = append(page.packets, *p)
	page.packets[len(page.packets)-1].Values = slices.Clip(page.values[start:])
}

// each visits the packets in the order of their identities. Of a reading's copies, the last one stored counts.
func (page *packetPage) each(visit func(*detection.Packet) error) error {
	identity := func(i, j int) int {
		a, b := &page.packets[i], &page.packets[j]
		if a.Time != b.Time {
			return cmp.Compare(a.Time, b.Time)
		}
		return cmp.Or(strings.Compare(sourceOf(a.Device, a.Gateway), sourceOf(b.Device, b.Gateway)),
			strings.Compare(a.Type, b.Type), cmp.Compare(a.Seq, b.Seq))
	}
	order := make([]int, len(page.packets))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(identity(i, j), j-i) })
	for _, i := range slices.CompactFunc(order, func(i, j int) bool { return identity(i, j) == 0 }) {
		if err := visit(&page.packets[i]); err != nil {
			return err
		}
	}
	return nil
}

// NewestReadings gives, for each person with a reading from from to to, the time of their newest one in that range.
func (s *Store) NewestReadings(ctx context.Context, from, to detection.Time) (map[string]detection.Time, error) {
	p := params{"from": from, "to": to}
	newest, err := s.newestByPerson(ctx, "newest_readings", p)
	if err != nil {
		return nil, err
	}
	err = s.eachInChunks(ctx, "chunks_across", p, span{from, to}, func(person string, p *detection.Packet) {
		newest[person] = max(newest[person], p.Time)
	})
	if err != nil {
		return nil, err
	}
	return newest, nil
}
