package analytics

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/rules"
)

// Questions returns the names of the answers, in their order.
func Questions() []string {
	return []string{"hour_of_day", "weekday", "hours_into_shift", "groups", "period", "change", "interventions", "monitoring"}
}

// Answer answers one question about a period.
type Answer struct {
	Name     string `json:"name"`
	Question string `json:"question"`
	// Sentence is the answer in plain words, and Note says what not to read into it.
	Sentence string `json:"sentence"`
	Note     string `json:"note,omitempty"`
	// Advice says what would show the estimates that are suppressed, if there are any.
	Advice string   `json:"advice,omitempty"`
	Series []Series `json:"series,omitempty"`
}

// Series holds estimates of one measure.
type Series struct {
	Measure string `json:"measure"`
	// Unit is "level", "%" or "offers".
	Unit   string     `json:"unit"`
	Points []Estimate `json:"points"`
	// Differences are those that the sentence rests on. Their intervals are widened where one was picked from many.
	Differences []Estimate `json:"differences,omitempty"`
}

// Answer returns the answer of a name. It has no series if there is none, as when the statistics are suppressed.
func (s *Statistics) Answer(name string) *Answer {
	if i := slices.IndexFunc(s.Answers, func(a Answer) bool { return a.Name == name }); i >= 0 {
		return &s.Answers[i]
	}
	return &Answer{Name: name}
}

var (
	meanLevel      = levelIn(levelled)
	strain         = measure{"Time in overload or underload", "%", func(t *tally) fraction { return t.strain }, 0, 100, 1}
	coverage       = measure{"Working time with a level", "%", func(t *tally) fraction { return t.coverage }, 0, 100, 1}
	offersPerShift = measure{"Offers in a shift", "offers", func(t *tally) fraction { return t.offersPerShift }, 0, math.Inf(1), 2}
)

func levelIn(bucket int) measure {
	of := func(t *tally) fraction { return fraction{t.amounts[bucket].levelSum, 100 * t.amounts[bucket].sum} }
	return measure{"Mean level", "level", of, 1, 10, 2}
}

const widerGroup = "A wider group would show more: an administrator can give the gateways of several small groups the same one, which counts from then on."

func (p *period) answers(change time.Time) []Answer {
	all := []Answer{p.byHour(), p.byWeekday(), p.byShiftHour(), p.byGroup(), p.sinceLast(), p.sinceChange(change), p.afterOffers(), p.monitoring()}
	for i, name := range Questions() {
		a := &all[i]
		a.Name = name
		if !slices.ContainsFunc(a.Series, func(s Series) bool {
			return slices.ContainsFunc(s.Points, func(e Estimate) bool { return e.Suppressed })
		}) {
			a.Advice = ""
		}
	}
	return all
}

// when ranks the mean level of some times. Each name follows the preposition in a sentence.
func when(question, preposition, needs string, names []string, of func(i int) sample) Answer {
	samples := make([]sample, len(names))
	for i := range names {
		samples[i] = of(i)
	}
	series, sentence := meanLevel.rank(names, samples, func(name string) string { return preposition + " " + name })
	return Answer{Question: question, Sentence: sentence, Series: []Series{series}, Advice: needs + " " + widerGroup}
}

func (p *period) levelsFrom(first int) func(int) sample {
	return func(i int) sample { return new(levelIn(first+i)).over(p.days, nil) }
}

const sameHour = "An hour needs five people of one group who were in the same hour of their shift."

func (p *period) byHour() Answer {
	return when("At which hour of the day is it worst?", "at", sameHour, labels(hourCount, hourName), p.levelsFrom(firstHour))
}

func (p *period) byWeekday() Answer {
	weekday := func(i int) time.Weekday { return time.Weekday((i + 1) % 7) }
	return when("On which weekday is it worst?", "on", "A weekday needs a date in the period on which five people of one group worked.",
		labels(7, func(i int) string { return weekday(i).String() }), func(i int) sample {
			return meanLevel.over(p.days, func(day int) bool { return p.from.AddDate(0, 0, day).Weekday() == weekday(i) })
		})
}

func (p *period) byShiftHour() Answer {
	names := labels(shiftHourCount, func(i int) string { return fmt.Sprint("hour ", i+1) })
	names[shiftHourCount-1] += " and later"
	return when("How far into the shift is it worst?", "in", sameHour, names, p.levelsFrom(firstShiftHour))
}

func groupName(name string) string { return cmp.Or(name, "No group") }

// ofGroups returns the names of the groups, and their samples of one of groupMeasures.
func (p *period) ofGroups(m *measure) (names []string, samples []sample) {
	for _, name := range p.groupNames() {
		names, samples = append(names, groupName(name)), append(samples, p.groups[name].byDay[slices.Index(groupMeasures[:], m)])
	}
	return names, samples
}

