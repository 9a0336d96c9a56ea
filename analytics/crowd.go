package analytics

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// A small query costs about the same for a hundred people as for one. The reads in this file are for when many ask
// at once. Each gives a map that has a key for every person whom it could answer for.

func keysFor[T any](persons []string) map[string]T {
	var none T
	answers := make(map[string]T, len(persons))
	for _, person := range persons {
		answers[person] = none
	}
	return answers
}

// LatestWindowsOf is LatestWindow for several people.
func (s *Store) LatestWindowsOf(ctx context.Context, persons []string) (map[string]*detection.Window, error) {
	var (
		person string
		end    detection.Time
		found  []string
		ends   []int64
	)
	missing := keysFor[bool](persons)
	for _, from := range []detection.Time{detection.TimeOf(time.Now()) - fullDay, 0} {
		if len(missing) == 0 {
			break
		}
		p := params{"persons": slices.Collect(maps.Keys(missing)), "from": from}
		err := s.each(ctx, "crowd_last_ends", p, []any{&person, micros(&end)}, func() {
			found, ends = append(found, person), append(ends, int64(end))
			delete(missing, person)
		})
		if err != nil {
			return nil, err
		}
	}
	latest := keysFor[*detection.Window](persons)
	if found == nil {
		return latest, nil
	}
	var row windowRow
	p := params{"persons": found, "ends": ends, "from": slices.Min(ends)}
	return latest, s.each(ctx, "crowd_windows", p, append([]any{&person}, row.dest()...), func() {
		latest[person] = new(detection.Window)
		row.unpack(person, latest[person])
	})
}

// LevelsOf gives all that Levels would from a time on, for each of several people who has at most limit windows and
// results since then.
func (s *Store) LevelsOf(ctx context.Context, persons []string, from detection.Time, limit int) (map[string][]Level, error) {
	p := params{"persons": persons, "from": from, "limit": limit}
	over, err := list[string](ctx, s, "crowd_over_limit", p)
	if err != nil {
		return nil, err
	}
	levels := keysFor[[]Level](persons)
	for _, person := range over {
		delete(levels, person)
	}
	if len(levels) == 0 {
		return levels, nil
	}
	p["persons"] = slices.Collect(maps.Keys(levels))
	var (
		person     string
		l          Level
		hundredths uint16
		intervene  uint8
	)
	dest := []any{&person, micros(&l.End), &hundredths, (*string)(&l.State), (*uint8)(&l.Intervention), &l.Version, &l.Reason}
	err = s.each(ctx, "crowd_levels", p, dest, func() {
		l.Level, l.DoIntervention = fromHundredths(hundredths), l.Intervention != rules.NoIntervention
		levels[person] = append(levels[person], l)
	})
	if err != nil {
		return nil, err
	}
	l = Level{FromApp: true}
	err = s.each(ctx, "crowd_app_results", p, []any{&person, micros(&l.End), &l.Level, &intervene}, func() {
		l.DoIntervention = intervene != 0
		levels[person] = append(levels[person], l)
	})
	maps.DeleteFunc(levels, func(_ string, rows []Level) bool { return len(rows) > limit })
	for _, rows := range levels {
		slices.SortStableFunc(rows, func(a, b Level) int { return cmp.Compare(a.End, b.End) })
	}
	return levels, err
}

// InterventionsOf gives the interventions that end at from or later, oldest first, for each of several people who
// has at most limit of them.
func (s *Store) InterventionsOf(ctx context.Context, persons []string, from detection.Time, limit int) (map[string][]Intervention, error) {
	var (
		person     string
		one        Intervention
		hundredths uint16
		end, at    detection.Time
		taken      bool
	)
	offered, p := keysFor[[]Intervention](persons), params{"persons": persons, "from": from, "limit": limit}
	dest := []any{&person, micros(&one.End), micros(&one.Expires), (*uint8)(&one.Type), &one.Reason, (*string)(&one.State), &hundredths}
	err := s.each(ctx, "crowd_interventions", p, dest, func() {
		one.ID, one.Level = detection.InterventionID(person, one.End), fromHundredths(hundredths)
		offered[person] = append(offered[person], one)
	})
	if err != nil || one.ID == "" {
		return offered, err
	}
	maps.DeleteFunc(offered, func(_ string, rows []Intervention) bool { return len(rows) > limit })
	return offered, s.each(ctx, "crowd_responses", p, []any{&person, micros(&end), micros(&at), &taken}, func() {
		rows := offered[person]
		i, listed := slices.BinarySearchFunc(rows, end, func(row Intervention, end detection.Time) int { return cmp.Compare(row.End, end) })
		if listed && taken {
			rows[i].Taken = at
		} else if listed {
			rows[i].Acknowledged = at
		}
	})
}
