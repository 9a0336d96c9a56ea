package drafttrials

import (
	"cmp"
	"math"
	"slices"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// Five people in a draft's total are not enough: a draft that differs from the active rules for one person would give
// that person away as the difference of two totals. So what is counted is the differences themselves, in cells, and
// each cell is judged alone. Every figure is a sum of cells that may be shown, and no true total exists anywhere.

var states = [...]rules.State{rules.Underload, rules.Normal, rules.Overload, rules.Calibrating, rules.Active, rules.NotWorn, rules.NoData}

// The cells are, first, the time in each state of the active rules and each of the draft, and then for each type of
// intervention how many both gave, only the active rules, and only the draft. Stored trials rely on this order.
const (
	timeCells = len(states) * len(states)
	cells     = timeCells + 3*rules.InterventionTypes
)

func timeCell(active, draft int) int { return active*len(states) + draft }

func offerCells(t rules.InterventionType) (kept, dropped, added int) {
	kept = timeCells + 3*int(t-1)
	return kept, kept + 1, kept + 2
}

// tally holds microseconds or a count for each cell.
type tally [cells]int64

// safe reports whether the sum of some cells may be shown. Five people must have a share in it, and none of them more
// than three quarters, or a rule could pad one person's hours with a moment of everyone else's. A sum that nobody has a
// share in is not safe either, since telling nobody from few would answer whether there is such a person.
func safe(people []tally, set ...int) (sum int64, ok bool) {
	var count, largest int64
	for i := range people {
		var own int64
		for _, cell := range set {
			own += people[i][cell]
		}
		if own > 0 {
			count, sum, largest = count+1, sum+own, max(largest, own)
		}
	}
	return sum, count >= analytics.MinPeople && 4*largest <= 3*sum
}

// ledger is all that a trial keeps for good.
type ledger struct {
	// Shown has the sums that may be shown.
	Shown tally `json:"shown"`
	// Passes counts how often the people's tallies were judged, and Settled says for each cell after which pass it last
	// took them in. A person's count in a cell is still waiting if it was stored in that pass or later.
	Passes  int64 `json:"passes"`
	Settled tally `json:"settled"`
}

// waiting gives what is not yet in Shown of a tally that was stored in a pass.
func (l *ledger) waiting(t tally, pass int64) tally {
	for cell := range t {
		if pass < l.Settled[cell] {
			t[cell] = 0
		}
	}
	return t
}

// settle takes in each cell whose waiting counts are safe by themselves. So the difference between any two looks at a
// running shadow also rests on five people.
func (l *ledger) settle(people []tally) {
	l.Passes++
	for cell := range cells {
		if sum, ok := safe(people, cell); ok {
			l.Shown[cell] += sum
			l.Settled[cell] = l.Passes
		}
	}
}

// conclude takes in a whole period at once. Leaving the unsafe cells out would not do here, as another trial over the
// same period would show what is missing. They count as the rest of their row does, so that a draft that treats a few
// people differently gives the very figures of one that does not.
func (l *ledger) conclude(people []tally) {
	l.Passes++
	for active := range states {
		var changes []int
		for draft := range states {
			if draft != active {
				changes = append(changes, timeCell(active, draft))
			}
		}
		l.concludeRow(people, timeCell(active, active), changes...)
	}
	for t := rules.Light; t <= rules.Assistance; t++ {
		kept, dropped, added := offerCells(t)
		l.concludeRow(people, kept, dropped)
		l.concludeRow(people, added)
	}
}

// concludeRow splits something that the active rules gave into what the draft leaves the same and what it changes.
func (l *ledger) concludeRow(people []tally, same int, changes ...int) {
	if _, ok := safe(people, append([]int{same}, changes...)...); !ok {
		return
	}
	rest, largest := []int{same}, same
	for _, cell := range changes {
		if sum, ok := safe(people, cell); !ok {
			rest = append(rest, cell)
		} else if l.Shown[cell] = sum; sum > l.Shown[largest] {
			largest = cell
		}
	}
	if sum, ok := safe(people, rest...); ok {
		l.Shown[same] = sum
	} else {
		l.Shown[largest] += sum
	}
}

// Comparison says how a draft differs from the active rules.
type Comparison struct {
	// Suppressed says that nothing may be shown. The rest is then empty.
	Suppressed bool `json:"suppressed,omitempty"`
	// States are in hours. Interventions are counts by type.
	States        []Row `json:"states,omitempty"`
	Interventions []Row `json:"interventions,omitempty"`
	// Changes has the time that the draft puts into another state, most first.
	Changes []Change `json:"changes,omitempty"`
}

// Row is one state or one type of intervention. A figure that is suppressed may well be 0.
type Row struct {
	Name   string           `json:"name"`
	Active analytics.Figure `json:"active"`
	Draft  analytics.Figure `json:"draft"`
}

// Change is time in the state From under the active rules, and in To under the draft.
type Change struct {
	From  string  `json:"from"`
	To    string  `json:"to"`
	Hours float64 `json:"hours"`
}

func hours(micros int64) float64 {
	return math.Round(float64(micros)/float64(detection.Hour)*100) / 100
}

func figure(sum int64, value float64) analytics.Figure {
	if sum == 0 {
		return analytics.Figure{Suppressed: true}
	}
	return analytics.Figure{Value: &value}
}

func (l *ledger) comparison() *Comparison {
	if l.Passes == 0 {
		return nil
	} else if l.Shown == (tally{}) {
		return &Comparison{Suppressed: true}
	}
	c := &Comparison{}
	for i, state := range states {
		var active, draft int64
		for j, other := range states {
			moved := l.Shown[timeCell(i, j)]
			active, draft = active+moved, draft+l.Shown[timeCell(j, i)]
			if i != j && moved > 0 {
				c.Changes = append(c.Changes, Change{string(state), string(other), hours(moved)})
			}
		}
		c.States = append(c.States, Row{string(state), figure(active, hours(active)), figure(draft, hours(draft))})
	}
	slices.SortStableFunc(c.Changes, func(a, b Change) int { return cmp.Compare(b.Hours, a.Hours) })
	for t := rules.Light; t <= rules.Assistance; t++ {
		kept, dropped, added := offerCells(t)
		active, draft := l.Shown[kept]+l.Shown[dropped], l.Shown[kept]+l.Shown[added]
		c.Interventions = append(c.Interventions, Row{t.String(), figure(active, float64(active)), figure(draft, float64(draft))})
	}
	return c
}