const fiveInAState = "A figure needs a day on which five people of one group each had a real share in it. " + widerGroup

func (p *period) byGroup() Answer {
	a := Answer{
		Question: "Which groups differ?", Advice: fiveInAState,
		Note: "A level compares each wearer with their own usual, so strain that never lets up does not show.",
	}
	for _, m := range []*measure{&strain, &meanLevel} {
		names, samples := p.ofGroups(m)
		series, sentence := m.rank(names, samples, func(name string) string { return "in “" + name + "”" })
		a.add(series, sentence)
	}
	return a
}

func (a *Answer) add(series Series, sentence string) {
	a.Series, a.Sentence = append(a.Series, series), strings.TrimSpace(a.Sentence+" "+sentence)
}

// compare adds how some later days differ from earlier ones.
func (a *Answer) compare(earlier, later []tally, earlierName, laterName string) {
	for _, m := range []*measure{&strain, &meanLevel} {
		before, after := m.over(earlier, nil), m.over(later, nil)
		series := Series{m.name, m.unit, []Estimate{m.estimate(earlierName, before), m.estimate(laterName, after)},
			[]Estimate{m.difference("Later less earlier", after, before, 1)}}
		a.add(series, m.trend(series))
	}
}

func (p *period) dates(first, count int) string {
	const layout = "2 Jan 2006"
	return p.from.AddDate(0, 0, first).Format(layout) + " to " + p.from.AddDate(0, 0, first+count-1).Format(layout)
}

func (p *period) sinceLast() Answer {
	a := Answer{Question: "Is this period better than the last?", Advice: "Both periods need figures, so try a shorter one. " + fiveInAState}
	a.compare(p.earlier, p.days, p.dates(-len(p.earlier), len(p.earlier)), p.dates(0, len(p.days)))
	return a
}

func (p *period) sinceChange(change time.Time) Answer {
	a := Answer{Question: "Did a change make a difference?", Advice: "Both sides need figures, so try a longer period. " + fiveInAState}
	switch day := daysBetween(p.from, dateOf(change)); {
	case change.IsZero():
		a.Sentence = "Name the date on which the rules or the workplace changed."
	case day < 1 || day > len(p.days)-2:
		a.Sentence = "Choose a period that has days both before and after " + change.Format("2 Jan 2006") + "."
	default:
		a.compare(p.days[:day], p.days[day+1:], p.dates(0, day), p.dates(day+1, len(p.days)-day-1))
		a.Note = "The day of the change is left out. Anything else that changed then counts too, and new rules can move the level while the wearers feel the same."
	}
	return a
}

func (p *period) afterOffers() Answer {
	a := Answer{
		Question: "Which interventions help?",
		Note:     "This is no trial. Wearers choose which offers they take, perhaps when the work has eased already, so a difference does not show that an intervention caused it.",
		Advice:   "Each side needs a day on which five people of one group took an offer, or five did not. " + widerGroup,
	}
	for _, low := range []bool{false, true} {
		var names []string
		var taken, left []sample
		for typ := range 1 + rules.InterventionTypes {
			with, without := p.levelsFrom(afterOffer(low, true))(typ), p.levelsFrom(afterOffer(low, false))(typ)
			if typ == 0 {
				names = append(names, "Any offer")
			} else if len(with)+len(without) > 0 {
				names = append(names, rules.InterventionType(typ).String())
			} else {
				continue
			}
			taken, left = append(taken, with), append(left, without)
		}
		side := map[bool]string{false: "high", true: "low"}[low]
		series := Series{Measure: "Level in the 10 minutes after an offer at a " + side + " level", Unit: meanLevel.unit}
		for i, name := range names {
			series.Points = append(series.Points, meanLevel.estimate(name+", taken", taken[i]), meanLevel.estimate(name+", not taken", left[i]))
			series.Differences = append(series.Differences, meanLevel.difference(name+", taken less not taken", taken[i], left[i], len(names)))
		}
		a.add(series, helped(series, names, side))
	}
	return a
}

func (p *period) monitoring() Answer {
	a := Answer{
		Question: "How much of the working time is monitored, and how many offers does a shift bring?", Advice: fiveInAState,
		Note: "Both figures may be too high: shifts without a wearable are unknown, and gaps and offers that only a few people had are left out.",
	}
	for _, m := range []*measure{&coverage, &offersPerShift} {
		series := Series{Measure: m.name, Unit: m.unit, Points: []Estimate{m.estimate("Together", m.over(p.days, nil))}}
		if names, samples := p.ofGroups(m); len(names) > 1 {
			for i, name := range names {
				series.Points = append(series.Points, m.estimate(name, samples[i]))
			}
		}
		a.add(series, m.state(series.Points[0]))
	}
	return a
}
