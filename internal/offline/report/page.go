package report

import (
	_ "embed"
	"html/template"
	"io"
	"slices"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/study"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	pageStyle string
)

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

type page struct {
	Title, Subtitle string
	Verdict         []string
	Style           template.CSS
	Compared, Rated bool
	Picture         []pictureRow
	Studies         []studySection
	// Recording is set in the report of one recording.
	Recording *plot
	Waveforms []waveform
	Notes     []string
}

type studySection struct {
	Name, Summary, Extent string
	Overall               grid
	PerPerson             []titled
	Curves                []curve
	Recordings            []recordingRow
	// Ticks are those of the timelines.
	Ticks []tick
	Notes []string
}

type recordingRow struct {
	Timeline timeline
	Plot     *plot
}

type curve struct{ Target, Path, Against string }

// RecordingPage writes the plot of one scored recording.
func RecordingPage(out io.Writer, ruleset string, trace *study.Trace) error {
	p := page{Title: trace.Name, Subtitle: "Scored with the ruleset " + ruleset, Recording: newPlot(trace, nil), Notes: trace.Notes}
	for i := range trace.Excerpts {
		p.Waveforms = append(p.Waveforms, newWaveform(&trace.Excerpts[i]))
	}
	return p.write(out)
}

// BacktestPage writes a summary and a picture, and then the figures, the ROC curves and each recording's timeline
// and plot. It holds personal data.
func BacktestPage(out io.Writer, results []*study.Result) error {
	return studiesPage("Backtest", results).write(out)
}

// TuningPage is BacktestPage for what tuning leads one to expect. It first says whether the limits were met.
func TuningPage(out io.Writer, tuned *study.Tuned) error {
	p := studiesPage("Tuning", tuned.Expected())
	p.Subtitle, p.Verdict = aboutTuning(tuned), aboutLimits(tuned)
	return p.write(out)
}

func studiesPage(title string, results []*study.Result) page {
	p := page{Title: title, Picture: newPicture(results)}
	for _, r := range results {
		p.Subtitle, p.Compared = "Ruleset: "+r.Ruleset, r.Against != nil
		if p.Compared {
			p.Subtitle += "; against: " + r.Against.Ruleset
		}
		p.Rated = p.Rated || slices.ContainsFunc(r.Traces, func(t *study.Trace) bool { return len(t.Events) > 0 })
		p.Studies = append(p.Studies, newStudySection(r))
	}
	return p
}

func newStudySection(r *study.Result) studySection {
	section := studySection{Name: r.Study, Summary: Unbroken(summary(r)), Extent: extent(r), Overall: overall(r), PerPerson: perPerson(r), Notes: r.Notes}
	against := r.Against
	if against == nil {
		against = &study.Result{}
	}
	for _, target := range []study.Label{study.Overload, study.Underload} {
		if r.Curves[target] != nil {
			section.Curves = append(section.Curves, curve{target.String(), rocPath(r.Curves[target]), rocPath(against.Curves[target])})
		}
	}
	longest := axis{width: 100, length: detection.Minute}
	for _, trace := range r.Traces {
		longest.length = max(longest.length, trace.Length)
	}
	section.Ticks = longest.ticks(6)
	for _, trace := range r.Traces {
		var other *study.Trace
		if i := slices.IndexFunc(against.Traces, func(t *study.Trace) bool { return t.Name == trace.Name }); i >= 0 {
			other = against.Traces[i]
		}
		section.Recordings = append(section.Recordings, recordingRow{newTimeline(trace, other, longest), newPlot(trace, other)})
	}
	return section
}

func (p page) write(out io.Writer) error {
	p.Style = template.CSS(pageStyle)
	return pageTemplate.Execute(out, p)
}
