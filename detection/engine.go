// Package detection owns the way from readings to windows: event time and watermarks, features, the site's
// environment, and the state that carries a person from one window to the next. It reads no clock and does no I/O,
// so the same readings give the same windows live, offline and after a restore.
//
// A sample waits in its signal until the person's watermark passes the end of its pane, a slice of time that
// divides both window and step. Panes are folded in time order, which is why neither the size of packets nor their
// order can change a result.
package detection

import (
	"math"
	"slices"
	"time"

	"github.com/transsafe/transsafe/rules"
)

const (
	// never is before any time that a reading can have, and far enough from the limit of Time to do sums with.
	never Time = -1 << 61
	// longestPane bounds how many samples wait to be folded.
	longestPane = 10 * Second
	// maxActivations bounds the rulesets that are kept for people whose readings are behind.
	maxActivations = 32
)

// Activation puts a ruleset in force. A window uses the highest epoch whose From is not after its End, or the
// lowest epoch if there is none.
type Activation struct {
	Epoch, Version int64
	// From is 0 for each person's next window.
	From  Time
	Rules *rules.Ruleset
	// Zone gives the local hour. Nil is UTC.
	Zone *time.Location
}

// plan is an activation made ready to run.
type plan struct {
	Activation
	window, step, pane, allowance Time
	evaluator                     *rules.Evaluator
	names                         []string
	features                      []float64
	// offset is the zone's from offsetFrom up to offsetUntil.
	offset, offsetFrom, offsetUntil Time
}

func newPlan(a Activation) *plan {
	if a.Zone == nil {
		a.Zone = time.UTC
	}
	p := &plan{
		Activation: a,
		window:     SpanOf(a.Rules.Window), step: SpanOf(a.Rules.Step), allowance: SpanOf(a.Rules.Allowance),
		evaluator: rules.NewEvaluator(a.Rules),
		names:     a.Rules.Features(),
	}
	p.features = make([]float64, len(p.names))
	for p.pane = longestPane; p.window%p.pane != 0 || p.step%p.pane != 0; {
		p.pane -= Second
	}
	return p
}

// hour gives the local time of day in hours.
func (p *plan) hour(t Time) float64 {
	if t < p.offsetFrom || t >= p.offsetUntil {
		local := t.UTC().In(p.Zone)
		_, offset := local.Zone()
		p.offset, p.offsetFrom, p.offsetUntil = Time(offset)*Second, never, -never
		from, until := local.ZoneBounds()
		if !from.IsZero() {
			p.offsetFrom = TimeOf(from)
		}
		if !until.IsZero() {
			p.offsetUntil = TimeOf(until)
		}
	}
	t += p.offset
	return float64(t-floor(t, 24*Hour)) / float64(Hour)
}

// floor rounds down to a multiple of unit, also before 1970.
func floor(t, unit Time) Time {
	rest := t % unit
	if rest < 0 {
		rest += unit
	}
	return t - rest
}

// Engine is what the people of one partition or recording share: the rulesets, the sites' environment and scratch
// space. It is for one goroutine.
type Engine struct {
	// plans are in the order of their epochs.
	plans  []*plan
	sites  map[string]*site
	stored func(person string, end Time) []Value
	// arrival is from SetArrival.
	arrival Time

	window   Window
	numbers  []float32
	marks    []bool
	spectrum *spectrum
}

// NewEngine starts an engine with its first ruleset.
func NewEngine(a Activation) *Engine {
	return &Engine{plans: []*plan{newPlan(a)}, sites: map[string]*site{}}
}

// Activate adds a ruleset. Baselines, states and cooldowns carry over to it. An epoch already seen is ignored.
func (e *Engine) Activate(a Activation) {
	at := slices.IndexFunc(e.plans, func(p *plan) bool { return p.Epoch >= a.Epoch })
	if at < 0 {
		at = len(e.plans)
	} else if e.plans[at].Epoch == a.Epoch {
		return
	}
	e.plans = slices.Insert(e.plans, at, newPlan(a))
	// No window can use what lies below an activation that is in force from the beginning.
	obsolete := max(0, len(e.plans)-maxActivations)
	for i, p := range e.plans {
		if p.From == 0 {
			obsolete = max(obsolete, i)
		}
	}
	e.plans = slices.Delete(e.plans, 0, obsolete)
}

// planAt gives the plan of a window that ends at t.
func (e *Engine) planAt(t Time) *plan {
	for i := len(e.plans) - 1; i > 0; i-- {
		if e.plans[i].From <= t {
			return e.plans[i]
		}
	}
	return e.plans[0]
}

// nextPane gives the end of the pane that follows t, and the plan in force there.
func (e *Engine) nextPane(t Time) (Time, *plan) {
	p := e.planAt(t + 1)
	end := floor(t, p.pane) + p.pane
	for _, later := range e.plans {
		if later.Epoch > p.Epoch && later.From <= end {
			end = min(end, floor(later.From-1, later.pane)+later.pane)
		}
	}
	return end, e.planAt(end)
}

// FeatureNames lists the features that a ruleset's windows can have, in the order in which they have them.
func FeatureNames(rs *rules.Ruleset) []string { return rs.Features() }

var missing = math.NaN()

func isNaN(v float32) bool { return math.IsNaN(float64(v)) }

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// grown makes room for n more elements. It starts with the usual size and grows by less than append does, since
// there are many people and their buffers soon reach a steady size.
func grown[T any](s []T, n, usual int) []T {
	if need := len(s) + n; need > cap(s) {
		return append(slices.Grow([]T(nil), max(need+need/8, usual)), s...)
	}
	return s
}

// What a person's buffers hold at most with the default window and allowance, and a pulse at rest.
const (
	usualWait     = 16 // Seconds.
	usualPanes    = 7
	usualBeats    = 88
	usualSegments = 10
	usualSeconds  = 72
	usualPackets  = 8
)

// dropFirst removes n elements in place, and gives memory back after a burst.
func dropFirst[T any](s []T, n int) []T {
	if cap(s) > 512 && len(s) < cap(s)/8 {
		return slices.Clone(s[n:])
	}
	if n == 0 {
		return s
	}
	return s[:copy(s, s[n:])]
}
