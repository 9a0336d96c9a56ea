package study

import (
	"math"
	"sort"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// Plotted are the features that a trace keeps for a report.
var Plotted = [...]struct{ Feature, Name, Unit string }{
	{"hr", "Pulse", "bpm"}, {"rmssd", "RMSSD", "ms"}, {"eda", "Skin conductance", "µS"},
	{"skin_temp", "Skin temperature", "°C"}, {"motion", "Motion", "g"}, {"co2", "CO₂", "ppm"},
}

// Trace is what a ruleset made of one recording. Its times count from the recording's first sample.
type Trace struct {
	Name, Person string
	Spans        []Span
	Events       []Event
	Notes        []string
	First        detection.Time
	Length       detection.Time
	Window, Step detection.Time
	Outcomes     []Outcome
	Excerpts     []Excerpt
}

// Outcome is the short form of a window.
type Outcome struct {
	End          detection.Time
	State        rules.State
	Level        float64
	Intervention rules.InterventionType
	// Reason is the intervention's.
	Reason string
	// Signals has the features of Plotted, and NaN for those that the window lacks.
	Signals [len(Plotted)]float32
}

// Add keeps a window.
func (t *Trace) Add(w *detection.Window) {
	o := t.outcome(w)
	for i := range Plotted {
		value, ok := w.Feature(Plotted[i].Feature)
		if !ok {
			value = math.NaN()
		}
		o.Signals[i] = float32(value)
	}
	t.Outcomes = append(t.Outcomes, o)
}

func (t *Trace) outcome(w *detection.Window) Outcome {
	return Outcome{End: w.End - t.First, State: w.State, Level: w.Level, Intervention: w.Intervention.Type, Reason: w.Intervention.Reason}
}

// during gives the outcomes of the windows that end after start and by end.
func (t *Trace) during(start, end detection.Time) []Outcome {
	after := func(at detection.Time) int {
		return sort.Search(len(t.Outcomes), func(i int) bool { return t.Outcomes[i].End > at })
	}
	return t.Outcomes[after(start):after(end)]
}
