package web

import (
	"math"
	"strings"
	"time"

	"github.com/transsafe/transsafe/analytics"
)

// The charts are SVG whose positions are percentages, so that they fill any width while their text keeps its size.
// Only attributes and classes shape them, since the content security policy allows no inline style.

// usualLevel is the level of someone who is as they usually are.
const usualLevel = 5

type charts struct {
	Days, Hours, Levels *columns
	Types, States       *bars
	Taken, Judged       *bars
	Groups              []groupRow
	Environment         []factor
	Answers             []answer
}

// columns is an upright chart, with its figures as a table beneath it.
type columns struct {
	Title, Note, Axis, Unit string
	Columns                 []column
	Ticks                   []tick
	// Withheld is the part of the total that is in no column, or empty.
	Withheld      string
	AnySuppressed bool
}

type column struct {
	Name, Text, Class   string
	Suppressed          bool
	X, Width, Y, Height float64
	// Label stands at Middle under some columns. A narrow screen drops the Minor ones.
	Label  string
	Middle float64
	Minor  bool

	value float64
}

type tick struct {
	Y    float64
	Text string
}

// bars is a table with a bar in each row.
type bars struct {
	Title, Axis, Unit string
	Rows              []bar
}

type bar struct {
	Name, Text, Share, Class string
	Suppressed               bool
	X, Width                 float64
}

type groupRow struct {
	analytics.Summary
	Bar bar
}

// A factor is a part of the environment, with the mean level in each of its bands.
type factor struct {
	Title string
	Rows  []bar
}

func hundredths(x float64) float64 { return math.Round(x*100) / 100 }

// roundStep gives the smallest of 1, 2 and 5 times a power of ten that is at least x, and at least 1.
func roundStep(x float64) float64 {
	for power := 1.0; ; power *= 10 {
		for _, step := range []float64{power, 2 * power, 5 * power} {
			if step >= x {
				return step
			}
		}
	}
}

func (c *columns) add(name, label string, value *float64, text func(float64) string) {
	col := column{Name: name, Label: label, Suppressed: value == nil}
	if value != nil {
		col.value, col.Text = *value, text(*value)
	}
	c.Columns, c.AnySuppressed = append(c.Columns, col), c.AnySuppressed || col.Suppressed
}

// arrange places the columns under a round maximum, and keeps at most so many labels.
func (c *columns) arrange(labels int, suffix string) *columns {
	highest := 1.0
	for _, col := range c.Columns {
		highest = max(highest, col.value)
	}
	step := roundStep(highest / 5)
	top := step * math.Ceil(highest/step)
	for y := 0.0; y <= top; y += step {
		c.Ticks = append(c.Ticks, tick{hundredths(100 - 100*y/top), decimal(0, y) + suffix})
	}
	n := len(c.Columns)
	slot, every := 100/float64(n), (n+labels-1)/labels
	for i := range c.Columns {
		col := &c.Columns[i]
		width := min(slot*0.72, 8)
		if col.Height = 100 * col.value / top; col.Suppressed {
			col.Height = 100
		}
		middle := slot * (float64(i) + 0.5)
		col.Middle, col.X, col.Width = hundredths(middle), hundredths(middle-width/2), hundredths(width)
		col.Y, col.Height = hundredths(100-col.Height), hundredths(col.Height)
		if col.Minor = n > 4 && i/every%2 == 1; i%every != 0 {
			col.Label = ""
		}
	}
	return c
}

func whole(x float64) string { return decimal(0, x) }

func dayColumns(days []analytics.Summary) *columns {
	c := &columns{Title: "Interventions by day", Axis: "Day", Unit: "Interventions"}
	layout := "2 Jan"
	if len(days) > 366 {
		layout = "Jan 2006"
	}
	for _, day := range days {
		date, _ := time.Parse(time.DateOnly, day.Name)
		c.add(date.Format("Mon 2 Jan 2006"), date.Format(layout), day.Interventions.Value, whole)
	}
	return c.arrange(8, "")
}

func hourColumns(b *analytics.Breakdown) *columns {
	c := &columns{Title: "Interventions by hour of day", Axis: "Hour", Unit: "Interventions"}
	for _, bucket := range b.Buckets {
		if bucket.Name == analytics.Withheld {
			c.Withheld = whole(*bucket.Value)
		} else {
			c.add(bucket.Name, bucket.Name, bucket.Value, whole)
		}
	}
	if b.Suppressed {
		return c
	}
	return c.arrange(8, "")
}

