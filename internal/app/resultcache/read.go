package resultcache

import (
	"context"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
)

// maxBatch bounds the people who are loaded together.
const maxBatch = 200

// part is one of the three things that are kept of a person.
//
// After a restart, or at the start of a shift, many people need a load at once. So a first load joins a batch: one is
// under way at a time, and the next takes all who came meanwhile. What no batch can give is loaded for the one person.
// A load is finished and kept even if its requests give up, or a queue longer than their patience would never shrink.
type part[T any] struct {
	index int
	// reach, if set, is how far back a batch loads even if nobody in it has asked for that much yet.
	reach    time.Duration
	loadMany func(ctx context.Context, persons []string, from detection.Time) (map[string]T, error)
	// keep takes everything from a time on.
	keep func(e *entry, from detection.Time, loaded T)

	// The cache's lock guards these. waiting has those who are in the batch under way, too.
	waiting map[*entry]*ticket
	queue   []*ticket
	running bool
}

// ticket is one person's place in a batch.
type ticket struct {
	person  string
	entry   *entry
	from    detection.Time
	changes int
	retried bool
	done    chan struct{}
	err     error
}

func (c *Cache) defineParts() {
	c.latest = part[*detection.Window]{
		index: 0, waiting: map[*entry]*ticket{},
		loadMany: func(ctx context.Context, persons []string, _ detection.Time) (map[string]*detection.Window, error) {
			return c.store.LatestWindowsOf(ctx, persons)
		},
		keep: func(e *entry, _ detection.Time, w *detection.Window) { e.latest, e.hasLatest = w, true },
	}
	c.levels = part[[]analytics.Level]{
		index: 1, waiting: map[*entry]*ticket{},
		loadMany: func(ctx context.Context, persons []string, from detection.Time) (map[string][]analytics.Level, error) {
			return c.store.LevelsOf(ctx, persons, from, maxSeries)
		},
		keep: func(e *entry, from detection.Time, rows []analytics.Level) {
			if c.rows+len(rows) <= maxRows {
				levelRows.fill(&e.levels, from, rows)
			}
		},
	}
	c.interventions = part[[]analytics.Intervention]{
		index: 2, reach: 31 * 24 * time.Hour, waiting: map[*entry]*ticket{},
		loadMany: func(ctx context.Context, persons []string, from detection.Time) (map[string][]analytics.Intervention, error) {
			return c.store.InterventionsOf(ctx, persons, from, maxSeries)
		},
		// These are few, and matter most, so they are kept even when levels have used up the room.
		keep: func(e *entry, from detection.Time, rows []analytics.Intervention) {
			interventionRows.fill(&e.interventions, from, rows)
		},
	}
}

// offer keeps what was loaded, unless the person was forgotten or a window came meanwhile. It needs the lock.
func (pt *part[T]) offer(c *Cache, t *ticket, from detection.Time, loaded T) {
	if e := t.entry; c.people[t.person] == e && e.changes == t.changes {
		c.rows -= e.rows()
		pt.keep(e, from, loaded)
		e.incomplete = e.incomplete || c.unstored[t.person] != nil
		c.rows += e.rows()
	}
}

// join gives the ticket to wait for, or nil if a batch is of no use to this entry. It needs the lock.
func (pt *part[T]) join(c *Cache, person string, e *entry, from detection.Time) *ticket {
	if pt.waiting[e] == nil && !e.batched[pt.index] && c.following {
		pt.waiting[e] = &ticket{person: person, entry: e, from: from, done: make(chan struct{})}
		if pt.queue = append(pt.queue, pt.waiting[e]); !pt.running {
			pt.running = true
			go pt.drain(c)
		}
	}
	return pt.waiting[e]
}

func (pt *part[T]) drain(c *Cache) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(pt.queue) > 0 {
		batch := pt.queue[:min(len(pt.queue), maxBatch)]
		pt.queue = pt.queue[len(batch):]
		persons, from := make([]string, len(batch)), Never
		if pt.reach > 0 {
			from = detection.TimeOf(time.Now().Add(-pt.reach))
		}
		for i, t := range batch {
			persons[i], from, t.changes = t.person, min(from, t.from), t.entry.changes
		}
		c.mu.Unlock()
		ctx, cancel := context.WithTimeout(context.Background(), loadTimeout)
		loaded, err := pt.loadMany(ctx, persons, from)
		cancel()
		c.mu.Lock()
		for _, t := range batch {
			if err == nil && t.entry.changes != t.changes && !t.retried {
				// Everyone's windows come at about the same time, so a whole batch can be overtaken.
				t.retried, pt.queue = true, append(pt.queue, t)
				continue
			}
			if result, ok := loaded[t.person]; ok && err == nil {
				pt.offer(c, t, from, result)
			}
			t.entry.batched[pt.index], t.err = err == nil, err
			delete(pt.waiting, t.entry)
			close(t.done)
		}
	}
	pt.running, pt.queue = false, nil
}

