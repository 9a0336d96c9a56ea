package jobs

import (
	"context"
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newQueue(t *testing.T) (*Queue, *registry.User) {
	r := must(registry.Open(t.Context(), filepath.Join(t.TempDir(), "registry.db")))
	t.Cleanup(func() { r.Close() })
	owner := must(r.CreateUser(t.Context(), registry.User{Name: "owner", Role: registry.Admin}))
	return &Queue{Admin: admin.New(admin.Config{Registry: r, Log: zerolog.Nop()}), Kind: "test"}, owner
}

func want(t *testing.T, q *Queue, id int64, text string) {
	t.Helper()
	got := *must(registry.Get(t.Context(), q.Admin.Registry, "job", registry.Column[string], "SELECT state || ': ' || message FROM jobs WHERE id = $1", id))
	if !strings.HasPrefix(got, text) {
		t.Errorf("the job is %q, and not %q", got, text)
	}
}

// outlast ends every lease and rest.
func outlast(t *testing.T, q *Queue) {
	must(q.Admin.Registry.Affect(t.Context(), "UPDATE jobs SET due = 1 WHERE due > 0"))
}

func TestAJobOfASilentProcessGoesToAnotherAndTheFirstCannotWrite(t *testing.T) {
	q, owner := newQueue(t)
	ctx := t.Context()
	id := must(q.Add(ctx, owner))
	silent := must(q.take(ctx))
	if must(q.take(ctx)) != nil {
		t.Fatal("a job was taken during its lease")
	}
	outlast(t, q)
	next := must(q.take(ctx))
	if err := silent.Finish(ctx, "stale"); !errors.Is(err, errTaken) {
		t.Errorf("the stale turn got %v", err)
	}
	q.Work = func(ctx context.Context, turn *Turn) error { return turn.Finish(ctx, "fresh") }
	q.do(ctx, next)
	want(t, q, id, "done: fresh")

	id = must(q.Add(ctx, owner))
	for range maxLost {
		must(q.take(ctx))
		outlast(t, q)
	}
	q.do(ctx, must(q.take(ctx)))
	want(t, q, id, "failed: The service went down 3 times")
}

func TestHowATurnEndsDecidesWhatBecomesOfItsJob(t *testing.T) {
	q, owner := newQueue(t)
	id := must(q.Add(t.Context(), owner))
	turn := func(work func(ctx context.Context, shutDown func()) error) {
		ctx, shutDown := context.WithCancel(t.Context())
		defer shutDown()
		q.Work = func(ctx context.Context, _ *Turn) error { return work(ctx, shutDown) }
		outlast(t, q)
		q.do(ctx, must(q.take(ctx)))
	}
	for range maxLost + 1 {
		turn(func(context.Context, func()) error { return problem.Away("store", errors.New("refused")) })
		turn(func(ctx context.Context, shutDown func()) error { shutDown(); return ctx.Err() })
	}
	want(t, q, id, "running")
	turn(func(context.Context, func()) error { panic("a bug") })
	want(t, q, id, "failed: An error has occurred. See error")

	id = must(q.Add(t.Context(), owner))
	turn(func(ctx context.Context, _ func()) error {
		must(0, q.Stop(ctx, id, "enough"))
		select {
		case <-ctx.Done():
		case <-time.After(2 * time.Minute):
			t.Error("the work of a stopped job goes on")
		}
		return ctx.Err()
	})
	want(t, q, id, "stopped: enough")
}

func TestAUserHasFewOpenJobsAndABoundedPast(t *testing.T) {
	q, owner := newQueue(t)
	must(0, q.Admin.Registry.Update(t.Context(), func(ctx context.Context) error {
		for range Kept + 5 {
			must(0, q.Stop(ctx, must(q.Add(ctx, owner)), ""))
		}
		for range MaxOpen {
			must(q.Add(ctx, owner))
		}
		return nil
	}))
	if _, err := q.Add(t.Context(), owner); !problem.Is(err, problem.Conflict) {
		t.Errorf("one job too many got %v", err)
	}
	if count := must(q.Admin.Registry.Number(t.Context(), "SELECT count(*) FROM jobs")); count != Kept {
		t.Errorf("%d jobs are kept", count)
	}
}
