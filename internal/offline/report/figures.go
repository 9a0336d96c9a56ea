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
	"github.com/transsafe/transsafe/rules"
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
	if windows == nil {
		windows = []string{"none lies wholly inside a span"}
	}
	return fmt.Sprintf("people: %d; recordings: %d; windows: %s", len(r.People), len(r.Traces), strings.Join(windows, ", "))
}

func overall(r *study.Result) grid {
	g := grid{{"", r.Ruleset}}
	if r.Against != nil {
		g[0] = append(g[0], r.Against.Ruleset, "difference")
		if r.Against.Ruleset == r.Ruleset {
			g[0][2] += " (against)"
		}
	}
	for _, m := range r.Shown() {
		row := []string{m.Name, m.Describe(r.Figures, false)}
		if r.Against != nil {
			row = append(row, m.Describe(r.Against.Figures, false), m.Describe(r.Difference, true))
		}
		g = append(g, row)
	}
	return g
}

func perPerson(r *study.Result) grid {
	g, shown := grid{{"person", "windows"}}, r.Shown()
	for _, m := range shown {
		g[0] = append(g[0], m.Short)
	}
	for _, p := range r.People {
		row := []string{p.Name, strconv.Itoa(p.Windows)}
		for _, m := range shown {
			row = append(row, m.Describe(p.Figures, false))
		}
		g = append(g, row)
	}
	return g
}

// Results writes a backtest's results as "table", "csv" or "json".
func Results(out io.Writer, format string, results []*study.Result) error {
	switch format {
	case "json":
		return writeJSON(out, results)
	case "csv":
		return resultsCSV(out, results)
	}
	for _, r := range results {
		fmt.Fprintf(out, "%s, by person:\n", printable(r.Study))
		if err := perPerson(r).write(out); err != nil {
			return err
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

// Tuning writes what tuning made of a ruleset, as "table" or "json".
func Tuning(out io.Writer, format string, rs *rules.Ruleset, tuned *study.Tuned) error {
	if format == "json" {
		return writeJSON(out, tuned)
	}
	params := grid{{"param", "bounds", "as given", "fitted to all", "in the folds"}}
	for _, p := range study.Tunable(rs) {
		var folds []float64
		for _, fold := range tuned.FoldParams {
			folds = append(folds, fold[p.Name])
		}
		params = append(params, []string{
			p.Name, decimal(p.Min) + " to " + decimal(p.Max), decimal(p.Value), decimal(tuned.Params[p.Name]),
			decimal(slices.Min(folds)) + " to " + decimal(slices.Max(folds)),
		})
	}
	fmt.Fprintln(out, "Params:")
	if err := params.write(out); err != nil {
		return err
	}
	for i, r := range tuned.CrossValidated {
		g := grid{{"", r.Against.Ruleset, r.Ruleset, tuned.Fitted[i].Ruleset}}
		for _, m := range r.Shown() {
			g = append(g, []string{m.Name, m.Describe(r.Against.Figures, false), m.Describe(r.Figures, false), m.Describe(tuned.Fitted[i].Figures, false)})
		}
		fmt.Fprintf(out, "%s (%s)\n", printable(r.Study), extent(r))
		if err := g.write(out); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(out, "%s\nCross-validated, in %d folds by person, is what to expect of new people.\n", aboutIntervals, len(tuned.FoldParams))
	return err
}
