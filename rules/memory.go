package rules

import (
	"cmp"
	"slices"

	"github.com/transsafe/transsafe/internal/base/hotpath"
	"github.com/transsafe/transsafe/internal/base/statecodec"
)

// maxSpareBaselines bounds the baselines that are kept, for a rollback, though the ruleset does not read them.
const maxSpareBaselines = 16

// Memory is what the rules remember of one person from window to window: baselines, the state and what is building
// up, and cooldowns. It carries over from one ruleset to the next. The zero value is a person never seen.
type Memory struct {
	// fitted is the program in whose order the lists below stand.
	fitted    *program
	baselines []baseline
	holds     []holdTimer
	means     []runningMean
	// shares has each term's last share of the level, if the level is smoothed.
	shares []Value

	// Times are window ends in Unix seconds.
	last  int64
	state State
	since int64
	// building is for overload and underload.
	building [2]streak
	offered  lastOffers
	offers   []pastOffer
	alerts   Alerts
}

// moment is a time that may be unset.
type moment struct {
	set bool
	at  int64
}

// streak is the time since which a condition has held without a break.
type streak moment

// extend notes whether the condition holds now, and reports whether it has for some seconds.
func (s *streak) extend(holds bool, now, seconds int64) bool {
	if !holds || !s.set {
		*s = streak{holds, now}
	}
	return holds && now-s.at >= seconds
}

type holdTimer struct {
	state   State
	streak  streak
	matched moment
}

// fit puts the memory in the order of a program's baselines, means, terms and holds.
func (m *Memory) fit(p *program) {
	m.fitted = p
	spare := m.baselines
	m.baselines = make([]baseline, len(p.tracked))
	for i, t := range p.tracked {
		if j := slices.IndexFunc(spare, func(b baseline) bool { return b.key == t.key }); j >= 0 {
			m.baselines[i] = spare[j]
			spare = slices.Delete(spare, j, j+1)
		}
		m.baselines[i].key = t.key
	}
	slices.SortStableFunc(spare, func(a, b baseline) int { return cmp.Compare(b.seen, a.seen) })
	m.baselines = append(m.baselines, spare[:min(len(spare), maxSpareBaselines)]...)

	means := m.means
	m.means = make([]runningMean, len(p.means))
	for i, of := range p.means {
		if j := slices.IndexFunc(means, func(r runningMean) bool { return r.key == of.key }); j >= 0 {
			m.means[i] = means[j]
		}
		m.means[i].key = of.key
	}

	shares := m.shares
	m.shares = nil
	for i := 0; p.smooth > 0 && i < len(p.terms); i++ {
		m.shares = append(m.shares, Value{p.terms[i].name, missing})
		if j := slices.IndexFunc(shares, func(v Value) bool { return v.Name == p.terms[i].name }); j >= 0 {
			m.shares[i].Value = shares[j].Value
		}
	}

	// Holds have no names: the first of a state takes over from the first of that state, and so on.
	timers := m.holds
	m.holds = make([]holdTimer, len(p.holds))
	for i, h := range p.holds {
		if j := slices.IndexFunc(timers, func(t holdTimer) bool { return t.state == h.state }); j >= 0 {
			m.holds[i] = timers[j]
			timers = slices.Delete(timers, j, j+1)
		}
		m.holds[i].state = h.state
	}
}

// Prefetch has the processor load the memory ahead of Evaluator.Decide. It changes no result.
func (m *Memory) Prefetch() {
	hotpath.PrefetchSlice(m.baselines)
	hotpath.PrefetchSlice(m.holds)
}

// share returns the last share of the i-th term, or NaN if there is none to smooth with.
func (m *Memory) share(i int) float64 {
	if len(m.shares) == 0 {
		return missing
	}
	return m.shares[i].Value
}

// enter changes the state, unless the person is in it already.
func (m *Memory) enter(state State, now int64) {
	if m.state != state {
		m.state, m.since = state, now
	}
}

const memoryFormat = 2

// AppendBinary appends the memory's snapshot to b. It does not fail.
func (m *Memory) AppendBinary(b []byte) ([]byte, error) {
	return statecodec.Append(b, memoryFormat, m.fields), nil
}

// UnmarshalBinary restores a snapshot. After an error the memory is as it was.
func (m *Memory) UnmarshalBinary(b []byte) error {
	var restored Memory
	if err := statecodec.Read(b, memoryFormat, restored.fields); err != nil {
		return err
	}
	*m = restored
	return nil
}

func (m *Memory) fields(c *statecodec.Codec) {
	statecodec.Slice(c, &m.baselines, (*baseline).fields)
	statecodec.Slice(c, &m.holds, func(t *holdTimer, c *statecodec.Codec) {
		statecodec.Text(c, &t.state)
		(*moment)(&t.streak).fields(c)
		t.matched.fields(c)
	})
	statecodec.Int(c, &m.last)
	statecodec.Text(c, &m.state)
	c.Require(m.state == "" || slices.Contains(stateNames, string(m.state)))
	statecodec.Int(c, &m.since)
	for i := range m.building {
		(*moment)(&m.building[i]).fields(c)
	}
	for i := range m.offered.made {
		m.offered.made[i].fields(c)
	}
	if !c.Since(2) {
		m.offered.inTime = m.offered.made
		return
	}
	for i := range m.offered.inTime {
		m.offered.inTime[i].fields(c)
	}
	statecodec.Slice(c, &m.means, (*runningMean).fields)
	statecodec.Slice(c, &m.shares, func(v *Value, c *statecodec.Codec) {
		statecodec.Text(c, &v.Name)
		c.Float64(&v.Value)
	})
	statecodec.Slice(c, &m.offers, func(o *pastOffer, c *statecodec.Codec) {
		statecodec.Int(c, &o.at)
		statecodec.Int(c, &o.typ)
		c.Bool(&o.missed)
	})
	m.alerts.fields(c)
	c.Require(FewerAlerts <= m.alerts.Amount && m.alerts.Amount <= MoreAlerts)
}

func (m *moment) fields(c *statecodec.Codec) {
	c.Bool(&m.set)
	if m.set {
		statecodec.Int(c, &m.at)
	}
}

func (b *baseline) fields(c *statecodec.Codec) {
	statecodec.Text(c, &b.key)
	statecodec.Int(c, &b.size)
	c.Require(b.size >= 0 && b.size <= centroids)
	for i := range min(b.size, centroids) {
		c.Float32(&b.sketch[i].value)
		c.Float32(&b.sketch[i].weight)
	}
	statecodec.Int(c, &b.learnt)
	statecodec.Int(c, &b.rested)
	c.Float64(&b.recent)
	c.Float64(&b.recentWeight)
	statecodec.Int(c, &b.followed)
	statecodec.Int(c, &b.seen)
}
