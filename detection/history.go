package detection

import (
	"slices"

	"github.com/transsafe/transsafe/rules"
)

// History keeps the features of one person's windows, so that other rules or params can decide on them again
// without the readings. The zero value is empty. Once filled, it can decide on many goroutines at once.
type History struct {
	person  string
	names   []string
	windows []pastWindow
	values  []pastValue
}

type pastWindow struct {
	start, end, step Time
	// values is the index in History.values after the window's last.
	values int
}

type pastValue struct {
	name  int
	value float64
}

// Add appends a window, which must end after those before it.
func (h *History) Add(w *Window) {
	h.person = w.Person
	next := 0
	for _, f := range w.Features {
		if next >= len(h.names) || h.names[next] != f.Name {
			if next = slices.Index(h.names, f.Name); next < 0 {
				next, h.names = len(h.names), append(h.names, f.Name)
			}
		}
		h.values = append(h.values, pastValue{next, f.Value})
		next++
	}
	h.windows = append(h.windows, pastWindow{w.Start, w.End, w.Step, len(h.values)})
}

// Decide runs a ruleset over the windows, from no baseline, and emits each with the new decision. If the ruleset
// has the window, step and types that the features were made with, the decisions are those that an Engine would
// make. The windows have no Place and no Features, and are valid only during emit.
func (h *History) Decide(rs *rules.Ruleset, preferences Preferences, emit func(*Window)) {
	names := rs.Features()
	places := make([]int, len(h.names))
	for i, name := range h.names {
		places[i] = slices.Index(names, name)
	}
	evaluator, features, liked := rules.NewEvaluator(rs), make([]float64, len(names)), preferences.ranking()
	var memory rules.Memory
	w, from := Window{Person: h.person}, 0
	for _, past := range h.windows {
		for i := range features {
			features[i] = missing
		}
		for _, v := range h.values[from:past.values] {
			if i := places[v.name]; i >= 0 {
				features[i] = v.value
			}
		}
		from = past.values
		w.Start, w.End, w.Step = past.start, past.end, past.step
		w.take(evaluator.Decide(&memory, w.End.UTC(), features, liked))
		emit(&w)
	}
}
