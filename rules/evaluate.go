package rules

import (
	"math"
	"slices"
	"time"

	"github.com/transsafe/transsafe/internal/base/feature"
)

const (
	minLevel = 1
	maxLevel = 10
	// largest bounds features, shares and what baselines learn, so that sums of them stay finite as float32.
	largest = 1e30
)

// Value is a named number: a feature, or a term's share of the level. It is never NaN or infinite.
type Value struct {
	Name  string
	Value float64
}

// Decision is what the rules make of one window.
type Decision struct {
	State State
	// Level runs from 1 to 10, rounded to two decimals. It is 0 where the state has no level.
	Level  float64
	Reason string
	// Inputs lists what the rules read besides features: derived values, baselines and the like.
	Inputs []Value
	// Terms lists each term's share of the level, and LeftOut the terms that lacked an input.
	Terms   []Value
	LeftOut []string
	// Errors counts the expressions that had their inputs and still gave no usable result.
	Errors int

	// Offer is NoIntervention unless the window triggers one, which is then of use for ValidFor.
	Offer       InterventionType
	OfferReason string
	ValidFor    time.Duration
}

// Evaluator runs one ruleset for any number of people. It is for one goroutine, and does not allocate once warm.
type Evaluator struct {
	rules *Ruleset
	frame
	decision Decision
	shares   []float64
	reasons  map[reasonKey]string
	// These are the shares of a baseline, a daily baseline and the recent past that one step leaves.
	keep, keepDaily float32
	keepRecent      float64
	// keepShare is the like for a term's share of the level.
	keepShare float64
	needsBody bool
	// age is from SetAge.
	age time.Duration
}

// NewEvaluator prepares to run a ruleset.
func NewEvaluator(rs *Ruleset) *Evaluator {
	keep := func(memory time.Duration) float64 { return math.Exp(-float64(rs.Step) / float64(memory)) }
	e := &Evaluator{
		rules:      rs,
		frame:      frame{slots: make([]float64, rs.slots)},
		shares:     make([]float64, len(rs.terms)),
		reasons:    map[reasonKey]string{},
		keep:       float32(keep(rs.learning.memory)),
		keepDaily:  float32(keep(rs.learning.dailyMemory)),
		keepRecent: keep(rs.learning.recent),
		keepShare:  keep(rs.smooth),
		needsBody:  slices.ContainsFunc(rs.terms, func(t term) bool { return t.value.body }),
	}
	for i, p := range rs.Params {
		e.slots[rs.paramSlots[i]] = p.Value
	}
	return e
}

// Decide evaluates a person's next window, and updates their memory. The features are in the order of
// Ruleset.Features, with NaN for those that are missing. The result is valid until the next call.
func (e *Evaluator) Decide(m *Memory, end time.Time, features []float64, liked Ranking) *Decision {
	d, now := &e.decision, end.Unix()
	*d = Decision{Inputs: d.Inputs[:0], Terms: d.Terms[:0], LeftOut: d.LeftOut[:0]}
	if m.fitted != e.rules.program {
		m.fit(e.rules.program)
	}
	if now-m.last > seconds(max(e.rules.Window, time.Minute)) {
		// Nothing is known of the time between, so nothing has lasted through it.
		m.state, m.building = "", [2]streak{}
		for i := range m.holds {
			m.holds[i].streak = streak{}
		}
	}
	m.last = now

	e.load(features)
	e.recall(m, now)
	e.average(m, now, 0, len(e.rules.features)-1)
	for _, v := range e.rules.derived {
		e.slots[v.slot] = e.run(v.value)
		e.average(m, now, v.slot, v.slot)
	}

	switch {
	case e.held(m, now):
		if d.State == Active {
			e.remember(m, now, learnNothing)
		}
	case !e.sumTerms(m):
		d.State = e.whyNoLevel(m)
		d.Reason = e.reason(reasonKey{state: d.State, faults: e.faults()})
		e.remember(m, now, learnIfNew)
	default:
		e.judge(m, now, liked)
	}
	if !d.State.HasLevel() {
		m.enter(d.State, now)
		m.building = [2]streak{}
	}
	for _, s := range e.rules.shown {
		if v := e.slots[s.slot]; finite(v) {
			d.Inputs = append(d.Inputs, Value{s.name, v})
		}
	}
	return d
}

func seconds(d time.Duration) int64 { return int64((d + time.Second - 1) / time.Second) }

func (e *Evaluator) run(x *expression) float64 {
	e.failed = false
	result := x.run(&e.frame)
	if e.failed && math.IsNaN(result) {
		e.decision.Errors++
	}
	return result
}

