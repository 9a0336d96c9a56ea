package study

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/rules"
)

// Backtest measures a ruleset on studies: how often it interrupts, and how well it agrees with any labels.
type Backtest struct {
	Rules *rules.Ruleset
	// Against, if not nil, is measured too, for comparison.
	Against *rules.Ruleset
	// Options are those for reading the recordings. Their Kinds are taken from the rulesets.
	Options recording.Options
	// Workers is how many recordings are worked on at once; by default one for each processor.
	Workers int
	// Progress is told how many recordings are done. It may be called from several goroutines.
	Progress func(done, total int64)
}

// scored is a sample with what the rulesets made of it.
type scored struct {
	trace, against *Trace
	history        *detection.History
}

// Run gives a result for each study. Every recording starts with no baseline, even where it is a person's second.
func (b Backtest) Run(ctx context.Context, studies ...*Study) ([]*Result, error) {
	all, err := b.scoreAll(ctx, studies, false)
	if err != nil {
		return nil, err
	}
	results := make([]*Result, len(studies))
	err = b.inParallel(ctx, len(studies), func(_ context.Context, s int) error {
		results[s] = newResult(studies[s], b.Rules.Name, tracesOf(all[s], func(one scored) *Trace { return one.trace }))
		if b.Against != nil {
			results[s].compare(newResult(studies[s], b.Against.Name, tracesOf(all[s], func(one scored) *Trace { return one.against })))
		}
		return nil
	})
	return results, err
}

func tracesOf(samples []scored, pick func(scored) *Trace) []*Trace {
	traces := make([]*Trace, len(samples))
	for i, one := range samples {
		traces[i] = pick(one)
	}
	return traces
}

func (b Backtest) inParallel(ctx context.Context, tasks int, do func(ctx context.Context, task int) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	if b.Workers <= 0 {
		b.Workers = runtime.GOMAXPROCS(0)
	}
	group.SetLimit(b.Workers)
	for task := 0; task < tasks && groupCtx.Err() == nil; task++ {
		group.Go(func() error { return do(groupCtx, task) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// scoreAll gives the scored samples of each study.
func (b Backtest) scoreAll(ctx context.Context, studies []*Study, keepHistory bool) ([][]scored, error) {
	all := make([][]scored, len(studies))
	var tasks [][2]int
	for s, study := range studies {
		all[s] = make([]scored, len(study.Samples))
		for i := range study.Samples {
			tasks = append(tasks, [2]int{s, i})
		}
	}
	var done atomic.Int64
	err := b.inParallel(ctx, len(tasks), func(ctx context.Context, task int) error {
		study, one := studies[tasks[task][0]], &all[tasks[task][0]][tasks[task][1]]
		if keepHistory {
			one.history = &detection.History{}
		}
		if err := b.scoreSample(ctx, study.Samples[tasks[task][1]], one); err != nil {
			return fmt.Errorf("%s: %w", study.Name, err)
		}
		if b.Progress != nil {
			b.Progress(done.Add(1), int64(len(tasks)))
		}
		return nil
	})
	return all, err
}

func (b Backtest) scoreSample(ctx context.Context, sample Sample, into *scored) error {
	opts := b.Options
	opts.Kinds = detection.KindsWith(b.Rules.Types)
	rec, err := sample.Open(ctx, opts)
	if err != nil {
		return err
	}
	defer rec.Close()
	if into.trace, err = b.trace(ctx, sample, rec, b.Rules, into.history); err != nil || b.Against == nil {
		return err
	}
	if !slices.Equal(b.Rules.Types, b.Against.Types) { // Then the two accept different readings.
		opts.Kinds = detection.KindsWith(b.Against.Types)
		if rec, err = sample.Open(ctx, opts); err != nil {
			return err
		}
		defer rec.Close()
	}
	into.against, err = b.trace(ctx, sample, rec, b.Against, nil)
	return err
}

func (b Backtest) trace(ctx context.Context, sample Sample, rec *recording.Recording, rs *rules.Ruleset, history *detection.History) (*Trace, error) {
	trace := NewTrace(sample.Name, rec, rs)
	trace.Person, trace.Spans, trace.Events = sample.Person, sample.Spans, sample.Events
	if i := slices.IndexFunc(sample.Spans, func(s Span) bool { return s.Start > trace.Length }); i >= 0 {
		trace.Notes = append(slices.Clip(trace.Notes), fmt.Sprintf("%s: it ends after %d s, and %d of its spans start later",
			sample.Name, trace.Length/detection.Second, len(sample.Spans)-i))
	}
	if i := slices.IndexFunc(sample.Events, func(e Event) bool { return e.Start > trace.Length }); i >= 0 {
		trace.Events = sample.Events[:i]
		trace.Notes = append(slices.Clip(trace.Notes), fmt.Sprintf("%s: it ends after %d s, and %d of its rated episodes start later and are left out",
			sample.Name, trace.Length/detection.Second, len(sample.Events)-i))
	}
	var troubles Troubles
	err := Score(ctx, rec, rs, b.Options.Zone, func(w *detection.Window) error {
		troubles.Add(w)
		if trace.Add(w); history != nil {
			history.Add(w)
		}
		return nil
	})
	for _, note := range troubles.Notes() {
		trace.Notes = append(slices.Clip(trace.Notes), sample.Name+": "+note)
	}
	return trace, err
}
