package report

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/transsafe/transsafe/internal/offline/study"
)

const aboutIntervals = "In brackets: 95 % confidence intervals, from resampling people."

// grid is a table of text whose first row is its header. Terminal and page show the same ones.
type grid [][]string

func (g grid) write(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range g {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = printable(cell)
		}
		fmt.Fprintln(w, "  "+strings.Join(cells, "\t"))
	}
	fmt.Fprintln(w)
	return w.Flush()
}

// extent says what a result rests on.
func extent(r *study.Result) string {
	var windows []string
	for _, label := range []study.Label{study.Normal, study.Overload, study.Underload, study.Activity} {
		if n := r.Windows[label.String()]; n > 0 {
			windows = append(windows, fmt.Sprintf("%d %s", n, label))
		}
	}
	if !r.Labelled {
		return fmt.Sprintf("people: %d; recordings: %d; hours: %.1f; offers: %d; episodes rated high: %d", len(r.People), len(r.Traces), r.Hours, r.Offers, r.RatedHigh)
	}
	if windows == nil {
		windows = []string{"none lies wholly inside a span"}
	}
	return fmt.Sprintf("people: %d; recordings: %d; windows: %s", len(r.People), len(r.Traces), strings.Join(windows, ", "))
}

// shown gives the measures of a result's tables.
func shown(r *study.Result) []study.Measure {
	return slices.DeleteFunc(r.Shown(), func(m study.Measure) bool { return m.Topic == study.Accuracy && !r.Labelled })
}

func overall(r *study.Result) grid {
	g := grid{{"", r.Ruleset}}
	if r.Against != nil {
		g[0] = append(g[0], r.Against.Ruleset, "difference")
		if r.Against.Ruleset == r.Ruleset {
			g[0][2] += " (against)"
		}
	}
	for _, m := range shown(r) {
		row := []string{m.Name, m.Describe(r.Figures, false)}
		if r.Against != nil {
			row = append(row, m.Describe(r.Against.Figures, false), m.Describe(r.Difference, true))
		}
		g = append(g, row)
	}
	return g
}

type titled struct {
	Title string
	Grid  grid
}

// perPerson gives a table for each topic. Its second column says what a person's figures rest on.
func perPerson(r *study.Result) []titled {
	var tables []titled
	for topic, title := range [...]string{
		study.Accuracy: "Accuracy by person",
		study.Burden:   "Burden by person, with overload and underload as shares of the time with a level",
		study.Time:     "Time in each state by person",
	} {
		measures := slices.DeleteFunc(shown(r), func(m study.Measure) bool { return m.Topic != study.Topic(topic) })
		if len(measures) == 0 {
			continue
		}
		g, basis := grid{{"person", "hours"}}, func(p study.Person) string { return fmt.Sprintf("%.1f", p.Hours) }
		if study.Topic(topic) == study.Accuracy {
			g[0][1], basis = "windows", func(p study.Person) string { return strconv.Itoa(p.Windows) }
		}
		for _, m := range measures {
			g[0] = append(g[0], m.Short)
		}
		for _, p := range r.People {
			row := []string{p.Name, basis(p)}
			for _, m := range measures {
				row = append(row, m.Describe(p.Figures, false))
			}
			g = append(g, row)
		}
		tables = append(tables, titled{title, g})
	}
	return tables
}

// writeSummaries puts each study's summary into lines that fit a terminal.
func writeSummaries(out io.Writer, results []*study.Result) {
	for _, r := range results {
		fmt.Fprintf(out, "%s:\n  %s\n\n", printable(r.Study), strings.ReplaceAll(summary(r), ". ", ".\n  "))
	}
}

// Results writes a backtest's results as "table", "csv" or "json".
func Results(out io.Writer, format string, results []*study.Result) error {
	switch format {
	case "json":
		return writeJSON(out, results)
	case "csv":
		return resultsCSV(out, results)
	}
	writeSummaries(out, results)
	for _, r := range results {
		for _, table := range perPerson(r) {
			fmt.Fprintf(out, "%s. %s:\n", printable(r.Study), table.Title)
			if err := table.Grid.write(out); err != nil {
				return err
			}
		}
	}
	for _, r := range results { // These come last, to stay on the screen.
		fmt.Fprintf(out, "%s (%s)\n", printable(r.Study), extent(r))
		if err := overall(r).write(out); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintln(out, aboutIntervals)
	return err
}

func writeJSON(out io.Writer, value any) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// resultsCSV writes a row for each figure. The person is empty for a figure of everyone.
func resultsCSV(out io.Writer, results []*study.Result) error {
	rows := [][]string{{"study", "ruleset", "person", "measure", "value", "low", "high"}}
	add := func(r *study.Result, ruleset, person string, figures study.Figures) {
		for _, m := range study.Measures {
			if f, ok := figures[m.Key]; ok {
				row := []string{inert(r.Study), inert(ruleset), inert(person), m.Key, decimal(significant(f.Value)), "", ""}
				if f.Interval != nil {
					row[5], row[6] = decimal(significant(f.Interval[0])), decimal(significant(f.Interval[1]))
				}
				rows = append(rows, row)
			}
		}
	}
	addAll := func(r *study.Result, ruleset string) {
		add(r, ruleset, "", r.Figures)
		for _, p := range r.People {
			add(r, ruleset, p.Name, p.Figures)
		}
	}
	for _, r := range results {
		if addAll(r, r.Ruleset); r.Against != nil {
			addAll(r.Against, r.Against.Ruleset+" (against)")
			add(r, "difference", "", r.Difference)
		}
	}
	return csv.NewWriter(out).WriteAll(rows)
}
