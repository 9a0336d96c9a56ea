package main

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/stream"
)

// relayDepth is how many requests may wait. At a batcher's 2 MiB each, that is a second of 30,000 wristbands.
const relayDepth = 20

// relay publishes in the background and in order, so that the generator does not wait while the broker writes.
type relay struct {
	// bytes counts the readings' JSON.
	bytes int

	queue, free chan *parcel
	sender      *errgroup.Group
	ended       context.Context
}

// parcel is a copy of one request.
type parcel struct {
	records []stream.Record
	bodies  []byte
}

func newRelay(ctx context.Context, to client.Publisher) *relay {
	r := &relay{queue: make(chan *parcel, relayDepth), free: make(chan *parcel, relayDepth)}
	for range relayDepth {
		r.free <- &parcel{}
	}
	r.sender, r.ended = errgroup.WithContext(ctx)
	r.sender.Go(func() error {
		for p := range r.queue {
			if err := to.Publish(ctx, p.records...); err != nil {
				return err
			}
			r.free <- p
		}
		return nil
	})
	return r
}

// Publish implements client.Publisher, but may report the failure of an earlier call.
func (r *relay) Publish(_ context.Context, records ...stream.Record) error {
	select {
	case <-r.ended.Done():
		return context.Cause(r.ended)
	case p := <-r.free:
		p.records, p.bodies = p.records[:0], p.bodies[:0]
		for _, record := range records {
			start := len(p.bodies)
			p.bodies = append(p.bodies, record.Body...)
			p.records = append(p.records, stream.Record{Gateway: record.Gateway, Body: p.bodies[start:]})
		}
		r.bytes += len(p.bodies)
		r.queue <- p
		return nil
	}
}

// close waits until everything is published.
func (r *relay) close() error {
	close(r.queue)
	return r.sender.Wait()
}
