package detection

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"strconv"

	"github.com/transsafe/transsafe/rules"
)

// Value is a named number: a feature, or a term's share of the level. It is never NaN or infinite.
type Value = rules.Value

// Window is the result for one person and one span of time, with all that explains it.
type Window struct {
	// Person is the pseudonym. With End, it is the window's identity.
	Person string
	// The window holds the samples from Start up to, and not including, End.
	Start, End Time
	// Step is the time since the window before, and so the time that this window stands for in statistics.
	Step Time
	Place
	// Version is that of the ruleset, and 0 offline.
	Version int64

	State rules.State
	// Level runs from 1 to 10, rounded to two decimals. It is 0 where the state has no level.
	Level float64
	// Reason says in plain words why the level is what it is, or why there is none.
	Reason string
	// Features lists the features that have a value, then the other inputs that the rules read, such as
	// baseline.hr.
	Features []Value
	// Terms lists each term's share of the level, and LeftOut the terms that lacked an input.
	Terms   []Value
	LeftOut []string
	// RuleErrors counts the expressions that had their inputs and still gave no usable result.
	RuleErrors int

	// Intervention has the type rules.NoIntervention unless this window triggers one.
	Intervention Intervention
}

// Intervention is help that a window offers.
type Intervention struct {
	Type    rules.InterventionType
	Reason  string
	Expires Time
}

// Feature gives the value of a feature, if the window has it.
func (w *Window) Feature(name string) (float64, bool) {
	for _, f := range w.Features {
		if f.Name == name {
			return f.Value, true
		}
	}
	return 0, false
}

// CopyTo makes dst a deep copy, reusing dst's slices.
func (w *Window) CopyTo(dst *Window) {
	features, terms, leftOut := dst.Features[:0], dst.Terms[:0], dst.LeftOut[:0]
	*dst = *w
	dst.Features = append(features, w.Features...)
	dst.Terms = append(terms, w.Terms...)
	dst.LeftOut = append(leftOut, w.LeftOut...)
}

// InterventionID gives the id of the intervention of a person's window: the window's end in Unix seconds, a
// dash and a hash. A replay gives the same id, and two ids do not show whether they are the same person's.
func InterventionID(person string, end Time) string {
	seconds := strconv.FormatInt(int64(end/Second), 10)
	sum := sha256.Sum256([]byte(person + "/" + seconds))
	return seconds + "-" + hex.EncodeToString(sum[:8])
}

// Preference is a person's choice about one type of intervention.
type Preference struct {
	Selected bool
	// Rating runs from 1 to 5, and is 0 until the person gives one.
	Rating uint8
}

// Preferences holds the choice for each type, at its number less one.
type Preferences [rules.InterventionTypes]Preference

// Alerts is a wearer's say in how often they are interrupted.
type Alerts = rules.Alerts

// DefaultPreferences selects every type that reaches only the person's phone.
func DefaultPreferences() Preferences {
	var prefs Preferences
	for t := rules.Light; t <= rules.Assistance; t++ {
		prefs[t-1].Selected = !t.ForEquipment()
	}
	return prefs
}

// ranking orders the selected types by rating. One that is not rated yet counts as middling.
func (p *Preferences) ranking() rules.Ranking {
	var ranking rules.Ranking
	for i, choice := range p {
		if choice.Selected {
			ranking[i] = cmp.Or(choice.Rating, 3)
		}
	}
	return ranking
}

// take fills in what the rules decided. The window shares the decision's slices.
func (w *Window) take(d *rules.Decision) {
	w.State, w.Level, w.Reason = d.State, d.Level, d.Reason
	w.Terms, w.LeftOut, w.RuleErrors = d.Terms, d.LeftOut, d.Errors
	w.Intervention = Intervention{}
	if d.Offer != rules.NoIntervention {
		w.Intervention = Intervention{Type: d.Offer, Reason: d.OfferReason, Expires: w.End + SpanOf(d.ValidFor)}
	}
}
