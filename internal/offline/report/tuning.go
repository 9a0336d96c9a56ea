package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
)

// Tuning writes what tuning made of a ruleset, as "table" or "json".
func Tuning(out io.Writer, format string, rs *rules.Ruleset, tuned *study.Tuned) error {
	if format == "json" {
		return writeJSON(out, tuned)
	}
	fmt.Fprintf(out, "%s\n\n", printable(aboutTuning(tuned)))
	writeSummaries(out, tuned.Expected())
	fmt.Fprintln(out, "Params:")
	if err := params(rs, tuned).write(out); err != nil {
		return err
	}
	for i, r := range tuned.Expected() {
		columns := slices.Compact([]*study.Result{r.Against, r, tuned.Fitted[i]})
		g := grid{{""}}
		for _, column := range columns {
			g[0] = append(g[0], column.Ruleset)
		}
		for _, m := range shown(r) {
			row := []string{m.Name}
			for _, column := range columns {
				row = append(row, m.Describe(column.Figures, false))
			}
			g = append(g, row)
		}
		fmt.Fprintf(out, "%s (%s)\n", printable(r.Study), extent(r))
		if err := g.write(out); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintln(out, strings.Join(append([]string{aboutIntervals}, aboutLimits(tuned)...), "\n"))
	return err
}

func params(rs *rules.Ruleset, tuned *study.Tuned) grid {
	g := grid{{"param", "bounds", "as given", "fitted to all", "in the folds"}}
	for _, p := range study.Tunable(rs) {
		var folds []float64
		for _, fold := range tuned.FoldParams {
			folds = append(folds, fold[p.Name])
		}
		spread := "-"
		if folds != nil {
			spread = decimal(slices.Min(folds)) + " to " + decimal(slices.Max(folds))
		}
		g = append(g, []string{p.Name, decimal(p.Min) + " to " + decimal(p.Max), decimal(p.Value), decimal(tuned.Params[p.Name]), spread})
	}
	return g
}

func aboutTuning(tuned *study.Tuned) string {
	if len(tuned.FoldParams) == 0 {
		return "One person cannot be cross-validated, so this holds only for them. It is set against the rules as given."
	}
	return fmt.Sprintf("Cross-validated, in %d folds by person, is what to expect of new people. It is set against the rules as given.", len(tuned.FoldParams))
}

// aboutLimits says whether the limits were met, with a sentence for each.
func aboutLimits(tuned *study.Tuned) []string {
	if len(tuned.Limits) == 0 {
		return nil
	}
	said := []string{"The tuned params meet the limits on the people they were fitted to."}
	if !tuned.Met() {
		said[0] = "No trial met the limits. These params came nearest."
	}
	for _, c := range tuned.Limits {
		m, _ := study.MeasureOf(c.Measure)
		verdict, side := "Met", "at most"
		if !c.Met {
			verdict = "Missed"
		}
		if c.IsFloor() {
			side = "at least"
		}
		line := fmt.Sprintf("%s in %s. %s: %s, where the limit is %s %s.", verdict, printable(c.Study), m.Name, m.Format(c.Value, false), side, m.Format(c.Bound, false))
		if c.Met && c.CrossValidated != nil {
			line += fmt.Sprintf(" New people may miss it: cross-validated, it is %s.", m.Format(*c.CrossValidated, false))
		}
		said = append(said, line)
	}
	return said
}
