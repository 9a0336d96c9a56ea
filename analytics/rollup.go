package analytics

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// marks tell whether the windows of a day have changed. parts comes from the server's list of parts, at no cost,
// but also changes with the neighbouring days. windows is a sum over the day's own rows.
type marks struct{ parts, windows int64 }

// RollUp sums the windows of each person and each day of zone that has ended by now. It redoes the days that
// have gained windows since, and takes two small queries if none has. Any number of processes may call it at once.
//
// Statistics does the same for the days that it is asked about, so calling RollUp regularly only spares it the wait.
func (s *Store) RollUp(ctx context.Context, zone *time.Location, now time.Time) error {
	return s.rollUp(ctx, cmp.Or(zone, time.UTC), now, span{0, maxTime})
}

// rollUp covers the days that start within a span.
func (s *Store) rollUp(ctx context.Context, zone *time.Location, now time.Time, starting span) error {
	// A day that retention has begun to remove would be summed from a part of its windows.
	starting.from = max(starting.from, detection.TimeOf(now.Add(-s.options.ResultRetention)))
	current, err := s.partMarks(ctx, zone)
	if err != nil {
		return err
	}
	maps.DeleteFunc(current, func(d day, _ int64) bool {
		return d.start < starting.from || d.start > starting.to || d.end > detection.TimeOf(now)
	})
	if len(current) == 0 {
		return nil
	}
	rolled, err := s.rolledDays(ctx, starting)
	if err != nil {
		return err
	}
	for _, d := range slices.SortedFunc(maps.Keys(current), func(a, b day) int { return cmp.Compare(b.start, a.start) }) {
		if last, ok := rolled[d]; !ok || last.parts != current[d] {
			if err := s.rollDay(ctx, d, current[d]); err != nil {
				return err
			}
		}
	}
	return nil
}

// partMarks gives the parts mark of each day that overlaps a partition of the windows.
func (s *Store) partMarks(ctx context.Context, zone *time.Location) (map[day]int64, error) {
	byDate := map[time.Time]int64{}
	var id string
	var mark int64
	err := s.each(ctx, "window_parts", nil, []any{&id, &mark}, func() {
		start, err := time.Parse(byDay, id)
		if err != nil {
			return
		}
		last := dateOf(start.Add(24*time.Hour - 1).In(zone))
		for date := dateOf(start.In(zone)); !date.After(last); date = date.AddDate(0, 0, 1) {
			byDate[date] += mark
		}
	})
	days := map[day]int64{}
	for date, mark := range byDate {
		days[dayOf(date, zone)] = mark
	}
	return days, err
}

func (s *Store) rolledDays(ctx context.Context, starting span) (map[day]marks, error) {
	rolled := map[day]marks{}
	var d day
	var m marks
	dest := []any{micros(&d.start), micros(&d.end), &m.parts, &m.windows}
	err := s.each(ctx, "rolled_days", params{"from": starting.from, "to": starting.to}, dest, func() { rolled[d] = m })
	return rolled, err
}

// rollDay takes the marks before it reads the windows, and stores them after the sums. So a window that arrives
// meanwhile, or a crash, leaves the day to be done again.
func (s *Store) rollDay(ctx context.Context, d day, partsMark int64) error {
	select {
	case s.rolling <- struct{}{}:
		defer func() { <-s.rolling }()
	case <-ctx.Done():
		return ctx.Err()
	}
	rolled, err := s.rolledDays(ctx, span{d.start, d.start})
	last, before := rolled[d]
	if err != nil || before && last.parts == partsMark {
		return err
	}
	var windowMark int64
	if _, err := s.first(ctx, "window_mark", params{"start": d.start, "end": d.end}, &windowMark); err != nil {
		return err
	}
	if windowMark != last.windows {
		if err := s.exec(ctx, "roll_up", rollUpParams(d)); err != nil {
			return err
		}
	}
	return s.exec(ctx, "mark_rolled", params{"start": d.start, "end": d.end, "parts_mark": partsMark, "window_mark": windowMark})
}

func rollUpParams(d day) params {
	var names []string
	for _, state := range states {
		names = append(names, string(state))
	}
	p := params{"start": d.start, "end": d.end, "states": names}
	for _, factor := range factors {
		// The query compares with three edges. This one is beyond any measurement.
		p[factor.name] = append(slices.Clone(factor.edges), math.MaxInt32)
	}
	return p
}
