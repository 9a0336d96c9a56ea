package resultcache

import (
	"slices"
	"sort"
	"unique"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
)

// Never is later than any window: the start of the year 2200.
const Never = 7258118400 * detection.Second

// maxSeries bounds one person's rows of one kind. It holds a long shift at the default step.
const maxSeries = 4500

// series holds all of a person's rows of one kind that end at from or later, oldest first.
type series[T any] struct {
	loaded bool
	from   detection.Time
	rows   []T
	// wanted is the earliest time that has been asked for since the last trim.
	wanted detection.Time
}

// rowKind says how the rows of a series are ordered.
type rowKind[T any] struct {
	end func(*T) detection.Time
	// fromWindow is false for a row that may share its end with a window's, and then follows it.
	fromWindow func(*T) bool
	// reason is the row's text. The same few sentences recur, so rows share them.
	reason func(*T) *string
}

var (
	levelRows = rowKind[analytics.Level]{
		end:        func(l *analytics.Level) detection.Time { return l.End },
		fromWindow: func(l *analytics.Level) bool { return !l.FromApp },
		reason:     func(l *analytics.Level) *string { return &l.Reason },
	}
	interventionRows = rowKind[analytics.Intervention]{
		end:        func(i *analytics.Intervention) detection.Time { return i.End },
		fromWindow: func(*analytics.Intervention) bool { return true },
		reason:     func(i *analytics.Intervention) *string { return &i.Reason },
	}
)

// search finds the first row that ends at t or later.
func (k rowKind[T]) search(rows []T, t detection.Time) int {
	return sort.Search(len(rows), func(i int) bool { return k.end(&rows[i]) >= t })
}

func (k rowKind[T]) between(rows []T, from, to detection.Time) []T {
	rows = rows[k.search(rows, from):]
	return rows[:k.search(rows, to+1)]
}

func (k rowKind[T]) cached(s *series[T], from, to detection.Time, limit int) ([]T, bool) {
	if !s.loaded || from < s.from {
		return nil, false
	}
	s.wanted = min(s.wanted, from)
	rows := k.between(s.rows, from, to)
	return slices.Clone(rows[:min(limit, len(rows))]), true
}

func (k rowKind[T]) fill(s *series[T], from detection.Time, rows []T) {
	if len(rows) > maxSeries {
		return
	}
	*s = series[T]{loaded: true, from: from, wanted: from, rows: slices.Clone(rows)}
	for i := range s.rows {
		k.share(&s.rows[i])
	}
}

func (k rowKind[T]) share(row *T) {
	reason := k.reason(row)
	*reason = unique.Make(*reason).Value()
}

// insert adds a window's row unless it is there. Without room, the oldest row makes way.
func (k rowKind[T]) insert(s *series[T], room bool, row T) {
	end := k.end(&row)
	if !s.loaded || end < s.from {
		return
	}
	at := k.search(s.rows, end)
	if at < len(s.rows) && k.end(&s.rows[at]) == end && k.fromWindow(&s.rows[at]) {
		return
	}
	k.share(&row)
	if s.rows = slices.Insert(s.rows, at, row); !room || len(s.rows) > maxSeries {
		s.from = k.end(&s.rows[0]) + 1
		s.rows = s.rows[k.search(s.rows, s.from):]
	}
}

// trim drops the rows before a time, unless they are still being asked for.
func (k rowKind[T]) trim(s *series[T], before detection.Time) {
	if before = min(before, s.wanted); before > s.from {
		s.from, s.rows = before, slices.Clone(s.rows[k.search(s.rows, before):])
	}
	s.wanted = Never
}
