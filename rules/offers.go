package rules

import (
	"slices"
	"time"

	"github.com/transsafe/transsafe/internal/base/statecodec"
)

// The values of Alerts.Amount other than 0, which is the usual amount.
const (
	FewerAlerts = -1
	MoreAlerts  = 1
)

// Alerts is a wearer's say in how often they are interrupted. The zero value leaves that to the rules. Nothing here
// withholds Assistance, which the wearer switches on and off by itself.
type Alerts struct {
	// Amount is FewerAlerts, which doubles cooldowns and halves budgets, MoreAlerts, which does the reverse, or 0.
	Amount int8
	// PausedUntil is a Unix time in seconds. A window that ends before it offers nothing.
	PausedUntil int64
	// Declines counts the offers that were declined in a row, and DeclinedAt is the Unix second of the last.
	Declines   uint8
	DeclinedAt int64
}

func (a *Alerts) paused(now int64) bool { return a.PausedUntil != 0 && now < a.PausedUntil }

func (a *Alerts) fields(c *statecodec.Codec) {
	statecodec.Int(c, &a.Amount)
	statecodec.Int(c, &a.PausedUntil)
	statecodec.Int(c, &a.Declines)
	statecodec.Int(c, &a.DeclinedAt)
}

// SetAlerts applies from the next window on.
func (m *Memory) SetAlerts(a Alerts) {
	a.Amount = min(max(a.Amount, FewerAlerts), MoreAlerts)
	m.alerts = a
}

// Ranking says how much a person likes each type of intervention, at its number less one. A type ranked 0 is
// never offered.
type Ranking [InterventionTypes]uint8

const (
	// A budget allows at most maxBudget offers, or twice that for MoreAlerts, and spans at most longestBudget.
	maxBudget     = 32
	longestBudget = 24 * time.Hour
	// longestBackoff is where the wait after declined offers stops growing.
	longestBackoff = 8 * time.Hour
	// An offer is missed if it has less than leastNotice left when it is made. A window is live up to liveAge. Both
	// are shorter for an offer that soon expires.
	leastNotice = 30 * time.Second
	liveAge     = 90 * time.Second
)

// offer is a rule under "interventions".
type offer struct {
	when                       *expression
	types                      []InterventionType
	reason                     string
	cooldown, expires, backoff time.Duration
	// budget is how many offers of its types the rule allows in the time per, or 0 for any number.
	budget int
	per    time.Duration
}

// pastOffer is an offer that budgets count.
type pastOffer struct {
	at  int64
	typ InterventionType
	// missed says that it came too late for anybody to get it.
	missed bool
}

// lastOffers has the time of each type's last offer, and of the last that was not missed.
type lastOffers struct{ made, inTime [InterventionTypes]moment }

// SetAge says how long the windows that follow had been over when their readings arrived. The offers of an old
// window are made as they would have been, but are missed: they cost a live window neither cooldown nor budget.
func (e *Evaluator) SetAge(age time.Duration) { e.age = age }

// intervene takes the first rule that applies, has cooled down and offers something that the person wants.
func (e *Evaluator) intervene(m *Memory, now int64, liked Ranking, why reasonKey) {
	for i := range e.rules.offers {
		o := &e.rules.offers[i]
		if !e.holds(o.when) {
			continue
		}
		best := o.choose(m, now, liked, e.age <= min(liveAge, o.expires/2))
		if best == NoIntervention {
			continue
		}
		m.noteOffer(best, now, o.expires-e.age < min(leastNotice, o.expires/4))
		if o.reason != "" {
			why = reasonKey{offer: uint8(i + 1), notes: why.notes}
		}
		e.decision.Offer, e.decision.OfferReason, e.decision.ValidFor = best, e.reason(why), o.expires
		return
	}
}

// choose returns the best-liked of the rule's types, if that may be offered now.
func (o *offer) choose(m *Memory, now int64, liked Ranking, live bool) InterventionType {
	best, idle, offered := NoIntervention, int64(1<<62), &m.offered.made
	if live {
		offered = &m.offered.inTime
	}
	for _, t := range o.types {
		if last := offered[t-1]; last.set {
			idle = min(idle, now-last.at)
		}
		if liked[t-1] > 0 && (best == NoIntervention || liked[t-1] > liked[best-1]) {
			best = t
		}
	}
	allowed := idle >= seconds(o.cooldown)
	if best != Assistance {
		allowed = idle >= seconds(2*o.cooldown>>(1+m.alerts.Amount)) &&
			!m.alerts.paused(now) && !o.backsOff(&m.alerts, now) && !o.spent(m, now, live)
	}
	if !allowed {
		return NoIntervention
	}
	return best
}

// backsOff reports whether the rule still waits after a declined offer. The wait doubles with each one in a row.
func (o *offer) backsOff(a *Alerts, now int64) bool {
	if o.backoff == 0 || a.Declines == 0 {
		return false
	}
	return now-a.DeclinedAt < min(seconds(o.backoff)<<min(a.Declines-1, 16), seconds(longestBackoff))
}

// spent reports whether the rule's budget is used up. Offers of its types count, whichever rule made them.
func (o *offer) spent(m *Memory, now int64, live bool) bool {
	if o.budget == 0 {
		return false
	}
	made := 0
	for _, past := range m.offers {
		if now-past.at < seconds(o.per) && slices.Contains(o.types, past.typ) && (!live || !past.missed) {
			made++
		}
	}
	return made >= max(1, o.budget<<(1+m.alerts.Amount)/2)
}

func (m *Memory) noteOffer(t InterventionType, now int64, missed bool) {
	if m.offered.made[t-1] = (moment{true, now}); !missed {
		m.offered.inTime[t-1] = moment{true, now}
	}
	// No budget needs older offers, or more of one type.
	later := 0
	for i, past := range slices.Backward(m.offers) {
		if past.typ == t {
			later++
		}
		if now-past.at >= seconds(longestBudget) || past.typ == t && later >= 2*maxBudget {
			m.offers = slices.Delete(m.offers, i, i+1)
		}
	}
	m.offers = append(m.offers, pastOffer{now, t, missed})
}
