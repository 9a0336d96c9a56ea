package stream

import (
	"context"
	"time"
)

const (
	// storePatience is how long results wait for the store before they are announced without it.
	storePatience = time.Second
	// awayAfter is how long a store must have finished nothing to count as away, and not just slow.
	awayAfter = 10 * time.Second
)

// storer makes the detector's writes in the background, one after the other, so that alerts need not wait for
// them. Its methods are for the detector's goroutine.
type storer struct {
	// ctx outlasts a generation. Once it has ended, no write succeeds.
	ctx   context.Context
	queue []write
	// rows counts what the queue holds, and moved is when it last began or shrank.
	rows  int
	moved time.Time
}

type write struct {
	rows int
	// done is closed once this write and all before it have succeeded, and ended also if they were given up.
	done, ended chan struct{}
	then        func()
}

// add queues do, which tries until it succeeds or its context ends. The storer calls then once it finds it done.
func (s *storer) add(rows int, do func(context.Context) bool, then func()) {
	w := write{rows: rows, done: make(chan struct{}), ended: make(chan struct{}), then: then}
	var before <-chan struct{}
	if n := len(s.queue); n > 0 {
		before = s.queue[n-1].ended
	} else {
		s.moved = time.Now()
	}
	s.queue, s.rows = append(s.queue, w), s.rows+rows
	go func() {
		defer close(w.ended)
		if before != nil {
			<-before
		}
		if s.ctx.Err() == nil && do(s.ctx) {
			close(w.done)
		}
	}()
}

// after calls then once all that is queued now is done.
func (s *storer) after(then func()) {
	if s.idle() {
		then()
		return
	}
	s.add(0, func(context.Context) bool { return true }, then)
}

// idle takes the writes that are done off the queue, and reports whether none is left.
func (s *storer) idle() bool {
	for len(s.queue) > 0 && closed(s.queue[0].done) {
		w := s.queue[0]
		s.queue[0] = write{}
		s.queue, s.rows, s.moved = s.queue[1:], s.rows-w.rows, time.Now()
		w.then()
	}
	return len(s.queue) == 0
}

func (s *storer) away() bool { return !s.idle() && time.Since(s.moved) >= awayAfter }

// step waits for the first write, up to a limit.
func (s *storer) step(ctx context.Context, limit time.Duration) {
	if s.idle() {
		return
	}
	select {
	case <-s.queue[0].done:
	case <-time.After(limit):
	case <-ctx.Done():
	}
}

// await reports whether all was written before ctx ended.
func (s *storer) await(ctx context.Context) bool {
	for !s.idle() && ctx.Err() == nil {
		s.step(ctx, awayAfter)
	}
	return s.idle()
}

// awaitBriefly is await for storePatience at most.
func (s *storer) awaitBriefly(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, storePatience)
	defer cancel()
	return s.await(ctx)
}

// wait returns when nothing is being written any more. It follows the end of s.ctx.
func (s *storer) wait() {
	if n := len(s.queue); n > 0 {
		<-s.queue[n-1].ended
	}
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
