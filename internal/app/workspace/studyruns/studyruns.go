// Package studyruns owns backtests of a ruleset over uploaded samples. A run keeps the figures of each study as a whole,
// and apart from them the plots, which show single people.
package studyruns

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"embed"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/workspace/jobs"
	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/offline/report"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

//go:embed queries.sql openapi.yaml
var files embed.FS

var query = registry.LoadQueries(files, "queries.sql")

// Service carries out the operations. Each takes the user who asks for it as by. A refusal is a problem.Error.
type Service struct {
	admin    *admin.Service
	registry *registry.Registry
	collab   sharing.Service
	samples  *uploads.Service
	queue    *jobs.Queue
}

// New gives a service. Some process must Serve.
func New(samples *uploads.Service) *Service {
	s := &Service{admin: samples.Admin, registry: samples.Admin.Registry, collab: sharing.Service{Admin: samples.Admin}, samples: samples}
	s.queue = &jobs.Queue{Admin: s.admin, Kind: "run", Work: s.work}
	return s
}

// Request asks for a run.
type Request struct {
	// Either Version or Source gives the rules. With neither, they are the active ones.
	Version int64  `json:"version"`
	Source  string `json:"source"`
	// Against is a version to compare with, or 0.
	Against int64   `json:"against"`
	Samples []int64 `json:"samples"`
}

// Run is a backtest. Its owner and their collaborators see it, and so do the owners of its samples.
type Run struct {
	jobs.Job
	// Version is 0 for rules that were given as text. Ruleset is their own name.
	Version int64  `json:"version,omitempty"`
	Ruleset string `json:"ruleset"`
	Against int64  `json:"against,omitempty"`
	Samples int64  `json:"samples"`
	// Results has one for each study, once the run is done.
	Results []Result `json:"results"`
	// Plots says whether the user who asked can download them.
	Plots bool `json:"plots"`
}

func (r *Run) columns() []any {
	return append(r.Columns(), &r.Version, &r.Ruleset, &r.Against, &r.Samples, registry.JSON(&r.Results), &r.Plots)
}

// Result is how the rules did on one study.
type Result struct {
	Study      string        `json:"study"`
	People     int           `json:"people"`
	Recordings int           `json:"recordings"`
	Figures    study.Figures `json:"figures"`
	// Against has the figures of the other version, and Difference these less those.
	Against    study.Figures `json:"against,omitempty"`
	Difference study.Figures `json:"difference,omitempty"`
}

// Shown gives the measures that have a figure.
func (r Result) Shown() []study.Measure {
	return (&study.Result{Figures: r.Figures, Against: &study.Result{Figures: r.Against}}).Shown()
}

// Summary says in a few sentences what the figures mean.
func (r Result) Summary() string {
	return report.Unbroken(strings.Join(report.Sentences(r.Figures, r.Against), " "))
}

// Segments divides the time among the states. A run of release 1 has none.
func (r Result) Segments() []report.Segment { return report.Segments(r.Figures) }

// source gives the text of the rules that a request names, and fills in their version.
func (s *Service) source(ctx context.Context, by *registry.User, request *Request) (_ []byte, err error) {
	switch {
	case request.Source != "" && request.Version != 0:
		return nil, problem.Field("source", "Give the rules as a version or as their source, not both.")
	case request.Source != "":
		return []byte(request.Source), nil
	case request.Version == 0:
		if request.Version, err = s.registry.ActiveVersion(ctx); err != nil {
			return nil, err
		}
	}
	stored, err := s.collab.Ruleset(ctx, by, request.Version)
	if err != nil {
		return nil, err
	}
	return stored.Source, nil
}

func parse(source []byte) (*rules.Ruleset, error) {
	ruleset, err := rules.Parse(source)
	if err != nil {
		return nil, problem.Field("source", "The rules have errors: %.1000v", err)
	}
	return ruleset, nil
}

// Start queues a run.
func (s *Service) Start(ctx context.Context, by *registry.User, request Request) (*Run, error) {
	ids := slices.Compact(slices.Sorted(slices.Values(request.Samples)))
	if len(ids) == 0 || len(ids) > uploads.MaxSamples {
		return nil, problem.Field("samples", "Choose from 1 to %d samples.", uploads.MaxSamples)
	}
	source, err := s.source(ctx, by, &request)
	if err == nil && request.Against != 0 {
		_, err = s.collab.Ruleset(ctx, by, request.Against)
	}
	if err := cmp.Or(sharing.NeedStaff(by), err); err != nil {
		return nil, err
	}
	ruleset, err := parse(source)
	if err != nil {
		return nil, err
	}
	var id int64
	err = s.admin.Audited(ctx, by, func(ctx context.Context) (none admin.Change, err error) {
		if id, err = s.queue.Add(ctx, by); err != nil {
			return none, err
		}
		if err := s.registry.Exec(ctx, query("insert"), id, request.Version, ruleset.Name, request.Against, len(ids), source); err != nil {
			return none, err
		}
		for _, sampleID := range ids {
			if sample, err := s.samples.Get(ctx, by, sampleID); err != nil {
				return none, err
			} else if !sample.Ready {
				return none, problem.New(problem.Conflict, "The sample %q is not wholly uploaded.", sample.Name)
			}
			if err := s.registry.Exec(ctx, query("link"), id, sampleID); err != nil {
				return none, err
			}
		}
		return admin.Change{Text: fmt.Sprint("started run ", id)}, nil
	})
	if err != nil {
		return nil, err
	}
	return s.Get(ctx, by, id)
}

// List gives one owner's runs, or with the empty name all that by may see, newest first.
func (s *Service) List(ctx context.Context, by *registry.User, owner string) ([]Run, error) {
	ownerID, err := s.collab.Owner(ctx, by, owner)
	if err := cmp.Or(sharing.NeedStaff(by), err); err != nil {
		return nil, err
	}
	return registry.Select(ctx, s.registry, (*Run).columns, query("runs"), by.ID, ownerID)
}

// Get gives a run. One that by may not see does not exist.
func (s *Service) Get(ctx context.Context, by *registry.User, id int64) (*Run, error) {
	return registry.Get(ctx, s.registry, "run", (*Run).columns, query("run"), by.ID, id)
}

// Delete removes a run of by's own, and stops it if need be.
func (s *Service) Delete(ctx context.Context, by *registry.User, id int64) error {
	run, err := s.Get(ctx, by, id)
	if err != nil {
		return err
	} else if run.OwnerID != by.ID {
		return problem.New(problem.Forbidden, "Only its owner can delete a run.")
	}
	return s.queue.Delete(ctx, id)
}

// Plots gives a run's report as one HTML file, with each person's figures and each recording's plot.
func (s *Service) Plots(ctx context.Context, by *registry.User, id int64) (io.Reader, error) {
	run, err := s.Get(ctx, by, id)
	switch {
	case err != nil:
		return nil, err
	case run.State != jobs.Done:
		return nil, problem.New(problem.Conflict, "The run is %s, and has no plots.", run.State)
	case !run.Plots:
		return nil, problem.New(problem.Forbidden, "The plots are for the owner of the samples and their collaborators, while all the samples exist.")
	}
	gzipped, err := registry.Get(ctx, s.registry, "run", registry.Column[[]byte], query("plots"), id)
	if err != nil {
		return nil, err
	}
	return gzip.NewReader(bytes.NewReader(*gzipped))
}