// question is one read of a part.
type question[T any] struct {
	Person
	// from is the earliest time that it is about. poll says that it reaches the present, and so will be asked again.
	from detection.Time
	poll bool
	// cached answers from an entry, if it can.
	cached func(*entry) (T, bool)
	// load asks the store. whole says that the result has everything from the question's time on.
	load func(context.Context) (result T, whole bool, err error)
}

func (pt *part[T]) answer(ctx context.Context, c *Cache, q question[T]) (none T, err error) {
	look := func(join bool) (result T, ok bool, t *ticket) {
		c.mu.Lock()
		defer c.mu.Unlock()
		e := c.enter(q.Person)
		if result, ok = q.cached(e); !ok && join {
			t = pt.join(c, q.Pseudonym, e, q.from)
		} else if !ok {
			t = &ticket{person: q.Pseudonym, entry: e, changes: e.changes, done: make(chan struct{})}
		}
		return result, ok, t
	}
	result, ok, t := look(q.poll)
	if !ok && q.poll && t != nil {
		if err := t.wait(ctx); err != nil {
			return none, err
		}
		result, ok, _ = look(false)
	}
	if ok {
		return result, nil
	}
	if err := c.turns.Acquire(ctx, 1); err != nil {
		return none, err
	}
	if result, ok, t = look(false); ok {
		c.turns.Release(1)
		return result, nil
	}
	go func() {
		defer c.turns.Release(1)
		defer close(t.done)
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), loadTimeout)
		defer cancel()
		var whole bool
		if result, whole, t.err = q.load(ctx); whole && t.err == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			pt.offer(c, t, q.from, result)
		}
	}()
	if err := t.wait(ctx); err != nil {
		return none, err
	}
	return result, nil
}

func (t *ticket) wait(ctx context.Context) error {
	select {
	case <-t.done:
		return t.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Latest gives a person's newest window, which must not be changed, or nil if they have none.
func (c *Cache) Latest(ctx context.Context, p Person) (*detection.Window, error) {
	if known, _ := c.recall(p.Pseudonym); known.latest != nil {
		return known.latest, nil
	}
	return c.latest.answer(ctx, c, question[*detection.Window]{
		Person: p, poll: true,
		cached: func(e *entry) (*detection.Window, bool) { return e.latest, e.hasLatest },
		load: func(ctx context.Context) (*detection.Window, bool, error) {
			w, err := c.store.LatestWindow(ctx, p.Pseudonym)
			return w, true, err
		},
	})
}

// Levels gives what analytics.Store.Levels would, for a limit above 0.
func (c *Cache) Levels(ctx context.Context, p Person, from, to detection.Time, limit int) ([]analytics.Level, error) {
	until, poll := to, to > detection.TimeOf(time.Now().Add(-recent))
	if poll {
		until = Never
	}
	known, away := c.recall(p.Pseudonym)
	unstored, enough := levelRows.cached(&known.levels, from, to, limit)
	ctx, cancel := impatient(ctx, away && enough)
	defer cancel()
	rows, err := c.levels.answer(ctx, c, question[[]analytics.Level]{
		Person: p, from: from, poll: poll,
		cached: func(e *entry) ([]analytics.Level, bool) { return levelRows.cached(&e.levels, from, to, limit) },
		load: func(ctx context.Context) ([]analytics.Level, bool, error) {
			rows, err := c.store.Levels(ctx, p.Pseudonym, from, until, limit)
			return rows, poll && len(rows) < limit, err
		},
	})
	if err != nil && enough {
		return unstored, nil
	}
	return levelRows.between(rows, from, to), err
}

// Interventions gives what analytics.Store.Interventions would, for a limit above 0. While the store is away, the
// offers from before may be missing.
func (c *Cache) Interventions(ctx context.Context, p Person, after detection.Time, limit int) ([]analytics.Intervention, error) {
	known, away := c.recall(p.Pseudonym)
	ctx, cancel := impatient(ctx, away)
	defer cancel()
	rows, err := c.interventions.answer(ctx, c, question[[]analytics.Intervention]{
		Person: p, from: after + 1, poll: true,
		cached: func(e *entry) ([]analytics.Intervention, bool) {
			return interventionRows.cached(&e.interventions, after+1, Never, limit)
		},
		load: func(ctx context.Context) ([]analytics.Intervention, bool, error) {
			rows, err := c.store.Interventions(ctx, p.Pseudonym, after, limit)
			return rows, len(rows) < limit, err
		},
	})
	if err != nil && !away {
		return nil, err
	}
	return withOffers(rows, interventionRows.between(known.interventions.rows, after+1, Never), limit), nil
}
