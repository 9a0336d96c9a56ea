package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/study"
)

// A plot's layout, in the units of its SVG.
const (
	plotLeft, plotWidth = 170, 920
	markRow, bandHeight = 16, 14
	levelHeight         = 110
	signalHeight        = 52
	panelGap            = 18
)

// plot is the geometry of one recording's figure: labels, states, level and signals over one time axis.
type plot struct {
	Name, Person, Summary string
	Left, Width, Height   int
	Bottom, Wash          int
	Rows                  []bandRow
	Panels                []panel
	Ticks                 []tick
	// AgainstMarks are the offers of the ruleset for comparison.
	Marks, AgainstMarks []mark

	axis
}

type bandRow struct {
	Name  string
	Y     int
	Bands []band
}

type band struct {
	X, Width     float64
	Class, Title string
}

type panel struct {
	Name, Unit  string
	Top, Height int
	Grid        []tick
	// Path is an SVG path, and Against that of the ruleset for comparison.
	Path, Against string
	IsLevel       bool
}

type tick struct {
	At   float64
	Text string
}

type mark struct {
	X                  float64
	Type, When, Reason string
}

func tenth(x float64) float64 { return math.Round(x*10) / 10 }

// newPlot lays a trace out. against may be nil.
func newPlot(trace, against *study.Trace) *plot {
	p := &plot{
		Name: trace.Name, Person: trace.Person, Left: plotLeft, Width: plotWidth, Bottom: markRow,
		axis: axis{plotLeft, plotWidth, max(trace.Length, detection.Minute)},
	}
	var labels []band
	for _, s := range trace.Spans {
		labels = append(labels, p.band(s.Start, s.End, s.Label.String()))
	}
	p.addRow("Label", labels)
	p.addRow("Rated", p.ratedBands(trace))
	p.addRow("State", p.stateBands(trace))
	levelOf := func(o *study.Outcome) float64 {
		if !o.State.HasLevel() {
			return math.NaN()
		}
		return o.Level
	}
	if against != nil {
		p.addRow("State, against", p.stateBands(against))
	}
	levels := p.addPanel("Level", "", levelHeight, 1, 5, 10)
	levels.IsLevel, levels.Path = true, p.path(trace, levels, 1, 10, levelOf)
	if against != nil {
		levels.Against = p.path(against, levels, 1, 10, levelOf)
	}
	for i, signal := range study.Plotted {
		valueOf := func(o *study.Outcome) float64 { return float64(o.Signals[i]) }
		if low, high, ok := roundRange(trace, valueOf); ok {
			added := p.addPanel(signal.Name, signal.Unit, signalHeight, low, high)
			added.Path = p.path(trace, added, low, high, valueOf)
		}
	}
	p.Marks, p.Ticks = p.marks(trace), p.ticks(12)
	p.Height, p.Wash = p.Bottom+24, p.Bottom-markRow
	p.Summary = fmt.Sprintf("length: %s; windows: %d; offers: %d", clock(trace.Length), len(trace.Outcomes), len(p.Marks))
	if against != nil {
		p.AgainstMarks = p.marks(against)
		p.Summary += fmt.Sprintf(", against %d", len(p.AgainstMarks))
	}
	return p
}

func (p *plot) addRow(name string, bands []band) {
	if bands != nil {
		p.Rows = append(p.Rows, bandRow{name, p.Bottom, bands})
		p.Bottom += bandHeight + 3
	}
}

// addPanel adds a panel whose scale runs from the first grid value to the last.
func (p *plot) addPanel(name, unit string, height int, grid ...float64) *panel {
	added := panel{Name: name, Unit: unit, Top: p.Bottom + panelGap, Height: height}
	for _, value := range grid {
		added.Grid = append(added.Grid, tick{added.y(value, grid[0], grid[len(grid)-1]), decimal(significant(value))})
	}
	p.Panels, p.Bottom = append(p.Panels, added), added.Top+height
	return &p.Panels[len(p.Panels)-1]
}

func (p *panel) y(value, low, high float64) float64 {
	return tenth(float64(p.Top) + float64(p.Height)*(high-value)/(high-low))
}

// roundRange gives round numbers around a signal's values, if it has any.
func roundRange(trace *study.Trace, valueOf func(*study.Outcome) float64) (low, high float64, ok bool) {
	low, high = math.Inf(1), math.Inf(-1)
	for i := range trace.Outcomes {
		if value := valueOf(&trace.Outcomes[i]); !math.IsNaN(value) {
			low, high, ok = min(low, value), max(high, value), true
		}
	}
	unit := math.Pow10(int(math.Floor(math.Log10(max((high-low)/2, math.Abs(high)/100, 0.001)))))
	return math.Floor(low/unit) * unit, (math.Floor(high/unit) + 1) * unit, ok
}

// path draws a line that breaks where there is no value. Of the values within one unit of width it keeps the
// lowest and the highest, so that a long recording stays small and loses no peak.
func (p *plot) path(trace *study.Trace, in *panel, low, high float64, valueOf func(*study.Outcome) float64) string {
	var path strings.Builder
	var column []float64
	x, drawing := 0.0, false
	flush := func() {
		if len(column) > 2 {
			column = []float64{slices.Min(column), slices.Max(column)}
		}
		for _, value := range column {
			if drawing {
				fmt.Fprintf(&path, " %g %g", x, in.y(value, low, high))
			} else { // The point is repeated so that one on its own shows as a dot.
				fmt.Fprintf(&path, "M%g %g %[1]g %[2]g", x, in.y(value, low, high))
			}
			drawing = true
		}
		column = column[:0]
	}
	for i := range trace.Outcomes {
		o := &trace.Outcomes[i]
		value := valueOf(o)
		broken := math.IsNaN(value) || i > 0 && o.End-trace.Outcomes[i-1].End > trace.Step
		if broken || p.x(o.End) >= x+1 {
			flush()
			x, drawing = p.x(o.End), drawing && !broken
		}
		if !math.IsNaN(value) {
			column = append(column, value)
		}
	}
	flush()
	return path.String()
}

// rocSize is the side of a ROC plot's square.
const rocSize = 240

func rocPath(curve []study.Point) string {
	var points []string
	for _, p := range curve {
		points = append(points, fmt.Sprintf("%g %g", tenth(rocSize*p.FalseAlarms), tenth(rocSize*(1-p.Hits))))
	}
	if points == nil {
		return ""
	}
	return "M" + strings.Join(slices.Compact(points), " ")
}
