package detection

import (
	"slices"
)

// recentEnvironment covers the values that a store of raw readings may not have yet.
const recentEnvironment = 15 * Minute

// Watermark returns the time before which a person's samples are late.
func (p *Person) Watermark() Time { return p.watermark }

// Latest returns the time of a person's newest sample, or of a newer packet that waits because a second gateway heard it.
func (p *Person) Latest() Time {
	if r := p.receivers; r != nil && len(r.held) > 0 {
		return max(p.latest, r.held[len(r.held)-1].Time)
	}
	return p.latest
}

// Fork returns an engine with the same rulesets, on which another goroutine can score a person's past again. It
// has the latest values of the person's sites, and needs AddEnvironment for the earlier ones.
func (e *Engine) Fork(p *Person) *Engine {
	fork := &Engine{sites: map[string]*site{}}
	for _, plan := range e.plans {
		fork.plans = append(fork.plans, newPlan(plan.Activation))
	}
	for _, place := range p.places {
		if at := e.sites[place.Site]; at != nil {
			copied := &site{}
			for _, s := range at.series {
				copied.series = append(copied.series, series{s.typ, slices.Clone(s.values[s.before(p.latest-recentEnvironment):])})
			}
			fork.sites[place.Site] = copied
		}
	}
	return fork
}

// Succeed lets a person who was scored again take the place of the live one. The successor must have had all
// packets from before some earlier watermark of the live person, and catchUp must add all others in time order.
// Succeed emits the windows that then remain up to the live person's last. Cooldowns and budgets stay those of the
// offers that were really made.
func (e *Engine) Succeed(live, successor *Person, catchUp func(), emit func(*Window)) {
	// With the live devices, and no arrival after theirs, catching up closes no window for which the live person waits.
	successor.devices = append(successor.devices[:0], live.devices...)
	defer e.SetArrival(e.arrival)
	e.arrival = live.watermark
	for _, d := range live.devices {
		e.arrival = max(e.arrival, d.newest)
	}
	catchUp()
	// Flush has let the live person take a second gateway's packets without waiting for the first.
	flushed := live.folded >= floor(live.latest, e.planAt(live.latest).step)
	for successor.receivers.waits(live.watermark) {
		e.releaseNext(successor, flushed, emit)
	}
	e.advance(successor, live.folded, emit)
	successor.watermark = max(successor.watermark, live.watermark)
	successor.preferences = live.preferences
	successor.memory.KeepOffers(&live.memory)
}
