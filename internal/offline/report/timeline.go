package report

import (
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
)

// timeline is one recording's states, offers and rated episodes in a single line. Its places are percentages of
// the study's longest recording.
type timeline struct {
	States, Rated       []band
	Marks, AgainstMarks []mark
}

// axis places times from 0 to length between left and left + width.
type axis struct {
	left, width float64
	length      detection.Time
}

// newTimeline lays a trace out. against may be nil.
func newTimeline(trace, against *study.Trace, on axis) timeline {
	t := timeline{States: on.stateBands(trace), Rated: on.ratedBands(trace), Marks: on.marks(trace)}
	if against != nil {
		t.AgainstMarks = on.marks(against)
	}
	return t
}

func (a axis) x(t detection.Time) float64 {
	return tenth(a.left + a.width*min(max(float64(t)/float64(a.length), 0), 1))
}

func (a axis) band(from, to detection.Time, class string) band {
	title := strings.ReplaceAll(class, "_", " ") + ", " + clock(max(from, 0)) + " to " + clock(max(to, 0))
	return band{a.x(from), max(tenth(a.x(to)-a.x(from)), a.width/2000), class, title}
}

// stateBands joins neighbouring windows in one state. Each stands for the step before its end.
func (a axis) stateBands(trace *study.Trace) []band {
	var bands []band
	start := 0
	for i, o := range trace.Outcomes {
		if next := i + 1; next == len(trace.Outcomes) || trace.Outcomes[next].State != o.State || trace.Outcomes[next].End-o.End > trace.Step {
			bands = append(bands, a.band(trace.Outcomes[start].End-trace.Step, o.End, string(o.State)))
			start = next
		}
	}
	return bands
}

func (a axis) ratedBands(trace *study.Trace) []band {
	var bands []band
	for _, e := range trace.Events {
		bands = append(bands, a.band(e.Start, e.End, "rated_"+string(e.Rating)))
	}
	return bands
}

func (a axis) marks(trace *study.Trace) []mark {
	var marks []mark
	for _, o := range trace.Outcomes {
		if o.Intervention != rules.NoIntervention {
			marks = append(marks, mark{a.x(o.End), o.Intervention.String(), clock(o.End), o.Reason})
		}
	}
	return marks
}

// ticks gives round times, with at most so many steps between them.
func (a axis) ticks(most detection.Time) []tick {
	step := detection.Minute
	for _, minutes := range []detection.Time{2, 5, 10, 15, 30, 60, 120, 360, 720, 1440} {
		if a.length/step > most {
			step = minutes * detection.Minute
		}
	}
	for a.length/step > most {
		step *= 2
	}
	var ticks []tick
	for t := detection.Time(0); t <= a.length; t += step {
		ticks = append(ticks, tick{a.x(t), strings.TrimSuffix(clock(t), ":00")})
	}
	return ticks
}
