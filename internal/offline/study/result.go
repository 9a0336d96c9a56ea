package study

import (
	"cmp"
	"slices"
	"strings"
)

// Result is how one ruleset did on one study.
type Result struct {
	Study   string `json:"study"`
	Ruleset string `json:"ruleset"`
	// Group is empty unless only some of the study's people were kept.
	Group Group `json:"group,omitempty"`
	// Labelled is false for recordings without labels.
	Labelled bool `json:"labelled"`
	Extent
	// Windows counts those that lie wholly inside a span, by label.
	Windows map[string]int `json:"windows"`
	Figures Figures        `json:"figures"`
	People  []Person       `json:"people"`
	// Notes say what was refused in the recordings, and which spans hold no window.
	Notes []string `json:"notes,omitempty"`
	// Against is the result of a second ruleset, and Difference this one's figures less those.
	Against    *Result `json:"against,omitempty"`
	Difference Figures `json:"difference,omitempty"`

	// Curves has a ROC curve for overload and for underload, where they are labelled.
	Curves map[Label][]Point `json:"-"`
	// Shares has, for each label that holds a window, the share of its windows in each of States.
	Shares map[Label][len(States)]float64 `json:"-"`
	// Traces has each recording's windows, which are a person's own data.
	Traces []*Trace `json:"-"`

	tallies []*tally
}

// Extent is what the figures of burden rest on.
type Extent struct {
	// Hours is the recorded time: one step for each window.
	Hours     float64 `json:"hours"`
	Offers    int     `json:"offers"`
	RatedHigh int     `json:"rated_high"`
}

func (t *tally) extent() Extent { return Extent{t.hours(), t.interventions, t.high.total} }

// Person is one person's part of a result.
type Person struct {
	Name string `json:"name"`
	Extent
	Windows int     `json:"windows"`
	Figures Figures `json:"figures"`
}

// personKey joins the spellings of a name that differ only in letter case.
func personKey(name string) string { return strings.ToLower(name) }

func newResult(study *Study, ruleset string, traces []*Trace) *Result {
	r := &Result{
		Study: study.Name, Ruleset: ruleset, Group: study.Group, Labelled: study.Labelled(), Notes: slices.Clone(study.Notes), Traces: traces,
		Windows: map[string]int{}, Curves: map[Label][]Point{}, Shares: map[Label][len(States)]float64{},
	}
	byPerson := slices.SortedStableFunc(slices.Values(traces), func(a, b *Trace) int {
		return cmp.Compare(personKey(a.Person), personKey(b.Person))
	})
	for i, trace := range byPerson {
		if i == 0 || personKey(trace.Person) != personKey(byPerson[i-1].Person) {
			r.People, r.tallies = append(r.People, Person{Name: trace.Person}), append(r.tallies, &tally{})
		}
		r.tallies[len(r.tallies)-1].count(trace)
		r.Notes = append(r.Notes, trace.Notes...)
	}
	var all tally
	for i, t := range r.tallies {
		all.add(t)
		r.People[i].Extent = t.extent()
		r.People[i].Windows, r.People[i].Figures = t.windows(Normal, Overload, Underload, Activity), estimate([]*tally{t}, nil)
	}
	for label := Normal; label < labelCount; label++ {
		if n := all.windows(label); n > 0 {
			var shares [len(States)]float64
			for v := range verdictCount {
				shares[v] = all.share(v, label)
			}
			r.Windows[label.String()], r.Shares[label] = n, shares
		}
	}
	for _, target := range all.targets() {
		if all.windows(Normal) > 0 {
			r.Curves[target] = all.roc(target)
		}
	}
	r.Extent, r.Figures = all.extent(), estimate(r.tallies, nil)
	return r
}

func (r *Result) compare(against *Result) {
	against.Notes = nil
	r.Against, r.Difference = against, estimate(r.tallies, against.tallies)
}

// Shown gives the measures that have a figure in this result or the one it is compared with.
func (r *Result) Shown() []Measure {
	return slices.DeleteFunc(slices.Clone(Measures), func(m Measure) bool {
		_, has := r.Figures[m.Key]
		if !has && r.Against != nil {
			_, has = r.Against.Figures[m.Key]
		}
		return !has
	})
}
