package analytics

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// text returns a value of the measure with its unit.
func (m *measure) text(value *float64) string {
	text := strconv.FormatFloat(*value, 'f', m.decimals, 64)
	if m.unit == "%" {
		text += " %"
	}
	return text
}

// subject returns the measure as the start of a sentence.
func (m *measure) subject() string { return "The " + strings.ToLower(m.name) }

// verdict says how far a difference can be trusted.
func verdict(difference Estimate) string {
	switch {
	case difference.Low == nil:
		return "but there are too few days to tell that from chance"
	case difference.clear():
		return "which is more than chance explains"
	}
	return "which may be chance"
}

// rank estimates each sample, and says which is highest and which lowest. place puts a name into that sentence.
func (m *measure) rank(names []string, samples []sample, place func(string) string) (Series, string) {
	s := Series{Measure: m.name, Unit: m.unit, Points: []Estimate{}}
	var shown, repeated []int
	for i, name := range names {
		e := m.estimate(name, samples[i])
		if s.Points = append(s.Points, e); !e.Suppressed {
			shown = append(shown, i)
		}
		if e.Days > 1 {
			repeated = append(repeated, i)
		}
	}
	// What was seen on one day alone would often come first by chance.
	if len(repeated) > 1 {
		shown = repeated
	}
	if len(shown) == 0 {
		return s, m.subject() + " cannot be shown."
	}
	slices.SortStableFunc(shown, func(a, b int) int { return cmp.Compare(*s.Points[b].Value, *s.Points[a].Value) })
	top, bottom := shown[0], shown[len(shown)-1]
	highest, lowest := s.Points[top], s.Points[bottom]
	if top == bottom {
		return s, fmt.Sprintf("%s is %s %s, and there is nothing to compare it with.", m.subject(), m.text(highest.Value), place(highest.Name))
	} else if *highest.Value == *lowest.Value {
		return s, fmt.Sprintf("%s is %s throughout.", m.subject(), m.text(highest.Value))
	}
	s.Differences = []Estimate{m.difference("Highest less lowest", samples[top], samples[bottom], len(shown)*(len(shown)-1)/2)}
	return s, fmt.Sprintf("%s is highest %s (%s) and lowest %s (%s), %s.", m.subject(),
		place(highest.Name), m.text(highest.Value), place(lowest.Name), m.text(lowest.Value), verdict(s.Differences[0]))
}

// trend describes a series of an earlier point, a later one and their difference.
func (m *measure) trend(s Series) string {
	before, after, difference := s.Points[0], s.Points[1], s.Differences[0]
	switch {
	case difference.Suppressed:
		return m.subject() + " cannot be compared."
	case *before.Value == *after.Value:
		return fmt.Sprintf("%s stayed at %s.", m.subject(), m.text(after.Value))
	}
	move, judgement := "rose", "Worse. "
	if *after.Value < *before.Value {
		move, judgement = "fell", "Better. "
	}
	// A lower level is not better in itself.
	if m != &strain || !difference.clear() {
		judgement = ""
	}
	return fmt.Sprintf("%s%s %s from %s to %s, %s.", judgement, m.subject(), move, m.text(before.Value), m.text(after.Value), verdict(difference))
}

// state gives one estimate.
func (m *measure) state(e Estimate) string {
	switch {
	case e.Suppressed && m == &coverage:
		return "The working time cannot be shown."
	case e.Suppressed:
		return "The offers cannot be shown."
	case m == &coverage:
		return m.text(e.Value) + " of the working time has a level."
	}
	return "A shift brings " + m.text(e.Value) + " offers on average."
}

// helped describes the offers at a high or a low level. Each name has two points and a difference, and the first
// stands for all types.
func helped(s Series, names []string, side string) string {
	if s.Differences[0].Suppressed {
		return "Offers at a " + side + " level cannot be compared."
	}
	sentence := fmt.Sprintf("After an offer at a %s level, the level is %s if it was taken and %s if not, %s.",
		side, meanLevel.text(s.Points[0].Value), meanLevel.text(s.Points[1].Value), verdict(s.Differences[0]))
	var better []string
	for i, difference := range s.Differences {
		if i > 0 && difference.clear() && (*difference.Value < 0) == (side == "high") {
			better = append(better, names[i])
		}
	}
	if better != nil {
		sentence += " It is clearly better after taking " + strings.Join(better, " or ") + "."
	}
	return sentence
}
