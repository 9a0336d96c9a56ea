package study

import (
	"math"
	"slices"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// Levels have two decimals, so counting each of them gives exact ranks.
const (
	levelSteps = 901
	usualLevel = 5
)

func levelIndex(level float64) int { return min(max(int(math.Round(level*100))-100, 0), levelSteps-1) }

// States are those of a window, in the order in which they are shown.
var States = [...]rules.State{rules.Overload, rules.Normal, rules.Underload, rules.Active, rules.Calibrating, rules.NotWorn, rules.NoData}

// verdict is a state's index in States.
type verdict uint8

const (
	saidOverload verdict = iota
	saidNormal
	saidUnderload
	saidActive
	saidCalibrating
	saidNotWorn
	saidNoData
	verdictCount
)

func verdictOf(state rules.State) verdict { return verdict(slices.Index(States[:], state)) }

// wanted gives the verdict that finds a label of Overload or Underload.
func wanted(label Label) verdict {
	if label == Underload {
		return saidUnderload
	}
	return saidOverload
}

// tally counts windows. Tallies add up, so that any set of people can be measured without their windows.
type tally struct {
	levels   [labelCount][levelSteps]int32
	verdicts [labelCount][verdictCount]int
	// all counts every window, labelled or not.
	all [verdictCount]int
	// labelled counts the spans of overload or underload that hold a window, and high the events rated high.
	labelled, high episodes
	// delays has, for each labelled episode that was found, the seconds from its start to the end of the first
	// window in its state.
	delays        []float64
	interventions int
	monitored     detection.Time
}

// episodes counts episodes, those in which their state is reached, and those in which help is offered.
type episodes struct{ total, found, offered int }

// count takes the windows that end within an episode, and gives the first in the wanted state, or -1.
func (e *episodes) count(during []Outcome, want verdict) int {
	first := slices.IndexFunc(during, func(o Outcome) bool { return o.State == States[want] })
	if e.total++; first >= 0 {
		e.found++
	}
	if slices.ContainsFunc(during, func(o Outcome) bool { return o.Intervention != rules.NoIntervention }) {
		e.offered++
	}
	return first
}

func (e *episodes) add(other episodes) {
	*e = episodes{e.total + other.total, e.found + other.found, e.offered + other.offered}
}

func (t *tally) count(trace *Trace) {
	holdsWindow := make([]bool, len(trace.Spans))
	for _, o := range trace.Outcomes {
		said := verdictOf(o.State)
		t.all[said]++
		t.monitored += trace.Step
		if o.Intervention != rules.NoIntervention {
			t.interventions++
		}
		i := spanAround(trace.Spans, o.End-trace.Window, o.End)
		if i < 0 {
			continue
		}
		level, label := o.Level, trace.Spans[i].Label
		if !o.State.HasLevel() {
			level = usualLevel // So that withholding a level cannot improve a score.
		}
		t.levels[label][levelIndex(level)]++
		t.verdicts[label][said]++
		holdsWindow[i] = true
	}
	for i, span := range trace.Spans {
		if !holdsWindow[i] || span.Label != Overload && span.Label != Underload {
			continue
		}
		during := trace.during(span.Start, span.End)
		if first := t.labelled.count(during, wanted(span.Label)); first >= 0 {
			t.delays = append(t.delays, float64(during[first].End-span.Start)/float64(detection.Second))
		}
	}
	for _, event := range trace.Events {
		if event.Rating == High {
			t.high.count(trace.during(event.Start, event.End), saidOverload)
		}
	}
}

func (t *tally) add(other *tally) {
	for label := Normal; label < labelCount; label++ {
		if other.windows(label) == 0 {
			continue
		}
		for i, n := range &other.levels[label] {
			t.levels[label][i] += n
		}
		for v, n := range other.verdicts[label] {
			t.verdicts[label][v] += n
		}
	}
	for v, n := range other.all {
		t.all[v] += n
	}
	t.labelled.add(other.labelled)
	t.high.add(other.high)
	t.delays = append(t.delays, other.delays...)
	t.interventions, t.monitored = t.interventions+other.interventions, t.monitored+other.monitored
}

func (t *tally) windows(labels ...Label) (n int) {
	for _, label := range labels {
		for _, count := range t.verdicts[label] {
			n += count
		}
	}
	return n
}

// targets gives those of Overload and Underload that are labelled.
func (t *tally) targets() []Label {
	return slices.DeleteFunc([]Label{Overload, Underload}, func(l Label) bool { return t.windows(l) == 0 })
}

// ratio is NaN where there is nothing to count, and so is every figure that follows.
func ratio(part, whole int) float64 {
	if whole == 0 {
		return math.NaN()
	}
	return float64(part) / float64(whole)
}

// share gives the share of the windows with these labels that got the verdict.
func (t *tally) share(v verdict, labels ...Label) float64 {
	n := 0
	for _, label := range labels {
		n += t.verdicts[label][v]
	}
	return ratio(n, t.windows(labels...))
}

func (t *tally) withLevel() int {
	return t.all[saidOverload] + t.all[saidNormal] + t.all[saidUnderload]
}

// ofTime gives some windows' share of all windows.
func (t *tally) ofTime(windows int) float64 {
	total := 0
	for _, n := range t.all {
		total += n
	}
	return ratio(windows, total)
}

func (t *tally) hours() float64 { return float64(t.monitored) / float64(detection.Hour) }

func (t *tally) interventionsPerHour() float64 {
	return ratio(t.interventions, int(t.monitored/detection.Millisecond)) * 3.6e6
}

// Point is a point of a ROC curve: the shares of normal windows and of the target's that a threshold flags.
type Point struct{ FalseAlarms, Hits float64 }

// roc moves a threshold in from the target's end of the scale.
func (t *tally) roc(target Label) []Point {
	curve := []Point{{}}
	normals, targets, falseAlarms, hits := t.windows(Normal), t.windows(target), 0, 0
	for step := range levelSteps {
		i := step
		if target == Overload {
			i = levelSteps - 1 - step
		}
		if t.levels[Normal][i]+t.levels[target][i] > 0 {
			falseAlarms, hits = falseAlarms+int(t.levels[Normal][i]), hits+int(t.levels[target][i])
			curve = append(curve, Point{ratio(falseAlarms, normals), ratio(hits, targets)})
		}
	}
	return curve
}

// auc is the area under the ROC curve, in which ties count half. With both targets it is their mean.
func (t *tally) auc() float64 {
	area, targets := 0.0, t.targets()
	for _, target := range targets {
		curve := t.roc(target)
		for i, p := range curve[1:] {
			area += (p.FalseAlarms - curve[i].FalseAlarms) * (p.Hits + curve[i].Hits) / 2
		}
	}
	return area * ratio(1, len(targets))
}

// macroF1 is the mean F1 of normal and each labelled target. A window that is in no target's state counts as
// normal, and activity is left out.
func (t *tally) macroF1() float64 {
	targets := t.targets()
	if len(targets) == 0 || t.windows(Normal) == 0 {
		return math.NaN()
	}
	classes := append([]Label{Normal}, targets...)
	var called [labelCount][labelCount]int
	for _, label := range classes {
		called[label][Normal] = t.windows(label)
		for _, target := range targets {
			called[label][target] = t.verdicts[label][wanted(target)]
			called[label][Normal] -= called[label][target]
		}
	}
	sum := 0.0
	for _, class := range classes {
		calls := 0
		for _, label := range classes {
			calls += called[label][class]
		}
		sum += ratio(2*called[class][class], calls+t.windows(class))
	}
	return sum / float64(len(classes))
}

func (t *tally) medianDelay() float64 {
	if len(t.delays) == 0 {
		return math.NaN()
	}
	slices.Sort(t.delays)
	return (t.delays[(len(t.delays)-1)/2] + t.delays[len(t.delays)/2]) / 2
}
