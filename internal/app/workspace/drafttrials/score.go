package drafttrials

import (
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"slices"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// scorer runs one person after the other through the active rules, as side 0, and the draft, as side 1.
type scorer struct {
	store   *analytics.Store
	engines [2]*detection.Engine
	kinds   [2]detection.Kinds
	// Windows count if they end after from, and not after to.
	from, to detection.Time
}

func newScorer(store *analytics.Store, sides [2]*rules.Ruleset, zone *time.Location, from, to time.Time) *scorer {
	s := &scorer{store: store, from: detection.TimeOf(from), to: detection.TimeOf(to)}
	for side, ruleset := range sides {
		s.engines[side] = detection.NewEngine(detection.Activation{Epoch: 1, Rules: ruleset, Zone: zone})
		s.kinds[side] = detection.KindsWith(ruleset.Types)
	}
	return s
}

// stretch is the time that a window stands for, and its state.
type stretch struct {
	Start, End detection.Time
	State      int
}

// carried is what a shadow keeps of a person from one pass to the next.
type carried struct {
	People [2][]byte
	// Unpaired has each side's stretches that the other has not reached. The two may have different steps.
	Unpaired [2][]stretch
}

// stint is a piece of one person's readings to score: those after after, up to until.
type stint struct {
	pseudonym    string
	preferences  detection.Preferences
	alerts       detection.Alerts
	after, until detection.Time
	// state is from the stint before, or nil.
	state []byte
	// last closes the windows that would wait for further readings.
	last bool
}

// score adds a stint to a tally, and gives the state for the next one.
func (s *scorer) score(ctx context.Context, st stint, into *tally) ([]byte, error) {
	var kept carried
	if st.state != nil {
		if err := gob.NewDecoder(bytes.NewReader(st.state)).Decode(&kept); err != nil {
			return nil, err
		}
	}
	var (
		people [2]*detection.Person
		emit   [2]func(*detection.Window)
		offers [2][rules.InterventionTypes + 1]int64
	)
	env := &environment{load: func(from, to detection.Time, visit func(*detection.Window) error) error {
		return s.store.EachWindow(ctx, st.pseudonym, from, to, visit)
	}}
	for side, engine := range s.engines {
		people[side] = engine.NewPerson(st.pseudonym)
		if st.state != nil {
			var err error
			if people[side], err = engine.RestorePerson(kept.People[side]); err != nil {
				return nil, err
			}
		}
		people[side].SetPreferences(st.preferences)
		people[side].SetAlerts(st.alerts)
		engine.UseStoredEnvironment(env.at)
		emit[side] = func(w *detection.Window) {
			if w.End > s.from && w.End <= s.to {
				offers[side][w.Intervention.Type]++
				kept.Unpaired[side] = append(kept.Unpaired[side], stretch{w.End - w.Step, w.End, slices.Index(states[:], w.State)})
				kept.pair(into)
			}
		}
	}
	err := s.store.EachReading(ctx, st.pseudonym, st.after+1, st.until, func(p *detection.Packet) error {
		for side, engine := range s.engines {
			if s.kinds[side].Find(p.Type) != nil {
				engine.Add(people[side], p, emit[side])
			}
		}
		return cmp.Or(env.err, ctx.Err())
	})
	for side, engine := range s.engines {
		if st.last {
			engine.Flush(people[side], emit[side])
		}
		kept.People[side] = engine.AppendPerson(nil, people[side])
	}
	for t := rules.Light; t <= rules.Assistance; t++ {
		same, dropped, added := offerCells(t)
		both := min(offers[0][t], offers[1][t])
		into[same] += both
		into[dropped] += offers[0][t] - both
		into[added] += offers[1][t] - both
	}
	if err := cmp.Or(err, env.err); err != nil || st.last {
		return nil, err
	}
	var state bytes.Buffer
	err = gob.NewEncoder(&state).Encode(kept)
	return state.Bytes(), err
}

// pair counts the time for which both sides have a state.
func (c *carried) pair(into *tally) {
	for len(c.Unpaired[0]) > 0 && len(c.Unpaired[1]) > 0 {
		active, draft := c.Unpaired[0][0], c.Unpaired[1][0]
		end := min(active.End, draft.End)
		into[timeCell(active.State, draft.State)] += int64(max(0, end-max(active.Start, draft.Start)))
		for side, list := range c.Unpaired {
			if list[0].End == end {
				c.Unpaired[side] = list[1:]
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
