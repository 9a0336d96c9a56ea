package resultcache

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
)

const (
	// storePatience is how long a read waits for the store while unstored windows can answer it.
	storePatience = 500 * time.Millisecond
	// unstoredKept is how long unstored windows are remembered after a person's last.
	unstoredKept = time.Hour
	// unstoredLevels and unstoredOffers are how far back those rows reach, which bounds their memory.
	unstoredLevels = 3 * detection.Minute
	unstoredOffers = detection.Hour
)

// unstored is what was announced of a person while the store was slow or away. It is kept whether or not their app is
// asking, since nothing can be loaded then.
type unstored struct {
	entry
	// confirmed says that the store has answered since the last window.
	confirmed bool
}

// ApplyUnstored is Apply for a window that the store does not have yet.
func (c *Cache) ApplyUnstored(w *detection.Window) {
	c.mu.Lock()
	defer c.mu.Unlock()
	u := c.unstored[w.Person]
	if u == nil {
		u = &unstored{entry: entry{hasLatest: true}}
		levelRows.fill(&u.levels, w.End, nil)
		interventionRows.fill(&u.interventions, w.End, nil)
		c.unstored[w.Person] = u
		c.sweepSoon()
	}
	u.asked, u.confirmed, u.levels.wanted, u.interventions.wanted = time.Now(), false, Never, Never
	u.take(w, true)
	levelRows.trim(&u.levels, w.End-unstoredLevels)
	interventionRows.trim(&u.interventions, w.End-unstoredOffers)
	c.apply(w)
}

// Confirm says that the store now has some of a person's unstored windows.
func (c *Cache) Confirm(person string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if u := c.unstored[person]; u != nil {
		u.confirmed = true
	}
	// With nothing unstored, they may have been announced before this process listened.
	if e := c.people[person]; e != nil && (e.incomplete || c.unstored[person] == nil) {
		c.forget(person)
		c.wake(person)
	}
}

// recall returns a copy of what is unstored of a person, and whether the store seems to be away.
func (c *Cache) recall(person string) (known entry, away bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	u := c.unstored[person]
	if u == nil {
		return entry{}, false
	}
	known = u.entry
	known.levels.rows, known.interventions.rows = slices.Clone(u.levels.rows), slices.Clone(u.interventions.rows)
	return known, !u.confirmed
}

// impatient shortens a read's wait if the store seems to be away.
func impatient(ctx context.Context, away bool) (context.Context, context.CancelFunc) {
	if !away {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, storePatience)
}

// withOffers adds the unstored offers that a list lacks. A stored one may have been acknowledged, and so comes first.
func withOffers(stored, unstored []analytics.Intervention, limit int) []analytics.Intervention {
	if len(unstored) == 0 {
		return stored
	}
	all := slices.Concat(stored, unstored)
	slices.SortStableFunc(all, func(a, b analytics.Intervention) int { return cmp.Compare(a.End, b.End) })
	all = slices.CompactFunc(all, func(a, b analytics.Intervention) bool { return a.End == b.End })
	return all[:min(limit, len(all))]
}
