package drafttrials

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/workspace/jobs"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

const (
	// warmUp is scored before a trial's start and not counted, so that both sides begin with a baseline.
	warmUp = 2 * detection.Hour
	// drainTimeout is how long a pass waits for workers that are behind, before it leaves the work to the next.
	drainTimeout = time.Minute
	// saveInterval is how much work a crash can cost.
	saveInterval = 2 * time.Second
)

// workHistory scores everyone who has readings in the period. People who were done in an earlier turn are not again.
func (s *Service) workHistory(ctx context.Context, turn *jobs.Turn) error {
	t, err := s.load(ctx, turn.ID)
	if err != nil {
		return err
	}
	s.admin.AwaitArchive(ctx)
	targets, err := s.admin.Store.NewestReadings(ctx, detection.TimeOf(t.From), detection.TimeOf(t.To))
	if err != nil {
		return err
	}
	for pseudonym := range targets {
		targets[pseudonym] = detection.TimeOf(t.To)
	}
	if err := s.pass(ctx, turn, t, targets); err != nil {
		return err
	}
	return s.judge(ctx, turn, t, t.ledger.conclude, func(ctx context.Context) error { return turn.Finish(ctx, "") })
}

// workShadow follows the detector: it takes each person up to their newest stored window. So the environment of that
// window is at hand, and a gateway's backlog is scored when it comes.
func (s *Service) workShadow(ctx context.Context, turn *jobs.Turn) error {
	t, err1 := s.load(ctx, turn.ID)
	active, err2 := s.registry.ActiveVersion(ctx)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	} else if active != t.Against {
		return turn.Finish(ctx, fmt.Sprintf("It ended when version %d became active.", active))
	}
	began := time.Now()
	targets, err := s.admin.Store.NewestWindows(ctx, detection.TimeOf(t.From), detection.TimeOf(t.To))
	if err != nil {
		return err
	}
	// A window can be stored before its readings are, and a pass never looks back.
	waiting, cancel := context.WithTimeout(ctx, drainTimeout)
	defer cancel()
	if s.drain(waiting) != nil {
		clear(targets)
	}
	if err := s.pass(ctx, turn, t, targets); err != nil {
		return err
	}
	return s.judge(ctx, turn, t, t.ledger.settle, func(ctx context.Context) error {
		if began.After(t.To) {
			return turn.Finish(ctx, "It ended after two weeks.")
		}
		return turn.Rest(ctx, s.interval)
	})
}

// part is a person's row in a trial.
type part struct {
	userID    int64
	pseudonym string
	// reached is the time up to which their readings are scored, or 0.
	reached detection.Time
	pass    int64
	tally   tally
	state   []byte
}

// pass scores each person's readings up to their target.
func (s *Service) pass(ctx context.Context, turn *jobs.Turn, t *Trial, targets map[string]detection.Time) error {
	scorer, err1 := s.scorer(ctx, t)
	columns := func(p *part) []any { return []any{&p.userID, &p.pseudonym, &p.reached} }
	people, err2 := registry.Select(ctx, s.registry, columns, query("people"), t.ID)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	var unsaved []part
	saved := time.Now()
	// Progress is counted over all wearers, and does not say how many of them were at work.
	for i, p := range people {
		if targets[p.pseudonym] > p.reached {
			if err := s.advance(ctx, t, scorer, &p, targets[p.pseudonym]); err != nil {
				return err
			}
			unsaved = append(unsaved, p)
		}
		turn.Progress(int64(100*(i+1)/len(people)), 100)
		if len(unsaved) > 0 && (time.Since(saved) > saveInterval || i == len(people)-1) {
			if err := turn.Update(ctx, func(ctx context.Context) error { return s.save(ctx, t, unsaved) }); err != nil {
				return err
			}
			unsaved, saved = slices.Delete(unsaved, 0, len(unsaved)), time.Now()
		}
	}
	return nil
}

func (s *Service) scorer(ctx context.Context, t *Trial) (*scorer, error) {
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
	zone, err := s.registry.Zone(ctx)
	return newScorer(s.admin.Store, sides, zone, t.From, t.To), err
}

func (s *Service) advance(ctx context.Context, t *Trial, scorer *scorer, p *part, until detection.Time) (err error) {
	st := stint{pseudonym: p.pseudonym, after: scorer.from - warmUp, until: until, last: t.Kind == History}
	if p.reached != 0 {
		columns := func(p *part) []any { return []any{&p.pass, registry.JSON(&p.tally), &p.state} }
		rows, err := registry.Select(ctx, s.registry, columns, query("part"), t.ID, p.userID)
		if err != nil || len(rows) == 0 {
			return err // With no row, they were erased just now, and save passes over them.
		}
		p.tally, st.after, st.state = t.ledger.waiting(rows[0].tally, rows[0].pass), p.reached, rows[0].state
	}
	if st.preferences, err = s.registry.Preferences(ctx, p.userID); err != nil {
		return err
	}
	alerts, err := s.registry.Alerts(ctx, p.userID)
	if err != nil {
		return err
	}
	// A pause and declines belong to the present, and to what the active rules offered.
	st.alerts, p.reached = detection.Alerts{Amount: alerts.Amount}, until
	p.state, err = scorer.score(ctx, st, &p.tally)
	return err
}

// save runs in a transaction, so it cannot bring back the row of someone who was erased while they were scored.
func (s *Service) save(ctx context.Context, t *Trial, parts []part) error {
	for _, p := range parts {
		unerased, err := s.registry.Number(ctx, query("unerased"), p.userID, p.pseudonym)
		if err == nil && unerased > 0 {
			text, _ := json.Marshal(p.tally) // Integers always marshal.
			err = s.registry.Exec(ctx, query("putPart"), t.ID, p.userID, int64(p.reached), t.ledger.Passes, string(text), p.state)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// judge lets the ledger take in what it may of everyone's tallies, and stores it together with the end of the turn.
func (s *Service) judge(ctx context.Context, turn *jobs.Turn, t *Trial, takeIn func([]tally), end func(context.Context) error) error {
	parts, err := registry.Select(ctx, s.registry, func(p *part) []any { return []any{&p.pass, registry.JSON(&p.tally)} }, query("tallies"), t.ID)
	if err != nil {
		return err
	}
	people := make([]tally, len(parts))
	for i, p := range parts {
		people[i] = t.ledger.waiting(p.tally, p.pass)
	}
	takeIn(people)
	text, _ := json.Marshal(t.ledger) // Integers always marshal.
	return turn.Update(ctx, func(ctx context.Context) error {
		return cmp.Or(s.registry.Exec(ctx, query("setLedger"), t.ID, string(text)), end(ctx))
	})
}
