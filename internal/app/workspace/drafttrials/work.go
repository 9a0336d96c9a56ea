package drafttrials

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/workspace/jobs"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

// workHistory scores the days of the period that no earlier turn has.
func (s *Service) workHistory(ctx context.Context, turn *jobs.Turn) error {
	t, err := s.load(ctx, turn.ID)
	if err == nil {
		_, err = s.scoreDays(ctx, turn, t, time.Now())
	}
	if err != nil {
		return err
	}
	t.ledger.Passes++
	return turn.Update(ctx, func(ctx context.Context) error { return cmp.Or(s.save(ctx, t), turn.Finish(ctx, "")) })
}

// workShadow scores each day once the statistics have settled it.
func (s *Service) workShadow(ctx context.Context, turn *jobs.Turn) error {
	t, err1 := s.load(ctx, turn.ID)
	active, err2 := s.registry.ActiveVersion(ctx)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	} else if active != t.Against {
		return turn.Finish(ctx, fmt.Sprintf("It ended when version %d became active.", active))
	}
	if complete, err := s.scoreDays(ctx, turn, t, time.Now().Add(-analytics.SettlingTime)); err != nil {
		return err
	} else if complete {
		return turn.Finish(ctx, "It ended after two weeks.")
	}
	return turn.Rest(ctx, s.interval)
}

func midnight(t time.Time, zone *time.Location, days int) time.Time {
	year, month, day := t.In(zone).Date()
	return time.Date(year, month, day+days, 0, 0, 0, 0, zone)
}

// scoreDays adds a trial's further days that have ended by a time, and stores the ledger after each. It reports whether
// none is left.
func (s *Service) scoreDays(ctx context.Context, turn *jobs.Turn, t *Trial, until time.Time) (complete bool, err error) {
	zone, err := s.registry.Zone(ctx)
	if err != nil {
		return false, err
	}
	if t.ledger.Days == 0 && t.ledger.Passes > 0 {
		// Release 1 began this shadow, and has counted its readings up to today.
		t.ledger.Days = int(midnight(time.Now(), zone, 1).Sub(midnight(t.From, zone, 0)).Round(24*time.Hour) / (24 * time.Hour))
		if err := turn.Update(ctx, func(ctx context.Context) error { return s.save(ctx, t) }); err != nil {
			return false, err
		}
	}
	for archived := false; ; archived = true {
		start, end := midnight(t.From, zone, t.ledger.Days), midnight(t.From, zone, t.ledger.Days+1)
		if complete = !start.Before(t.To); complete || end.After(until) {
			return complete, nil
		}
		if !archived {
			s.admin.AwaitArchive(ctx)
		}
		progress := func(share float64) {
			turn.Progress(int64(100*(start.Sub(t.From).Hours()+24*share)/max(t.To.Sub(t.From).Hours(), 25)), 100)
		}
		if err := s.scoreDay(ctx, t, start.Add(end.Sub(start)/2), progress); err != nil {
			return false, err
		}
		if t.ledger.Days++; t.Kind == Shadow {
			t.ledger.Passes++
		}
		if err := turn.Update(ctx, func(ctx context.Context) error { return s.save(ctx, t) }); err != nil {
			return false, err
		}
	}
}

func (s *Service) save(ctx context.Context, t *Trial) error {
	text, _ := json.Marshal(t.ledger) // Integers always marshal.
	return s.registry.Exec(ctx, query("setLedger"), t.ID, string(text))
}

type wearer struct {
	id        int64
	pseudonym string
}

func (s *Service) wearers(ctx context.Context) ([]wearer, error) {
	return registry.Select(ctx, s.registry, func(w *wearer) []any { return []any{&w.id, &w.pseudonym} }, query("wearers"))
}

// scoreDay adds what may be shown of each cell of a date to the ledger. The date is given in the installation's zone.
func (s *Service) scoreDay(ctx context.Context, t *Trial, date time.Time, progress func(share float64)) error {
	erased, err := s.registry.Erased(ctx)
	if err != nil {
		return err
	}
	day, err1 := s.admin.Store.CountedDay(ctx, analytics.StatisticsQuery{Zone: date.Location(), Erased: erased}, date, warmUp)
	scorer, err2 := s.scorer(ctx, t, date.Location())
	wearers, err3 := s.wearers(ctx)
	if err := cmp.Or(err1, err2, err3); err != nil {
		return err
	}
	scored := map[string][]tally{}
	// Progress is counted over all wearers, and does not say how many of them were at work.
	for i, w := range wearers {
		if day.Members[w.pseudonym] != nil {
			preferences, err1 := s.registry.Preferences(ctx, w.id)
			alerts, err2 := s.registry.Alerts(ctx, w.id)
			if err := cmp.Or(err1, err2); err != nil {
				return err
			}
			// A pause and declines belong to the present, and to what the active rules offered.
			if scored[w.pseudonym], err = scorer.score(ctx, day, w.pseudonym, preferences, detection.Alerts{Amount: alerts.Amount}); err != nil {
				return err
			}
		}
		progress(float64(i+1) / float64(len(wearers)))
	}
	// Someone who was erased meanwhile may have been scored in part, and takes their cells with them.
	if wearers, err = s.wearers(ctx); err != nil {
		return err
	}
	byCell, left := map[int][]tally{}, maps.Clone(day.Members)
	for _, w := range wearers {
		for i, own := range scored[w.pseudonym] {
			cell := day.Members[w.pseudonym][i].Cell
			byCell[cell] = append(byCell[cell], own)
			delete(left, w.pseudonym)
		}
	}
	for _, member := range slices.Concat(slices.Collect(maps.Values(left))...) {
		delete(byCell, member.Cell)
	}
	for _, people := range byCell {
		t.ledger.add(people)
	}
	return nil
}

func (s *Service) scorer(ctx context.Context, t *Trial, zone *time.Location) (*scorer, error) {
	var sides [2]*rules.Ruleset
	for side, version := range [...]int64{t.Against, t.Version} {
		stored, err := s.registry.Ruleset(ctx, version)
		if err != nil {
			return nil, err
		}
		if sides[side], err = rules.Parse(stored.Source); err != nil {
			return nil, problem.New(problem.Conflict, "Version %d has errors: %.1000v", version, err)
		}
	}
	return newScorer(s.admin.Store, sides, zone), nil
}
