package drafttrials

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// warmUp is scored before each day and not counted, so that both sides begin with a baseline. Nothing is carried from
// day to day, or a cell's figures would depend on the period that it was asked for in.
const warmUp = 2 * detection.Hour

// scorer runs one person after the other through the active rules, as side 0, and the draft, as side 1.
type scorer struct {
	store   *analytics.Store
	engines [2]*detection.Engine
	kinds   [2]detection.Kinds
}

func newScorer(store *analytics.Store, sides [2]*rules.Ruleset, zone *time.Location) *scorer {
	s := &scorer{store: store}
	for side, ruleset := range sides {
		s.engines[side] = detection.NewEngine(detection.Activation{Epoch: 1, Rules: ruleset, Zone: zone})
		s.kinds[side] = detection.KindsWith(ruleset.Types)
	}
	return s
}

// stretch is the time that a window stands for, and its state.
type stretch struct {
	start, end detection.Time
	state      int
}

// sides holds what the two rulesets gave for one person in one cell.
type sides struct {
	// unpaired has each side's stretches that the other has not reached. The two may have different steps.
	unpaired [2][]stretch
	offers   [2][rules.InterventionTypes + 1]int64
	tally    tally
}

// score returns a person's tally for each of their places in the cells of a day.
func (s *scorer) score(ctx context.Context, day *analytics.CountedDay, pseudonym string, preferences detection.Preferences, alerts detection.Alerts) ([]tally, error) {
	var (
		people [2]*detection.Person
		emit   [2]func(*detection.Window)
		places = day.Members[pseudonym]
		counts = make([]sides, len(places))
	)
	env := &environment{load: func(from, to detection.Time, visit func(*detection.Window) error) error {
		return s.store.EachWindow(ctx, pseudonym, from, to, visit)
	}}
	for side, engine := range s.engines {
		people[side] = engine.NewPerson(pseudonym)
		people[side].SetPreferences(preferences)
		people[side].SetAlerts(alerts)
		engine.UseStoredEnvironment(env.at)
		emit[side] = func(w *detection.Window) {
			if i := slices.IndexFunc(places, func(m analytics.Member) bool { return m.Counts(w.End) }); i >= 0 {
				counts[i].offers[side][w.Intervention.Type]++
				counts[i].pair(side, stretch{w.End - w.Step, w.End, slices.Index(states[:], w.State)})
			}
		}
	}
	err := s.store.EachReading(ctx, pseudonym, day.Start-warmUp, day.End, func(p *detection.Packet) error {
		for side, engine := range s.engines {
			if s.kinds[side].Find(p.Type) != nil {
				engine.Add(people[side], p, emit[side])
			}
		}
		return cmp.Or(env.err, ctx.Err())
	})
	for side, engine := range s.engines {
		engine.Flush(people[side], emit[side])
	}
	tallies := make([]tally, len(places))
	for i, c := range counts {
		tallies[i] = c.tally
		for t := rules.Light; t <= rules.Assistance; t++ {
			kept, dropped, added := offerCounts(t)
			both := min(c.offers[0][t], c.offers[1][t])
			tallies[i][kept], tallies[i][dropped], tallies[i][added] = both, c.offers[0][t]-both, c.offers[1][t]-both
		}
	}
	return tallies, cmp.Or(err, env.err)
}

// pair adds a stretch of one side, and counts the time for which both sides have a state.
func (c *sides) pair(side int, next stretch) {
	c.unpaired[side] = append(c.unpaired[side], next)
	for len(c.unpaired[0]) > 0 && len(c.unpaired[1]) > 0 {
		active, draft := c.unpaired[0][0], c.unpaired[1][0]
		end := min(active.end, draft.end)
		c.tally[timeCount(active.state, draft.state)] += int64(max(0, end-max(active.start, draft.start)))
		for side, list := range c.unpaired {
			if list[0].end == end {
				c.unpaired[side] = list[1:]
			}
		}
	}
}

// environment gives the features of a person's stored windows, from which the engines take what the site's sensors
// said then. It holds a few hours at a time.
type environment struct {
	load     func(from, to detection.Time, visit func(*detection.Window) error) error
	from, to detection.Time
	windows  []storedWindow
	err      error
}

type storedWindow struct {
	end, step detection.Time
	features  []detection.Value
}

// at gives the features of the window that ended at end. For rules with another step, it is the last one before.
func (e *environment) at(_ string, end detection.Time) []detection.Value {
	// The margin covers the longest step, and one side being behind the other.
	const margin, span = 15 * detection.Minute, 6 * detection.Hour
	if (end < e.from || end > e.to) && e.err == nil {
		e.from, e.to, e.windows = end-margin, end+span, nil
		e.err = e.load(e.from-margin, e.to, func(w *detection.Window) error {
			e.windows = append(e.windows, storedWindow{w.End, w.Step, slices.Clone(w.Features)})
			return nil
		})
	}
	after, _ := slices.BinarySearchFunc(e.windows, end+1, func(w storedWindow, t detection.Time) int { return cmp.Compare(w.end, t) })
	if after == 0 || end-e.windows[after-1].end >= e.windows[after-1].step {
		return nil
	}
	return e.windows[after-1].features
}
