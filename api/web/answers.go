package web

import (
	"math"
	"strings"

	"github.com/transsafe/transsafe/analytics"
)

// answer is a question with a chart for each of its series that has anything to show.
type answer struct {
	analytics.Answer
	Charts []estimates
	// Half says that it shares a row with another.
	Half bool
}

// estimates is a chart of dots, each on a line that spans its uncertainty. An upright one has a table beneath it.
type estimates struct {
	Measure string
	Upright bool
	Dots    []dot
	Ticks   []tick
	// Least and Most label the ends of the axis.
	Least, Most string
}

type dot struct {
	// The column gives the name and text, and the place in an upright chart.
	column
	Range string
	// These are along the axis: from the top in an upright chart, and from the left in a row.
	At, Low, High      float64
	Along, Left, Right float64
}

// timeLabels shorten the names of the answers that are drawn upright, and say how many fit under a chart.
var timeLabels = map[string]struct {
	count   int
	shorten func(string) string
}{
	"hour_of_day":      {8, func(name string) string { return name }},
	"weekday":          {7, func(name string) string { return name[:3] }},
	"hours_into_shift": {11, strings.NewReplacer("hour ", "", " and later", "+").Replace},
}

func answersOf(s *analytics.Statistics) (all []answer) {
	for _, a := range s.Answers {
		shown := answer{Answer: a, Half: a.Name == "weekday" || a.Name == "hours_into_shift"}
		shown.Sentence = strings.ReplaceAll(a.Sentence, " %", "\u00a0%")
		for _, series := range a.Series {
			if chart, ok := estimatesOf(a.Name, series); ok {
				shown.Charts = append(shown.Charts, chart)
			}
		}
		all = append(all, shown)
	}
	return all
}

// axisOf returns round bounds for a series, in tenths, and the step between them. A range from very few days may run
// off the axis, so that it does not flatten the others.
func axisOf(s analytics.Series) (least, most, step float64, ok bool) {
	least, most = math.Inf(1), math.Inf(-1)
	for _, e := range s.Points {
		if e.Value != nil {
			least, most = min(least, *e.Value), max(most, *e.Value)
		}
		if e.Days > 3 {
			least, most = min(least, *e.Low), max(most, *e.High)
		}
	}
	switch {
	case least > most:
		return 0, 0, 0, false
	case s.Unit == "level":
		least, most = min(least, usualLevel-0.5), max(most, usualLevel+0.5)
	default:
		least, most = 0, max(most, 1)
	}
	step = roundStep(10 * (most - least) / 5)
	return step * math.Floor(10*least/step), step * math.Ceil(10*most/step), step, true
}

func estimatesOf(question string, s analytics.Series) (chart estimates, ok bool) {
	least, most, step, ok := axisOf(s)
	if !ok {
		return chart, false
	}
	places, suffix := 2, ""
	if s.Unit == "%" {
		places, suffix = 1, " %"
	}
	axisText := func(tenths float64) string { return strings.TrimSuffix(decimal(1, tenths/10), ".0") + suffix }
	along := func(value float64) float64 { return hundredths(min(max(100*(10*value-least)/(most-least), 0), 100)) }
	labels, upright := timeLabels[question]
	chart = estimates{Measure: s.Measure, Upright: upright, Least: axisText(least), Most: axisText(most)}
	for y := least; y <= most; y += step {
		chart.Ticks = append(chart.Ticks, tick{hundredths(100 - along(y/10)), axisText(y)})
	}
	var slots columns
	for _, e := range s.Points {
		name, label := e.Name, ""
		if upright {
			name, label = words(name), labels.shorten(name)
		}
		slots.add(name, label, e.Value, func(value float64) string { return decimal(places, value) + suffix })
	}
	for i, slot := range slots.arrange(max(labels.count, 1), "").Columns {
		d := dot{column: slot}
		d.Minor = d.Minor && question == "hour_of_day"
		if e := s.Points[i]; e.Value != nil {
			d.Along = along(*e.Value)
			if d.Left, d.Right = d.Along, d.Along; e.Low != nil {
				d.Left, d.Right, d.Range = along(*e.Low), along(*e.High), decimal(places, *e.Low)+" to "+decimal(places, *e.High)
			}
			d.At, d.Low, d.High = hundredths(100-d.Along), hundredths(100-d.Left), hundredths(100-d.Right)
		}
		chart.Dots = append(chart.Dots, d)
	}
	return chart, true
}
