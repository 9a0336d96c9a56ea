// Package jobs owns long work that any API instance may do. A job is a row in the registry. An instance takes it for
// a turn under a lease that it renews, so a job whose process has gone is taken up by another.
package jobs

import (
	"cmp"
	"context"
	"embed"
	"time"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

//go:embed queries.sql
var queryFiles embed.FS

var query = registry.LoadQueries(queryFiles, "queries.sql")

const (
	// MaxOpen is how many jobs of one kind a user can have waiting or running.
	MaxOpen = 4
	// Kept is how many of a user's jobs of one kind are kept. A further one removes the oldest.
	Kept = 100
)

// State says how far a job has come.
type State string

// The states.
const (
	Queued  State = "queued"
	Running State = "running"
	Done    State = "done"
	Failed  State = "failed"
	Stopped State = "stopped"
)

// Open reports whether the job has not ended.
func (s State) Open() bool { return s == Queued || s == Running }

// Job is what all kinds of job have.
type Job struct {
	ID      int64  `json:"id"`
	OwnerID int64  `json:"-"`
	Owner   string `json:"owner"`
	State   State  `json:"state"`
	// Done of Total say how far it is, in a unit of the kind's own. Total is 0 until it is known.
	Done  int64 `json:"done"`
	Total int64 `json:"total"`
	// Message says why the job failed or ended, and is fit to show.
	Message  string    `json:"message,omitempty"`
	Created  time.Time `json:"created"`
	Finished time.Time `json:"finished,omitzero"`
}

// Columns takes "j.id, j.owner_id, u.name, j.state, j.done, j.total, j.message, j.created, j.finished".
func (j *Job) Columns() []any {
	return []any{&j.ID, &j.OwnerID, &j.Owner, &j.State, &j.Done, &j.Total, &j.Message, &j.Created, &j.Finished}
}

// Queue holds the jobs of one kind.
type Queue struct {
	Admin *admin.Service
	Kind  string
	// Work does a turn at a job. It ends the turn with Finish or Rest, or else fails the job with an error, whose
	// message is shown if it is a problem. If a store is away, or the process stops, there is another turn later.
	Work func(ctx context.Context, turn *Turn) error
	// Ended, if set, runs in the transaction in which a job ends, however it does.
	Ended func(ctx context.Context, id int64) error
}

// Add queues a job. Call it in the transaction that stores what the job is about.
func (q *Queue) Add(ctx context.Context, owner *registry.User) (int64, error) {
	r := q.Admin.Registry
	return registry.Updated(ctx, r, func(ctx context.Context) (int64, error) {
		if open, err := r.Number(ctx, query("countOpen"), q.Kind, owner.ID); err != nil {
			return 0, err
		} else if open >= MaxOpen {
			return 0, problem.New(problem.Conflict, "You have %d of these under way. Wait for one to end, or stop it.", MaxOpen)
		}
		id, err := r.NextID(ctx, "jobs")
		if err != nil {
			return 0, err
		}
		return id, cmp.Or(r.Exec(ctx, query("insert"), id, q.Kind, owner.ID, time.Now()), r.Exec(ctx, query("trim"), q.Kind, owner.ID, Kept))
	})
}

// Stop ends a job, unless it has ended. A turn that is under way can store nothing more.
func (q *Queue) Stop(ctx context.Context, id int64, message string) error {
	return q.end(ctx, id, Stopped, message)
}

// Delete removes a job, with every row that refers to it.
func (q *Queue) Delete(ctx context.Context, id int64) error {
	return q.Admin.Registry.Exec(ctx, query("delete"), id)
}

func (q *Queue) end(ctx context.Context, id int64, state State, message string) error {
	return q.Admin.Registry.Update(ctx, func(ctx context.Context) error {
		if err := q.Admin.Registry.Exec(ctx, query("end"), id, string(state), message, time.Now()); err != nil || q.Ended == nil {
			return err
		}
		return q.Ended(ctx, id)
	})
}
