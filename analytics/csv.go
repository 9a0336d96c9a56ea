package analytics

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/transsafe/transsafe/internal/base/textfile"
)

// WriteCSV writes the statistics with one figure a row, under the columns section, name, figure, value and
// suppressed. If nothing may be shown, one row says so.
func (s *Statistics) WriteCSV(w io.Writer) error {
	rows := csvRows{{"section", "name", "figure", "value", "suppressed"}}
	if s.Suppressed || s.Total == nil {
		rows.add("total", "", "", nil)
		return csv.NewWriter(w).WriteAll(rows)
	}
	for _, field := range [][2]string{{"from", s.From}, {"to", s.To}, {"zone", s.Zone}} {
		rows = append(rows, []string{"period", "", field[0], textfile.Inert(field[1]), "false"})
	}
	rows.addSummaries("total", *s.Total)
	rows.addSummaries("day", s.Days...)
	rows.addSummaries("group", s.Groups...)
	for _, b := range []*Breakdown{s.InterventionsByType, s.InterventionsByHour, s.InterventionsTaken, s.InterventionsJudged, s.States, s.Levels} {
		if b != nil {
			rows.addBreakdown(b)
		}
	}
	for i := range s.Environment {
		rows.addBreakdown(&s.Environment[i])
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// WriteCSV writes an answer with one estimate a row, under the columns measure, unit, name, value, low, high, days
// and suppressed. The differences follow the points of each series.
func (a *Answer) WriteCSV(w io.Writer) error {
	rows := [][]string{{"measure", "unit", "name", "value", "low", "high", "days", "suppressed"}}
	for _, s := range a.Series {
		for _, e := range slices.Concat(s.Points, s.Differences) {
			rows = append(rows, []string{
				s.Measure, s.Unit, textfile.Inert(e.Name), numberText(e.Value), numberText(e.Low), numberText(e.High),
				strconv.Itoa(e.Days), strconv.FormatBool(e.Suppressed),
			})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func numberText(value *float64) string {
	if value == nil {
		return ""
	}
	return strconv.FormatFloat(*value, 'f', -1, 64)
}

type csvRows [][]string

// add takes a nil value as suppressed.
func (r *csvRows) add(section, name, figure string, value *float64) {
	*r = append(*r, []string{section, textfile.Inert(name), figure, numberText(value), strconv.FormatBool(value == nil)})
}

func (r *csvRows) addSummaries(section string, summaries ...Summary) {
	for _, s := range summaries {
		r.add(section, s.Name, "monitored_hours", s.MonitoredHours.Value)
		r.add(section, s.Name, "mean_level", s.MeanLevel.Value)
		r.add(section, s.Name, "interventions", s.Interventions.Value)
		r.add(section, s.Name, "interventions_per_day", s.InterventionsPerDay.Value)
		r.add(section, s.Name, "interventions_per_hour", s.InterventionsPerHour.Value)
	}
}

func (r *csvRows) addBreakdown(b *Breakdown) {
	if b.Suppressed {
		r.add(b.Name, "", b.Unit, nil)
	}
	for _, bucket := range b.Buckets {
		r.add(b.Name, bucket.Name, b.Unit, bucket.Value)
		if bucket.Share != nil {
			r.add(b.Name, bucket.Name, "share", bucket.Share)
		}
		if bucket.MeanLevel != nil {
			r.add(b.Name, bucket.Name, "mean_level", bucket.MeanLevel)
		}
	}
}
