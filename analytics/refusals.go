package analytics

import (
	"context"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// Refusal says that values of one reading were not accepted. Its identity is Partition, Offset, Index and Reason.
type Refusal struct {
	// Partition and Offset are the Kafka position of the record, and Index is the reading's place in it.
	Partition       int
	Offset          int64
	Index           int
	Time            time.Time
	Gateway, Reason string
	Count           int
	// Detail must hold no values: refusals belong to nobody, so no erasure removes them.
	Detail string
}

// RefusalCount sums one gateway's refusals for one reason.
type RefusalCount struct {
	Gateway, Reason string
	Count           int64
	Last            Refusal
}

// maxRefusalCounts bounds an answer, since junk can name any number of gateways.
const maxRefusalCounts = 10_000

// WriteRefusals stores refusals.
func (s *Store) WriteRefusals(ctx context.Context, refusals []Refusal) error {
	b := &block{table: "refusals", rows: len(refusals)}
	partition := field[int64Column](b, "kafka_partition")
	offset := field[int64Column](b, "kafka_offset")
	index := field[int64Column](b, "reading_index")
	reason := field[labelColumn](b, "reason")
	at := field[timeColumn](b, "time")
	gateway := field[stringColumn](b, "gateway")
	count := field[int64Column](b, "refused")
	detail := field[stringColumn](b, "detail")
	for i := range refusals {
		r := &refusals[i]
		partition.add(int64(r.Partition))
		offset.add(r.Offset)
		index.add(int64(r.Index))
		reason.add(r.Reason)
		at.add(detection.TimeOf(r.Time))
		gateway.add(r.Gateway)
		count.add(int64(r.Count))
		detail.add(r.Detail)
	}
	return s.insert(ctx, b)
}

// Refusals sums the refusals from since on, for one gateway or, given "", for all. It gives the 10,000 largest
// sums, largest first.
func (s *Store) Refusals(ctx context.Context, gateway string, since time.Time) ([]RefusalCount, error) {
	var (
		all                     []RefusalCount
		one                     RefusalCount
		at                      detection.Time
		partition, index, count int64
	)
	p := params{"gateway": gateway, "since": detection.TimeOf(since), "limit": maxRefusalCounts}
	last := &one.Last
	dest := []any{&one.Gateway, &one.Reason, &one.Count, &partition, &last.Offset, &index, micros(&at), &count, &last.Detail}
	err := s.each(ctx, "refusals", p, dest, func() {
		last.Gateway, last.Reason, last.Time = one.Gateway, one.Reason, at.UTC()
		last.Partition, last.Index, last.Count = int(partition), int(index), int(count)
		all = append(all, one)
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}
