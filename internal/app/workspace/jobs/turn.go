package jobs

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
)

const (
	pollInterval  = time.Second
	renewInterval = 2 * time.Second
	retryDelay    = 5 * time.Second
	// lease is how long a silent process keeps a job.
	lease = 30 * time.Second
	// maxLost keeps a job that brings its process down from doing so to one after the other.
	maxLost = 3
)

var errTaken = errors.New("the job was stopped, or another process has it")

// Turn is one process's hold on a job.
type Turn struct {
	ID int64

	queue       *Queue
	holder      string
	done, total atomic.Int64
}

// Progress notes how far the job has come. It is safe for concurrent use, and waits for nothing.
func (t *Turn) Progress(done, total int64) {
	t.done.Store(done)
	t.total.Store(total)
}

// Update runs f, which may be nil, in a transaction, if this turn still has the job.
func (t *Turn) Update(ctx context.Context, f func(ctx context.Context) error) error {
	r := t.queue.Admin.Registry
	return r.Update(ctx, func(ctx context.Context) error {
		held, err := r.Affect(ctx, query("renew"), t.ID, t.holder, time.Now().Add(lease), t.done.Load(), t.total.Load())
		switch {
		case err != nil:
			return err
		case held == 0:
			return errTaken
		case f == nil:
			return nil
		}
		return f(ctx)
	})
}

// Finish ends the job as done. Within Update, it does so together with the job's result.
func (t *Turn) Finish(ctx context.Context, message string) error {
	return t.Update(ctx, func(ctx context.Context) error { return t.queue.end(ctx, t.ID, Done, message) })
}

// Rest gives the job back, for another turn after a pause.
func (t *Turn) Rest(ctx context.Context, pause time.Duration) error {
	return t.Update(ctx, func(ctx context.Context) error {
		return t.queue.Admin.Registry.Exec(ctx, query("rest"), t.ID, time.Now().Add(pause))
	})
}

// Serve does one job at a time until ctx ends.
func (q *Queue) Serve(ctx context.Context) {
	for ctx.Err() == nil {
		// A registry that is away shows in the health checks, and is simply asked again.
		if turn, err := q.take(ctx); err == nil && turn != nil {
			q.do(ctx, turn)
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(pollInterval):
		}
	}
}

func (q *Queue) take(ctx context.Context) (*Turn, error) {
	r := q.Admin.Registry
	id, err := r.Number(ctx, query("next"), q.Kind, time.Now())
	if err != nil || id == 0 {
		return nil, err
	}
	turn := &Turn{ID: id, queue: q, holder: rand.Text()}
	if taken, err := r.Affect(ctx, query("take"), id, turn.holder, time.Now().Add(lease), time.Now()); err != nil || taken == 0 {
		return nil, err
	}
	return turn, nil
}

func (q *Queue) do(ctx context.Context, turn *Turn) {
	working, stop := context.WithCancel(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		defer stop()
		for {
			select {
			case <-working.Done():
				return
			case <-time.After(renewInterval):
				if errors.Is(turn.Update(working, nil), errTaken) {
					return
				}
			}
		}
	})
	err := admin.StoreError(q.work(working, turn))
	interrupted := working.Err() != nil
	stop()
	renewing.Wait()

	// If what follows fails, the lease runs out, and the job gets another turn.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	switch p := problem.As(err); {
	case err == nil, errors.Is(err, errTaken):
	case interrupted:
		_ = turn.Rest(ctx, 0)
	case p == nil:
		q.fail(ctx, turn, "An error has occurred. "+q.Admin.Fault(ctx, q.Kind+" job", err))
	case p.Kind == problem.Unavailable:
		_ = turn.Rest(ctx, retryDelay)
	default:
		q.fail(ctx, turn, p.Message)
	}
}

func (q *Queue) fail(ctx context.Context, turn *Turn, message string) {
	_ = turn.Update(ctx, func(ctx context.Context) error { return q.end(ctx, turn.ID, Failed, message) })
}

func (q *Queue) work(ctx context.Context, turn *Turn) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if lost, err := q.Admin.Registry.Number(ctx, query("lost"), turn.ID); err != nil {
		return err
	} else if lost >= maxLost {
		return problem.New(problem.Conflict, "The service went down %d times while it worked on this, so it was given up.", maxLost)
	}
	return q.Work(ctx, turn)
}
