// Package drafttrials owns trying a draft on the wearers' readings without their being exposed or disturbed: over stored
// history, or in shadow on each day as it ends.
//
// Both score each person's stored readings twice with the detector's engine, under the active rules and under the
// draft, so that only the rules differ. The windows are counted in the cells of the statistics and dropped; none is
// stored or delivered. What may be shown of the counts is decided in ledger.go.
package drafttrials

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/workspace/jobs"
	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

//go:embed queries.sql openapi.yaml
var files embed.FS

var query = registry.LoadQueries(files, "queries.sql")

const (
	defaultDays, maxDays = 7, 92
	shadowDays           = 14
	maxShadows           = 3
)

// Kind says which readings a trial scores.
type Kind string

// The kinds.
const (
	History Kind = "history"
	Shadow  Kind = "shadow"
)

// Trial compares a version with the one that was active when it began. Whoever sees the version sees its trials.
type Trial struct {
	jobs.Job
	Kind    Kind  `json:"kind"`
	Version int64 `json:"version"`
	Against int64 `json:"against"`
	// The days count that lie between From and To, in whole or in part, once they have ended.
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
	// Comparison is nil until there is one. That of a shadow grows while it runs.
	Comparison *Comparison `json:"comparison,omitempty"`

	ledger ledger
}

func (t *Trial) columns() []any {
	return append(t.Columns(), &t.Kind, &t.Version, &t.Against, &t.From, &t.To, registry.JSON(&t.ledger))
}

// Service carries out the operations. Each takes the user who asks for it as by. A refusal is a problem.Error.
type Service struct {
	admin    *admin.Service
	registry *registry.Registry
	collab   sharing.Service
	queues   map[Kind]*jobs.Queue
	interval time.Duration
}

// New gives a service whose shadows rest for an interval before they look for a finished day again. Some process must
// Serve.
func New(admin *admin.Service, interval time.Duration) *Service {
	s := &Service{admin: admin, registry: admin.Registry, collab: sharing.Service{Admin: admin}, interval: interval}
	forget := func(ctx context.Context, id int64) error { return s.registry.Exec(ctx, query("deleteParts"), id) }
	s.queues = map[Kind]*jobs.Queue{
		History: {Admin: admin, Kind: string(History), Work: s.workHistory, Ended: forget},
		Shadow:  {Admin: admin, Kind: string(Shadow), Work: s.workShadow, Ended: forget},
	}
	return s
}

// Serve does one trial of each kind at a time, until ctx ends.
func (s *Service) Serve(ctx context.Context) {
	var serving sync.WaitGroup
	for _, queue := range s.queues {
		serving.Go(func() { queue.Serve(ctx) })
	}
	serving.Wait()
}

// History starts a backtest over the days of from and to, in the installation's zone, and those between. to is at most
// yesterday, which zero stands for, and a zero from is six days before it.
func (s *Service) History(ctx context.Context, by *registry.User, version int64, from, to time.Time) (*Trial, error) {
	zone, err := s.registry.Zone(ctx)
	if err != nil {
		return nil, err
	}
	end := midnight(time.Now(), zone, 0)
	if !to.IsZero() && to.Before(end) {
		end = midnight(to, zone, 1)
	}
	start := midnight(end, zone, -defaultDays)
	if !from.IsZero() {
		start = midnight(from, zone, 0)
	}
	switch {
	case !start.Before(end):
		return nil, problem.Field("from", "The first day must not be after the last, nor after yesterday: only finished days count.")
	case midnight(start, zone, maxDays).Before(end):
		return nil, problem.Field("from", "A period can have %d days at most.", maxDays)
	}
	return s.start(ctx, by, History, version, start, end)
}

// Shadow starts scoring each day from today on with a version, until it is stopped, another version is activated, or
// two weeks have passed.
func (s *Service) Shadow(ctx context.Context, by *registry.User, version int64) (*Trial, error) {
	zone, err := s.registry.Zone(ctx)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	return s.start(ctx, by, Shadow, version, midnight(now, zone, 0), midnight(now, zone, shadowDays))
}

func (s *Service) start(ctx context.Context, by *registry.User, kind Kind, version int64, from, to time.Time) (*Trial, error) {
	var id int64
	err := s.admin.Audited(ctx, by, func(ctx context.Context) (none admin.Change, _ error) {
		_, err1 := s.collab.Ruleset(ctx, by, version)
		active, err2 := s.registry.ActiveVersion(ctx)
		shadows, err3 := registry.Select(ctx, s.registry, registry.Column[int64], query("openShadows"))
		switch err := cmp.Or(err1, err2, err3); {
		case err != nil:
			return none, err
		case version == active:
			return none, problem.New(problem.Conflict, "Version %d is the active one, so there is nothing to compare.", version)
		case kind == Shadow && slices.Contains(shadows, version):
			return none, problem.New(problem.Conflict, "Version %d runs in shadow already.", version)
		case kind == Shadow && len(shadows) >= maxShadows:
			return none, problem.New(problem.Conflict, "%d versions run in shadow, which is the limit. One must be stopped first.", maxShadows)
		}
		// Many trials that differ little could tell more together than each does.
		err := s.registry.Take(ctx, registry.Limit{Key: fmt.Sprint("trials ", by.ID), Burst: 20, Every: time.Hour})
		if err == nil {
			id, err = s.queues[kind].Add(ctx, by)
		}
		if err != nil {
			return none, err
		}
		change := admin.Change{Text: fmt.Sprintf("started trial %d (%s) of version %d of the rules", id, kind, version)}
		return change, s.registry.Exec(ctx, query("insert"), id, version, active, from, to)
	})
	if err != nil {
		return nil, err
	}
	return s.Get(ctx, by, id)
}

// List gives a version's trials, newest first.
func (s *Service) List(ctx context.Context, by *registry.User, version int64) ([]Trial, error) {
	if _, err := s.collab.Ruleset(ctx, by, version); err != nil {
		return nil, err
	}
	list, err := registry.Select(ctx, s.registry, (*Trial).columns, query("trialsOfVersion"), version)
	for i := range list {
		list[i].Comparison = list[i].ledger.comparison()
	}
	return list, err
}

// Get gives a trial.
func (s *Service) Get(ctx context.Context, by *registry.User, id int64) (*Trial, error) {
	t, err := s.load(ctx, id)
	if err == nil {
		_, err = s.collab.Ruleset(ctx, by, t.Version)
	}
	if problem.Is(err, problem.NotFound) {
		return nil, problem.New(problem.NotFound, "There is no such trial.")
	} else if err != nil {
		return nil, err
	}
	t.Comparison = t.ledger.comparison()
	return t, nil
}

func (s *Service) load(ctx context.Context, id int64) (*Trial, error) {
	return registry.Get(ctx, s.registry, "trial", (*Trial).columns, query("trial"), id)
}

// Stop ends a trial, for whoever started it or an administrator. A shadow keeps the figures that it has.
func (s *Service) Stop(ctx context.Context, by *registry.User, id int64) error {
	return s.admin.Audited(ctx, by, func(ctx context.Context) (none admin.Change, _ error) {
		switch t, err := s.Get(ctx, by, id); {
		case err != nil:
			return none, err
		case t.OwnerID != by.ID && by.Role != registry.Admin:
			return none, problem.New(problem.Forbidden, "Only whoever started a trial, or an administrator, can stop it.")
		case !t.State.Open():
			return none, problem.New(problem.Conflict, "The trial has ended already.")
		default:
			return admin.Change{Text: fmt.Sprint("stopped trial ", id)}, s.queues[t.Kind].Stop(ctx, id, "Stopped by "+by.Name+".")
		}
	})
}
