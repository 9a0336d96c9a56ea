// Package client does a gateway's part: it packs readings into records and delivers them to Kafka, to the HTTP
// API or to a file. It also replays a recording, and registers a simulated crew.
package client

import (
	"context"
	"io"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/stream"
)

const (
	recordBytes = 256 << 10
	batchBytes  = 2 << 20
)

// Publisher delivers records, each gateway's in order. A *stream.Producer is one.
type Publisher interface {
	Publish(ctx context.Context, records ...stream.Record) error
}

// Lines publishes to a writer, as JSON Lines.
type Lines struct{ io.Writer }

// Publish implements Publisher.
func (l Lines) Publish(_ context.Context, records ...stream.Record) error {
	for _, r := range records {
		if _, err := l.Write(r.Body); err != nil {
			return err
		}
	}
	return nil
}

// Batcher packs each gateway's packets into records, in order. It is for one goroutine, and is of no further
// use after an error.
type Batcher struct {
	// Packets counts those that have been delivered.
	Packets int64

	publisher Publisher
	kinds     detection.Kinds
	records   []stream.Record
	open      map[string]int // each gateway's last record
	line      []byte
	bytes     int
	waiting   int64
}

// NewBatcher gives a batcher for packets of these kinds.
func NewBatcher(publisher Publisher, kinds detection.Kinds) *Batcher {
	return &Batcher{publisher: publisher, kinds: kinds, open: map[string]int{}}
}

// Add takes a packet, and delivers what has gathered once that is enough for a request.
func (b *Batcher) Add(ctx context.Context, p *detection.Packet) error {
	b.line = append(stream.AppendReading(b.line[:0], p, b.kinds), '\n')
	i, ok := b.open[p.Gateway]
	if !ok || len(b.records[i].Body)+len(b.line) > recordBytes {
		i = len(b.records)
		if i < cap(b.records) {
			b.records = b.records[:i+1] // Its body's memory is used again.
		} else {
			b.records = append(b.records, stream.Record{})
		}
		b.records[i] = stream.Record{Gateway: p.Gateway, Body: b.records[i].Body[:0]}
		b.open[p.Gateway] = i
	}
	b.records[i].Body = append(b.records[i].Body, b.line...)
	b.waiting++
	if b.bytes += len(b.line); b.bytes >= batchBytes {
		return b.Flush(ctx)
	}
	return nil
}

// Flush delivers what has gathered.
func (b *Batcher) Flush(ctx context.Context) error {
	if len(b.records) == 0 {
		return nil
	}
	if err := b.publisher.Publish(ctx, b.records...); err != nil {
		b.records = nil // The publisher may still be using the bodies.
		clear(b.open)
		return err
	}
	b.Packets += b.waiting
	b.records, b.bytes, b.waiting = b.records[:0], 0, 0
	clear(b.open)
	return nil
}
