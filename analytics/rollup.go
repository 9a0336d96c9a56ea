package analytics

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
)

const (
	// SettlingTime is how long after its end a day is left for backlogs and wearers' answers, unless it is asked for.
	SettlingTime = 6 * time.Hour
	// quietTime is how long its windows must have stayed the same as well.
	quietTime = 10 * time.Minute
)

// marks tell whether the windows of a day have changed. parts comes from the server's list of parts, at no cost,
// but also changes with the neighbouring days. windows is a sum over the day's own rows.
type marks struct{ parts, windows int64 }

// sighting is since when a day has had a windows mark.
type sighting struct {
	mark  int64
	since time.Time
}

// RollUp makes the cells of the statistics for each day of zone that has ended by now, from the windows that no cell
// counts yet. It takes a few small queries if there are none. Any number of processes may call it at once.
//
// Statistics does the same for the days that it is asked about, so calling RollUp only spares it the wait.
func (s *Store) RollUp(ctx context.Context, zone *time.Location, now time.Time) error {
	return s.rollUp(ctx, StatisticsQuery{Zone: zone, Now: now}, time.Time{}, now.AddDate(0, 0, 2), false)
}

// RollUpSettled is RollUp for calling regularly. Windows that miss a cell may never be counted, so it leaves a day
// until SettlingTime has passed, and until its calls have seen no new window of it for ten minutes.
func (s *Store) RollUpSettled(ctx context.Context, zone *time.Location, now time.Time) error {
	return s.rollUp(ctx, StatisticsQuery{Zone: zone, Now: now}, time.Time{}, now.AddDate(0, 0, 2), true)
}

// rollUp covers the dates from from to to.
func (s *Store) rollUp(ctx context.Context, q StatisticsQuery, from, to time.Time, patient bool) error {
	q.fill()
	current, err := s.partMarks(ctx, q.Zone)
	maps.DeleteFunc(current, func(date time.Time, _ int64) bool { return date.Before(from) || date.After(to) })
	if err != nil || len(current) == 0 {
		return err
	}
	editions, err := s.editions(ctx, from.AddDate(0, 0, -1), to.AddDate(0, 0, 1))
	if err != nil {
		return err
	}
	rolled, err := s.rolledDays(ctx)
	if err != nil {
		return err
	}
	// A day that retention has begun to remove would be summed from a part of its windows.
	within := span{detection.TimeOf(q.Now.Add(-s.options.ResultRetention)), detection.TimeOf(q.Now)}
	if patient {
		within.to = detection.TimeOf(q.Now.Add(-SettlingTime))
	}
	for _, date := range slices.SortedFunc(maps.Keys(current), func(a, b time.Time) int { return b.Compare(a) }) {
		d := boundsOf(date, q.Zone, editions)
		if last, ok := rolled[d]; ok && last.parts == current[date] || d.start < within.from || d.end > within.to {
			continue
		}
		if err := s.rollDay(ctx, q, date, d, current[date], patient); err != nil {
			return err
		}
	}
	return nil
}

// boundsOf returns the bounds that a date was counted with. One that was not meets its neighbours, in whichever zone
// they were counted.
func boundsOf(date time.Time, zone *time.Location, editions map[time.Time]edition) day {
	if e, counted := editions[date]; counted {
		return e.day
	}
	d := dayOf(date, zone)
	if before, counted := editions[date.AddDate(0, 0, -1)]; counted {
		d.start = before.end
	}
	if after, counted := editions[date.AddDate(0, 0, 1)]; counted {
		d.end = after.start
	}
	return d
}

// partMarks gives the parts mark of each date that overlaps a partition of the windows.
func (s *Store) partMarks(ctx context.Context, zone *time.Location) (map[time.Time]int64, error) {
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
	return byDate, err
}

func (s *Store) rolledDays(ctx context.Context) (map[day]marks, error) {
	rolled := map[day]marks{}
	var d day
	var m marks
	err := s.each(ctx, "rolled_days", nil, []any{micros(&d.start), micros(&d.end), &m.parts, &m.windows}, func() { rolled[d] = m })
	return rolled, err
}

// rollDay takes the marks before it reads the windows, and stores them after the cells. So a window that arrives
// meanwhile, or a crash, leaves the day to be done again.
func (s *Store) rollDay(ctx context.Context, q StatisticsQuery, date time.Time, d day, partsMark int64, patient bool) error {
	select {
	case s.rolling <- struct{}{}:
		defer func() { <-s.rolling }()
	case <-ctx.Done():
		return ctx.Err()
	}
	rolled, err := s.rolledDays(ctx)
	last, before := rolled[d]
	if err != nil || before && last.parts == partsMark {
		return err
	}
	var windowMark int64
	if _, err := s.first(ctx, "window_mark", params{"start": d.start, "end": d.end}, &windowMark); err != nil {
		return err
	}
	for done := windowMark == last.windows; !done; {
		if patient && !s.quiet(d, windowMark, q.Now) {
			return nil
		}
		if done, err = s.addEdition(ctx, q, date, edition{day: d, windowMark: windowMark}); err != nil {
			return err
		}
	}
	delete(s.sightings, d)
	return s.exec(ctx, "mark_rolled", params{"start": d.start, "end": d.end, "parts_mark": partsMark, "window_mark": windowMark})
}

func (s *Store) quiet(d day, windowMark int64, now time.Time) bool {
	if seen, ok := s.sightings[d]; !ok || seen.mark != windowMark {
		s.sightings[d] = sighting{windowMark, now}
	}
	return now.Sub(s.sightings[d].since) >= quietTime
}

// addEdition makes cells of the windows that none counts. It returns false if another process, which saw other
// windows, came first.
func (s *Store) addEdition(ctx context.Context, q StatisticsQuery, date time.Time, e edition) (bool, error) {
	// The number is read before the members, so that an edition which comes in between is not counted again.
	editions, err := s.editions(ctx, date, date)
	last, counted := editions[date]
	if err != nil || counted && last.day != e.day {
		return true, err
	}
	e.number = last.number + 1
	members, err := s.members(ctx, date)
	if err != nil {
		return false, err
	}
	byGroup := map[string][]*newcomer{}
	err = s.eachWorkday(ctx, e.day, func(w *workday) {
		if w.person == "" || slices.Contains(q.Erased, w.person) {
			return
		}
		var counted membership
		for _, member := range members[w.person] {
			counted.stretches = append(counted.stretches, member.membership.stretches...)
		}
		for group, n := range w.uncounted(e.day, q.Zone, &counted) {
			byGroup[group] = append(byGroup[group], n)
		}
	})
	if err != nil {
		return false, err
	}
	if stored, err := s.storeEdition(ctx, date, e, byGroup); err != nil || !stored {
		return true, err
	}
	if editions, err = s.editions(ctx, date, date); err == nil && editions[date].number < e.number {
		// ClickHouse still knows the edition of a day that retention has removed.
		return true, nil
	}
	return editions[date] == e, err
}
