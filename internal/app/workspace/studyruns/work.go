package studyruns

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/workspace/jobs"
	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/report"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	maxRunTime = time.Hour
	// maxWindows bounds a run's memory, at about 80 bytes each. At the default step it is 230 days of recordings.
	maxWindows = 2_000_000
	// maxPlots is the size of the largest report that is kept, compressed.
	maxPlots = 16 << 20
)

// Serve does one run at a time, on one processor, until ctx ends. It also removes the plots of deleted samples, which
// nobody can get in the meantime.
func (s *Service) Serve(ctx context.Context) {
	var serving sync.WaitGroup
	defer serving.Wait()
	serving.Go(func() { s.queue.Serve(ctx) })
	for ctx.Err() == nil {
		// What fails is done in the next round.
		orphans, _ := registry.Select(ctx, s.registry, registry.Column[int64], query("orphanedPlots"))
		for _, id := range orphans {
			_ = s.registry.Exec(ctx, query("deletePlots"), id)
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Minute):
		}
	}
}

type order struct {
	ownerID, against, samples int64
	source                    []byte
}

func (o *order) columns() []any { return []any{&o.ownerID, &o.against, &o.samples, &o.source} }

func (s *Service) work(ctx context.Context, turn *jobs.Turn) error {
	o, err := registry.Get(ctx, s.registry, "run", (*order).columns, query("order"), turn.ID)
	if err != nil {
		return err
	}
	turn.Progress(0, o.samples)
	backtest := study.Backtest{Workers: 1, Progress: turn.Progress}
	if backtest.Rules, err = parse(o.source); err != nil {
		return err
	}
	if o.against != 0 {
		stored, err := s.registry.Ruleset(ctx, o.against)
		if err != nil {
			return err
		}
		if backtest.Against, err = parse(stored.Source); err != nil {
			return err
		}
	}
	studies, err := s.studies(ctx, turn.ID, o, &backtest)
	if err != nil {
		return err
	}
	scoring, cancel := context.WithTimeout(ctx, maxRunTime)
	defer cancel()
	results, err := backtest.Run(scoring, studies...)
	if errors.Is(scoring.Err(), context.DeadlineExceeded) {
		return problem.New(problem.TooLarge, "The run took more than an hour. Choose fewer samples.")
	} else if err != nil {
		return err
	}
	return s.store(ctx, turn, results)
}

// studies gives a run's samples, if its owner may still see them all. The rules read the local hour in the first's zone.
func (s *Service) studies(ctx context.Context, id int64, o *order, backtest *study.Backtest) ([]*study.Study, error) {
	owner, err1 := s.registry.UserByID(ctx, o.ownerID)
	ids, err2 := registry.Select(ctx, s.registry, registry.Column[int64], query("samples"), id)
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	} else if int64(len(ids)) < o.samples {
		return nil, problem.New(problem.Conflict, "One of its samples has been deleted.")
	}
	list := make([]uploads.Sample, len(ids))
	for i, id := range ids {
		sample, err := s.samples.Get(ctx, owner, id)
		if err != nil {
			return nil, err
		}
		list[i] = *sample
	}
	options, err := list[0].Options.Reading()
	if err != nil {
		return nil, err
	}
	backtest.Options.Zone = options.Zone
	step, windows := backtest.Rules.Step, new(int64)
	if backtest.Against != nil {
		step = min(step, backtest.Against.Step)
	}
	var studies []*study.Study
	for _, group := range uploads.Group(list) {
		one := &study.Study{Name: group.Name}
		for _, sample := range group.Samples {
			scorable, err := s.samples.Scorable(owner, &sample)
			if err != nil {
				return nil, err
			}
			one.Samples = append(one.Samples, counted(scorable, step, windows))
		}
		studies = append(studies, one)
	}
	return studies, nil
}

// counted makes a sample add its windows to a sum when it is opened, and fail if that is too large.
func counted(sample study.Sample, step time.Duration, windows *int64) study.Sample {
	open := sample.Open
	sample.Open = func(ctx context.Context, options recording.Options) (*recording.Recording, error) {
		rec, err := open(ctx, options)
		if err != nil {
			return nil, err
		}
		if *windows += int64((rec.Last - rec.First) / detection.SpanOf(step)); *windows > maxWindows {
			rec.Close()
			return nil, problem.New(problem.TooLarge, "With %q, the run spans more than %d windows. Choose fewer samples.", sample.Name, maxWindows)
		}
		return rec, nil
	}
	return sample
}

func (s *Service) store(ctx context.Context, turn *jobs.Turn, results []*study.Result) error {
	summaries := make([]Result, len(results))
	for i, r := range results {
		summaries[i] = Result{Study: r.Study, People: len(r.People), Recordings: len(r.Traces), Figures: r.Figures, Difference: r.Difference}
		if r.Against != nil {
			summaries[i].Against = r.Against.Figures
		}
	}
	var plots bytes.Buffer
	packer := gzip.NewWriter(&plots)
	text, err := json.Marshal(summaries)
	if err := cmp.Or(err, report.BacktestPage(packer, results), packer.Close()); err != nil {
		return err
	}
	return turn.Update(ctx, func(ctx context.Context) error {
		if err := s.registry.Exec(ctx, query("setResults"), turn.ID, string(text)); err != nil {
			return err
		}
		if plots.Len() > maxPlots {
			return turn.Finish(ctx, "The plots were too large to keep. Choose fewer samples to get them.")
		}
		return cmp.Or(s.registry.Exec(ctx, query("insertPlots"), turn.ID, plots.Bytes()), turn.Finish(ctx, ""))
	})
}
