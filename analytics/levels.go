package analytics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// ErrInvalid is matched by errors.Is when a call's own arguments are at fault. The error's text says how, and
// is fit to show to a user.
var ErrInvalid = errors.New("invalid request")

// Level is a window that has a level, or a result that the person's app reported.
type Level struct {
	End   detection.Time
	Level float64
	// State, Intervention, Version and Reason are zero in an app's result.
	State        rules.State
	Intervention rules.InterventionType
	Version      int64
	Reason       string
	// DoIntervention is true if the window offered one, or the app said so.
	DoIntervention bool
	FromApp        bool
}

// AppResult is a level that a person's app worked out by itself. It counts in no statistics.
type AppResult struct {
	At             detection.Time
	Level          float64
	DoIntervention bool
}

// Levels gives a person's first limit levels that end from from to to, both included, oldest first. Of two at
// the same time, the window comes before the app's result. A limit of 0 means all.
func (s *Store) Levels(ctx context.Context, person string, from, to detection.Time, limit int) ([]Level, error) {
	limit = orAll(limit)
	var levels, reported []Level
	var both errgroup.Group
	both.Go(func() (err error) {
		reported, err = s.appLevels(ctx, person, span{from, to}, limit)
		return err
	})
	both.Go(func() (err error) {
		levels, err = s.windowLevels(ctx, person, span{from, to}, limit)
		return err
	})
	if err := both.Wait(); err != nil {
		return nil, err
	}
	levels = append(levels, reported...)
	slices.SortStableFunc(levels, func(a, b Level) int { return cmp.Compare(a.End, b.End) })
	return levels[:min(len(levels), limit)], nil
}

func orAll(limit int) int {
	if limit <= 0 {
		return math.MaxInt32
	}
	return limit
}

// windowLevels gives whole pages, unsorted, until it has limit levels.
func (s *Store) windowLevels(ctx context.Context, person string, whole span, limit int) ([]Level, error) {
	h := windowsOf(person)
	pages, err := s.pages(ctx, h, whole)
	if err != nil {
		return nil, err
	}
	var (
		levels     []Level
		l          Level
		hundredths uint16
	)
	dest := []any{micros(&l.End), &hundredths, (*string)(&l.State), (*uint8)(&l.Intervention), &l.Version, &l.Reason}
	for _, part := range pages {
		err := s.each(ctx, "levels", h.within(part), dest, func() {
			l.Level, l.DoIntervention = fromHundredths(hundredths), l.Intervention != rules.NoIntervention
			levels = append(levels, l)
		})
		if err != nil || len(levels) >= limit {
			return levels, err
		}
	}
	return levels, nil
}

func (s *Store) appLevels(ctx context.Context, person string, whole span, limit int) ([]Level, error) {
	var levels []Level
	l := Level{FromApp: true}
	var intervene uint8
	p := params{"person": person, "from": whole.from, "to": whole.to, "limit": limit}
	err := s.each(ctx, "app_results", p, []any{micros(&l.End), &l.Level, &intervene}, func() {
		l.DoIntervention = intervene != 0
		levels = append(levels, l)
	})
	return levels, err
}

// RecordAppResult stores an app's own result. A later one for the same time replaces it.
func (s *Store) RecordAppResult(ctx context.Context, person string, result AppResult) error {
	if err := checkReport(person, result.At); err != nil {
		return err
	}
	if math.IsNaN(result.Level) || math.IsInf(result.Level, 0) {
		return fmt.Errorf("%w: the level is not a number", ErrInvalid)
	}
	var intervene uint8
	if result.DoIntervention {
		intervene = 1
	}
	b := &block{table: "app_results", rows: 1}
	field[labelColumn](b, "person").add(person)
	field[timeColumn](b, "time").add(result.At)
	field[float64Column](b, "level").add(result.Level)
	field[uint8Column](b, "do_intervention").add(intervene)
	return s.insert(ctx, b)
}

// checkReport checks what all reports from an app have in common.
func checkReport(person string, at detection.Time) error {
	if person == "" {
		return fmt.Errorf("%w: no person is named", ErrInvalid)
	}
	if at <= 0 || at >= maxTime {
		return fmt.Errorf("%w: the time must lie in the years 1970 to 2099", ErrInvalid)
	}
	return nil
}
