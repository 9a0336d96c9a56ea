// Package resultcache owns what an API process remembers of the people whose apps are asking, so that a poll costs no
// ClickHouse query and an event stream wakes as soon as there is news.
//
// The store stays the truth. A person's data is loaded when they first ask, kept current from the windows that the
// detector publishes after storing them, and dropped on any doubt and soon after they stop asking. While the store is
// away, the windows that wait for it give everyone's present state and offers.
package resultcache

import (
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

const (
	// idleLimit is how long a person is remembered after their last request.
	idleLimit = 2 * time.Minute
	// maxRows bounds the rows of all people together, at about 100 MB.
	maxRows = 1_000_000
	// recent is how far back a range may end and still be taken for a poll.
	recent = 5 * time.Minute
	// keptLevels is how far back levels are kept that no poll has asked for since the last sweep.
	keptLevels = 15 * time.Minute
	// maxLoads bounds the loads of single people that are under way, and loadTimeout any load.
	maxLoads    = 4
	loadTimeout = 20 * time.Second
)

// Person says whose data is wanted.
type Person struct {
	Pseudonym string
	// Reports changes whenever the person's app has written to the store, through whichever process.
	Reports int64
}

// Cache is safe for concurrent use. It starts suspended.
type Cache struct {
	store *analytics.Store
	turns *semaphore.Weighted

	latest        part[*detection.Window]
	levels        part[[]analytics.Level]
	interventions part[[]analytics.Intervention]

	mu        sync.Mutex
	following bool
	people    map[string]*entry
	unstored  map[string]*unstored
	rows      int
	sweeper   *time.Timer
	watchers  map[string]map[chan struct{}]struct{}
}

type entry struct {
	reports int64
	asked   time.Time
	// changes counts the windows applied. A load that one overtook may have missed it, and is not kept.
	changes int
	// batched has the parts that a batch has been tried for.
	batched [3]bool
	// incomplete says that something was loaded while the store lacked windows.
	incomplete bool

	hasLatest     bool
	latest        *detection.Window
	levels        series[analytics.Level]
	interventions series[analytics.Intervention]
}

func (e *entry) rows() int { return len(e.levels.rows) + len(e.interventions.rows) }

// New gives a cache that reads through to the store until Reset is called.
func New(store *analytics.Store) *Cache {
	c := &Cache{
		store: store, turns: semaphore.NewWeighted(maxLoads),
		people: map[string]*entry{}, unstored: map[string]*unstored{},
		watchers: map[string]map[chan struct{}]struct{}{},
	}
	c.defineParts()
	return c
}

// Apply takes a window that the store has confirmed. Each must come at least once, and a person's in order. Nothing
// of w is kept.
func (c *Cache) Apply(w *detection.Window) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if u := c.unstored[w.Person]; u != nil && u.latest.End <= w.End {
		delete(c.unstored, w.Person)
	}
	c.apply(w)
}

func (c *Cache) apply(w *detection.Window) {
	if w.Intervention.Type != rules.NoIntervention {
		c.wake(w.Person)
	}
	if e := c.people[w.Person]; e != nil {
		c.rows -= e.rows()
		e.take(w, c.rows < maxRows)
		c.rows += e.rows()
	}
}

// take adds a window to the parts that are loaded. Without room, their oldest rows make way.
func (e *entry) take(w *detection.Window, room bool) {
	offers := w.Intervention.Type != rules.NoIntervention
	e.changes++
	if e.hasLatest && (e.latest == nil || e.latest.End < w.End) {
		// Readers may still hold the old one.
		e.latest = new(detection.Window)
		w.CopyTo(e.latest)
	}
	if w.State.HasLevel() {
		levelRows.insert(&e.levels, room, analytics.Level{
			End: w.End, Level: w.Level, State: w.State, Intervention: w.Intervention.Type, Version: w.Version,
			Reason: w.Reason, DoIntervention: offers,
		})
	}
	if offers {
		interventionRows.insert(&e.interventions, room, analytics.Intervention{
			ID: detection.InterventionID(w.Person, w.End), End: w.End, Expires: w.Intervention.Expires,
			Type: w.Intervention.Type, Reason: w.Intervention.Reason, State: w.State, Level: w.Level,
		})
	}
}

// Invalidate forgets a person, whose windows were stored without being applied, or erased.
func (c *Cache) Invalidate(person string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.unstored, person)
	c.forget(person)
	c.wake(person)
}

// Reset forgets everyone, and promises that Apply or Invalidate will tell of every window stored from now on.
func (c *Cache) Reset() { c.restart(true) }

// Suspend withdraws that promise. Until the next Reset, every read goes to the store.
func (c *Cache) Suspend() { c.restart(false) }

func (c *Cache) restart(following bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !following && !c.following {
		return
	}
	c.following, c.people, c.rows = following, map[string]*entry{}, 0
	clear(c.unstored)
	for person := range c.watchers {
		c.wake(person)
	}
}

// Following reports whether watchers are told of new interventions. While they are not, they must poll.
func (c *Cache) Following() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.following
}

// Watch gives a channel that receives whenever the person may have a new intervention, until stop is called.
func (c *Cache) Watch(person string) (news <-chan struct{}, stop func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	watcher := make(chan struct{}, 1)
	if c.watchers[person] == nil {
		c.watchers[person] = map[chan struct{}]struct{}{}
	}
	c.watchers[person][watcher] = struct{}{}
	return watcher, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if delete(c.watchers[person], watcher); len(c.watchers[person]) == 0 {
			delete(c.watchers, person)
		}
	}
}

func (c *Cache) wake(person string) {
	for watcher := range c.watchers[person] {
		select {
		case watcher <- struct{}{}:
		default:
		}
	}
}

func (c *Cache) forget(person string) {
	if e := c.people[person]; e != nil {
		c.rows -= e.rows()
		delete(c.people, person)
	}
}

// enter gives a person's entry. While the cache is suspended, that is an empty one which is not kept.
func (c *Cache) enter(p Person) *entry {
	e := c.people[p.Pseudonym]
	if e == nil || e.reports < p.Reports {
		c.forget(p.Pseudonym)
		e = &entry{reports: p.Reports}
		if c.following {
			c.people[p.Pseudonym] = e
			c.sweepSoon()
		}
	}
	e.asked = time.Now()
	return e
}

func (c *Cache) sweepSoon() {
	if c.sweeper == nil {
		c.sweeper = time.AfterFunc(idleLimit/2, c.sweep)
	}
}

func (c *Cache) sweep() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for person, e := range c.people {
		if time.Since(e.asked) > idleLimit {
			c.forget(person)
			continue
		}
		c.rows -= e.rows()
		levelRows.trim(&e.levels, detection.TimeOf(time.Now().Add(-keptLevels)))
		c.rows += e.rows()
	}
	maps.DeleteFunc(c.unstored, func(_ string, u *unstored) bool { return time.Since(u.asked) > unstoredKept })
	if c.sweeper = nil; len(c.people)+len(c.unstored) > 0 {
		c.sweepSoon()
	}
}