func (e *Evaluator) holds(x *expression) bool { return e.run(x) == 1 }

// load takes in the features, but for those that rest on too little signal.
func (e *Evaluator) load(features []float64) {
	for i, v := range features[:len(e.rules.features)] {
		if !(math.Abs(v) <= largest) {
			v = missing
		}
		e.slots[i] = v
	}
	for i := range feature.All {
		if c := feature.All[i].Coverage; c != 0 && features[c] < e.rules.minCoverage {
			e.slots[i] = missing
		}
	}
	e.slots[e.rules.variables+levelVariable] = missing
	for i := range e.rules.means {
		e.slots[e.rules.means[i].slot] = missing
	}
}

// held runs every hold, so that each keeps its own time, and takes the first that applies.
func (e *Evaluator) held(m *Memory, now int64) bool {
	d := &e.decision
	if e.slots[feature.Worn] == 0 {
		d.State, d.Reason = NotWorn, stateReasons[NotWorn]
	}
	for i := range e.rules.holds {
		h, timer := &e.rules.holds[i], &m.holds[i]
		if timer.streak.extend(e.holds(h.when), now, seconds(h.after)) {
			timer.matched = moment{true, now}
		}
		if d.State == "" && timer.matched.set && now-timer.matched.at <= seconds(h.linger) {
			d.State, d.Reason = h.state, h.reason
		}
	}
	return d.State != ""
}

// sumTerms works out the level, and reports whether it rests on a signal of the person.
func (e *Evaluator) sumTerms(m *Memory) bool {
	d, level, grounded := &e.decision, e.rules.start, false
	for i := range e.rules.terms {
		t := &e.rules.terms[i]
		share, before := e.run(t.value), m.share(i)
		if math.IsNaN(share) {
			e.shares[i] = 0
			d.LeftOut = append(d.LeftOut, t.name)
			continue
		}
		if share < 0 {
			share *= t.down
		}
		share = min(max(share, -largest), largest)
		if m.state.HasLevel() && finite(before) {
			// Each share is smoothed, and not their sum, so that they still add up to the level.
			share += e.keepShare * (before - share)
		}
		e.shares[i] = share + 0 // Adding 0 turns -0 into 0.
		d.Terms = append(d.Terms, Value{t.name, e.shares[i]})
		level += e.shares[i]
		grounded = grounded || t.value.body || !e.needsBody
	}
	if !grounded {
		d.Terms = d.Terms[:0]
		return false
	}
	for i := range m.shares {
		m.shares[i].Value = e.shares[i]
	}
	d.Level = math.Round(min(max(level, minLevel), maxLevel)*100) / 100
	return true
}

// judge takes a window that has a level on to its state, its reason and its intervention.
func (e *Evaluator) judge(m *Memory, now int64, liked Ranking) {
	d := &e.decision
	if !m.state.HasLevel() {
		m.enter(Normal, now)
	}
	e.setVariables(m, now)
	e.average(m, now, e.rules.variables+levelVariable, e.rules.variables+levelVariable)
	m.enter(e.nextState(m, now), now)
	e.setVariables(m, now)
	d.State = m.state

	why := e.explain()
	d.Reason = e.reason(why)
	e.intervene(m, now, liked, why)

	learns := d.State == Normal && !m.building[0].set && !m.building[1].set
	if when := e.rules.learning.when; when != nil {
		learns = e.holds(when)
	}
	if learns {
		e.remember(m, now, learnAll)
	} else {
		e.remember(m, now, learnIfNewOrStuck)
	}
}

func (e *Evaluator) setVariables(m *Memory, now int64) {
	v := e.slots[e.rules.variables:]
	v[levelVariable] = e.decision.Level
	v[stateVariable] = float64(slices.Index(stateNames, string(m.state)))
	v[lastedVariable] = float64(now - m.since)
	v[alertsVariable] = float64(m.alerts.Amount)
}

func (e *Evaluator) nextState(m *Memory, now int64) State {
	stays, entered := false, Normal
	for i := range e.rules.states {
		rule := &e.rules.states[i]
		building := &m.building[int(truth(rule.state == Underload))]
		enter := e.holds(rule.enter)
		if rule.state == m.state {
			stays = enter
			if rule.leave != nil {
				// If it is unknown whether to leave, the state lasts only while it would be entered.
				leave := e.run(rule.leave)
				stays = leave == 0 || math.IsNaN(leave) && enter
			}
			*building = streak{}
		} else if building.extend(enter, now, seconds(rule.after)) && entered == Normal {
			entered = rule.state
		}
	}
	if stays {
		return m.state
	}
	return entered
}
