package drafttrials

import (
	"cmp"
	"math"
	"slices"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/anonymity"
	"github.com/transsafe/transsafe/rules"
)

// Five people in a draft's total are not enough: a draft that differs from the active rules for one person would give
// that person away as the difference of two totals. So what is counted is the differences themselves, and each count is
// judged alone, in each cell of the statistics. Every figure is a sum of counts that may be shown.

var states = [...]rules.State{rules.Underload, rules.Normal, rules.Overload, rules.Calibrating, rules.Active, rules.NotWorn, rules.NoData}

const (
	normal          = 1
	statesWithLevel = 3
)

// The counts are, first, the time in each state of the active rules and each of the draft, and then for each type of
// intervention how many both gave, only the active rules, and only the draft. Stored trials rely on this order.
const (
	timeCounts = len(states) * len(states)
	counts     = timeCounts + 3*rules.InterventionTypes
)

func timeCount(active, draft int) int { return active*len(states) + draft }

func offerCounts(t rules.InterventionType) (kept, dropped, added int) {
	kept = timeCounts + 3*int(t-1)
	return kept, kept + 1, kept + 2
}

// tally holds microseconds or a number for each count.
type tally [counts]int64

// sharesOf returns what each person adds to the sum of some counts.
func sharesOf(people []tally, set ...int) anonymity.Shares {
	shares := make(anonymity.Shares, len(people))
	for i := range people {
		for _, count := range set {
			shares[i] += people[i][count]
		}
	}
	return shares
}

// ledger is all that a trial keeps.
type ledger struct {
	// Shown has the sums that may be shown, of so many Days.
	Shown tally `json:"shown"`
	Days  int   `json:"days"`
	// Passes is 0 until there are figures.
	Passes int64 `json:"passes"`
}

// timeRow returns the counts of the time in a state of the active rules, with the time that stays in it first.
func timeRow(active int) []int {
	row := []int{timeCount(active, active)}
	for draft := range states {
		if draft != active {
			row = append(row, timeCount(active, draft))
		}
	}
	return row
}

// add takes in one cell, and may change its tallies. The statistics give its time with a level and its number of
// offers, so the parts of both are split as they are there.
func (l *ledger) add(people []tally) {
	var times, offers []anonymity.Shares
	for active := range statesWithLevel {
		times = append(times, sharesOf(people, timeRow(active)...))
	}
	shown, _ := anonymity.Split(times, nil)
	if !shown[normal] {
		// Hiding nearly all the time would make trials useless where overload is rare.
		for active := range statesWithLevel {
			if active != normal && !shown[active] {
				countAsNormal(people, active)
			}
		}
	}
	for active := range states {
		if active == normal || active >= statesWithLevel || shown[active] {
			l.addRow(people, timeRow(active)...)
		}
	}

	for t := rules.Light; t <= rules.Assistance; t++ {
		kept, dropped, _ := offerCounts(t)
		offers = append(offers, sharesOf(people, kept, dropped))
	}
	shown, _ = anonymity.Split(offers, nil)
	for t := rules.Light; t <= rules.Assistance; t++ {
		kept, dropped, added := offerCounts(t)
		if shown[t-rules.Light] {
			l.addRow(people, kept, dropped)
		}
		l.addRow(people, added)
	}
}

// countAsNormal makes a state's time that of normal under the active rules, and under the draft if that leaves it.
func countAsNormal(people []tally, active int) {
	for i := range people {
		for draft := range states {
			to := timeCount(normal, draft)
			if draft == active {
				to = timeCount(normal, normal)
			}
			people[i][to] += people[i][timeCount(active, draft)]
			people[i][timeCount(active, draft)] = 0
		}
	}
}

// addRow splits something that the active rules gave into what the draft leaves the same, which comes first, and what
// it changes. Leaving out the counts of too few people would not do, as another trial would show what is missing. They
// go with the rest of their row, so that a draft that treats a few people differently gives the very figures of one
// that does not. A count of nobody is not shown as 0, since that would answer whether there is such a person.
func (l *ledger) addRow(people []tally, row ...int) {
	if !sharesOf(people, row...).Enough() {
		return
	}
	rest, largest, most := []int{row[0]}, row[0], int64(0)
	for _, count := range row[1:] {
		if shares := sharesOf(people, count); !shares.Enough() {
			rest = append(rest, count)
		} else if l.Shown[count] += shares.Sum(); shares.Sum() > most {
			largest, most = count, shares.Sum()
		}
	}
	if shares := sharesOf(people, rest...); shares.Enough() {
		l.Shown[row[0]] += shares.Sum()
	} else {
		l.Shown[largest] += shares.Sum()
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
			moved := l.Shown[timeCount(i, j)]
			active, draft = active+moved, draft+l.Shown[timeCount(j, i)]
			if i != j && moved > 0 {
				c.Changes = append(c.Changes, Change{string(state), string(other), hours(moved)})
			}
		}
		c.States = append(c.States, Row{string(state), figure(active, hours(active)), figure(draft, hours(draft))})
	}
	slices.SortStableFunc(c.Changes, func(a, b Change) int { return cmp.Compare(b.Hours, a.Hours) })
	for t := rules.Light; t <= rules.Assistance; t++ {
		kept, dropped, added := offerCounts(t)
		active, draft := l.Shown[kept]+l.Shown[dropped], l.Shown[kept]+l.Shown[added]
		c.Interventions = append(c.Interventions, Row{t.String(), figure(active, float64(active)), figure(draft, float64(draft))})
	}
	return c
}