func levelColumns(b *analytics.Breakdown) *columns {
	c := &columns{Title: "Distribution of levels", Note: "1 is deep underload, 5 a person's usual, 10 overload.", Axis: "Level", Unit: "Share of time"}
	for _, bucket := range b.Buckets {
		switch {
		case bucket.Share == nil:
			c.add(bucket.Name, strings.Replace(bucket.Name, " to ", "–", 1), nil, nil)
		case bucket.Name == analytics.Withheld:
			c.Withheld = percent(*bucket.Share)
		default:
			c.add(bucket.Name, strings.Replace(bucket.Name, " to ", "–", 1), new(100**bucket.Share), func(x float64) string { return percent(x / 100) })
		}
	}
	if b.Suppressed {
		return c
	}
	return c.arrange(9, " %")
}

var bucketNames = map[string]string{"active": "Physically active"}

func bucketName(name string) string {
	if better, ok := bucketNames[name]; ok {
		return better
	}
	return words(name)
}

func barsOf(title, axis string, b *analytics.Breakdown) *bars {
	chart := &bars{Title: title, Axis: axis, Unit: words(b.Unit)}
	for _, bucket := range b.Buckets {
		row := bar{Name: bucketName(bucket.Name), Class: bucket.Name, Suppressed: bucket.Value == nil}
		if bucket.Value != nil {
			if row.Text = whole(*bucket.Value); b.Unit == "hours" {
				row.Text = decimal(1, *bucket.Value)
			}
		}
		if bucket.Share != nil {
			row.Share, row.Width = percent(*bucket.Share), hundredths(100**bucket.Share)
		}
		chart.Rows = append(chart.Rows, row)
	}
	return chart
}

func groupRows(groups []analytics.Summary) (rows []groupRow) {
	highest := 0.0
	for _, g := range groups {
		if rate := g.InterventionsPerHour.Value; rate != nil {
			highest = max(highest, *rate)
		}
	}
	for _, g := range groups {
		row := groupRow{Summary: g, Bar: bar{Name: groupName(g.Name), Suppressed: g.InterventionsPerHour.Suppressed}}
		if rate := g.InterventionsPerHour.Value; rate != nil && highest > 0 {
			row.Bar.Width = hundredths(100 * *rate / highest)
		}
		rows = append(rows, row)
	}
	return rows
}

var factorTitles = map[string]string{"co2": "CO₂", "air_temp": "Heat", "noise": "Noise", "light": "Light"}

// factors draws each mean level as a bar to either side of the usual level, all on one scale.
func factors(environment []analytics.Breakdown) (all []factor) {
	reach := 1.0
	for _, b := range environment {
		for _, bucket := range b.Buckets {
			if bucket.MeanLevel != nil {
				reach = max(reach, math.Abs(*bucket.MeanLevel-usualLevel))
			}
		}
	}
	for _, b := range environment {
		f := factor{Title: factorTitles[b.Name]}
		for _, bucket := range b.Buckets {
			row := bar{Name: words(bucket.Name), Suppressed: bucket.Value == nil}
			if bucket.Value != nil {
				row.Share = decimal(1, *bucket.Value)
			}
			if bucket.MeanLevel != nil {
				lean := 50 * (*bucket.MeanLevel - usualLevel) / reach
				row.Text, row.Class = decimal(2, *bucket.MeanLevel), "overload"
				if row.X, row.Width = hundredths(50+min(lean, 0)), hundredths(math.Abs(lean)); lean < 0 {
					row.Class = "underload"
				}
			}
			f.Rows = append(f.Rows, row)
		}
		all = append(all, f)
	}
	return all
}

func chartsOf(s *analytics.Statistics) *charts {
	return &charts{
		Days: dayColumns(s.Days), Hours: hourColumns(s.InterventionsByHour), Levels: levelColumns(s.Levels),
		Types:  barsOf("Interventions by type", "Type", s.InterventionsByType),
		Taken:  barsOf("Interventions taken", "Outcome", s.InterventionsTaken),
		Judged: barsOf("Right or wrong, by the wearers who answered", "Answer", s.InterventionsJudged),
		States: barsOf("Time in each state", "State", s.States),
		Groups: groupRows(s.Groups), Environment: factors(s.Environment), Answers: answersOf(s),
	}
}
