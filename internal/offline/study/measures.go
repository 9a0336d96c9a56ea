package study

import (
	"fmt"
	"slices"
)

// Topic groups the measures that are shown together.
type Topic uint8

// The topics: agreement with labels, what a wearer has to bear, and the share of time in each state.
const (
	Accuracy Topic = iota
	Burden
	Time
)

// The keys of the measures that tuning can be told to limit.
const (
	OffersPer8Hours  = "offers_per_8h"
	TimeWithLevel    = "time_with_level"
	OverloadOfLevel  = "overload_of_level"
	UnderloadOfLevel = "underload_of_level"
)

// Measure is one way in which a ruleset is judged.
type Measure struct {
	// Key is its name in JSON and CSV, Name that in text, and Short that above a narrow column.
	Key, Name, Short string
	// Unit is "%" for a share from 0 to 1, "s" or empty.
	Unit  string
	Topic Topic

	decimals int
	of       func(*tally) float64
}

var atRest = []Label{Normal, Overload, Underload}

// Measures lists them in the order in which they are shown.
var Measures = []Measure{
	{"auc", "AUC", "AUC", "", Accuracy, 3, (*tally).auc},
	{"macro_f1", "Macro-F1", "F1", "", Accuracy, 3, (*tally).macroF1},
	{"overload_found", "Overload found", "over found", "%", Accuracy, 1, func(t *tally) float64 { return t.share(saidOverload, Overload) }},
	{"underload_found", "Underload found", "under found", "%", Accuracy, 1, func(t *tally) float64 { return t.share(saidUnderload, Underload) }},
	{"normal_as_overload", "Normal flagged as overload", "false over", "%", Accuracy, 1, func(t *tally) float64 { return t.share(saidOverload, Normal) }},
	{"normal_as_underload", "Normal flagged as underload", "false under", "%", Accuracy, 1, func(t *tally) float64 { return t.share(saidUnderload, Normal) }},
	{"activity_as_overload", "Activity flagged as overload", "activity over", "%", Accuracy, 1, func(t *tally) float64 { return t.share(saidOverload, Activity) }},
	{"held_as_active", "Held as active outside activity", "held active", "%", Accuracy, 1, func(t *tally) float64 { return t.share(saidActive, atRest...) }},
	{"no_level", "No level for another reason", "no level", "%", Accuracy, 1, func(t *tally) float64 {
		return t.share(saidCalibrating, atRest...) + t.share(saidNotWorn, atRest...) + t.share(saidNoData, atRest...)
	}},
	{"episodes_found", "Episodes found", "episodes", "%", Accuracy, 1, func(t *tally) float64 { return ratio(t.labelled.found, t.labelled.total) }},
	{"delay", "Median delay to detection", "delay", "s", Accuracy, 0, (*tally).medianDelay},
	{"interventions_per_hour", "Interventions an hour", "help/h", "", Accuracy, 2, (*tally).interventionsPerHour},
	{"episodes_offered", "Episodes with an offer", "with offer", "%", Accuracy, 1, func(t *tally) float64 { return ratio(t.labelled.offered, t.labelled.total) }},

	{OffersPer8Hours, "Offers in 8 hours", "offers/8 h", "", Burden, 1, func(t *tally) float64 { return 8 * t.interventionsPerHour() }},
	{TimeWithLevel, "Time with a level", "with level", "%", Burden, 1, func(t *tally) float64 { return t.ofTime(t.withLevel()) }},
	{OverloadOfLevel, "Overload, of the time with a level", "overload", "%", Burden, 1, func(t *tally) float64 { return ratio(t.all[saidOverload], t.withLevel()) }},
	{UnderloadOfLevel, "Underload, of the time with a level", "underload", "%", Burden, 1, func(t *tally) float64 { return ratio(t.all[saidUnderload], t.withLevel()) }},
	{"rated_high_found", "Episodes rated high, with overload", "high found", "%", Burden, 1, func(t *tally) float64 { return ratio(t.high.found, t.high.total) }},
	{"rated_high_offered", "Episodes rated high, with an offer", "with offer", "%", Burden, 1, func(t *tally) float64 { return ratio(t.high.offered, t.high.total) }},

	timeIn(saidOverload, "Time in overload"),
	timeIn(saidNormal, "Time normal"),
	timeIn(saidUnderload, "Time in underload"),
	timeIn(saidActive, "Time active"),
	timeIn(saidCalibrating, "Time calibrating"),
	timeIn(saidNotWorn, "Time not worn"),
	timeIn(saidNoData, "Time with no data"),
}

func timeIn(v verdict, name string) Measure {
	state := string(States[v])
	return Measure{"time_" + state, name, state, "%", Time, 1, func(t *tally) float64 { return t.ofTime(t.all[v]) }}
}

// MeasureOf finds a measure by its key.
func MeasureOf(key string) (Measure, bool) {
	i := slices.IndexFunc(Measures, func(m Measure) bool { return m.Key == key })
	if i < 0 {
		return Measure{}, false
	}
	return Measures[i], true
}

// Format writes a value with its unit. A difference gets its sign.
func (m Measure) Format(value float64, signed bool) string {
	if m.Unit == "" {
		return m.number(value, signed)
	}
	return m.number(value, signed) + " " + m.Unit
}

func (m Measure) number(value float64, signed bool) string {
	if m.Unit == "%" {
		value *= 100
	}
	if signed {
		return fmt.Sprintf("%+.*f", m.decimals, value)
	}
	return fmt.Sprintf("%.*f", m.decimals, value)
}

// Describe writes a figure with its interval, and "-" if it is not among the figures.
func (m Measure) Describe(figures Figures, signed bool) string {
	f, ok := figures[m.Key]
	switch {
	case !ok:
		return "-"
	case f.Interval == nil:
		return m.Format(f.Value, signed)
	}
	return fmt.Sprintf("%s (%s to %s)", m.Format(f.Value, signed), m.number(f.Interval[0], signed), m.number(f.Interval[1], signed))
}
