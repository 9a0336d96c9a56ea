package detection

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/rules"
)

// TestResult is the outcome of one case of a rule file.
type TestResult struct {
	Name string
	// Line is that of the step that failed, or else of the case.
	Line int
	// Failure is empty if the case passed.
	Failure string
}

// RunTests runs a rule file's cases through the evaluator that decides on live windows.
func RunTests(rs *rules.Ruleset) []TestResult {
	results := make([]TestResult, len(rs.Cases))
	for i, c := range rs.Cases {
		results[i] = runCase(rs, c)
	}
	return results
}

func runCase(rs *rules.Ruleset, c rules.Case) TestResult {
	preferences := DefaultPreferences()
	liked := preferences.ranking()
	if c.Selected != nil {
		liked = rules.Ranking{}
		for i, t := range c.Selected {
			liked[t-1] = uint8(len(c.Selected) - i)
		}
	}
	evaluator, names := rules.NewEvaluator(rs), rs.Features()
	features := slices.Repeat([]float64{missing}, len(names))
	var memory rules.Memory
	now, alerts := time.Unix(0, 0), Alerts{Amount: c.Amount}
	memory.SetAlerts(alerts)
	for _, step := range c.Steps {
		for name, value := range step.Given {
			features[slices.Index(names, name)] = value
		}
		now = now.Add(step.Pause)
		var d *rules.Decision
		var offered []rules.InterventionType
		reason := ""
		for range step.For / rs.Step {
			now = now.Add(rs.Step)
			if d = evaluator.Decide(&memory, now, features, liked); d.Offer != rules.NoIntervention {
				offered, reason = append(offered, d.Offer), d.OfferReason
				if alerts.Declines, alerts.DeclinedAt = min(alerts.Declines, 100)+1, now.Unix(); !step.Declines {
					alerts.Declines = 0
				}
				memory.SetAlerts(alerts)
			} else if offered == nil {
				reason = d.Reason
			}
		}
		if failure := unmet(step, d, offered, reason); failure != "" {
			return TestResult{c.Name, step.Line, failure + " (" + describe(d) + ")"}
		}
	}
	return TestResult{Name: c.Name, Line: c.Line}
}

// unmet words the first expectation of a step that its outcome does not meet.
func unmet(step rules.CaseStep, d *rules.Decision, offered []rules.InterventionType, reason string) string {
	switch {
	case step.State != "" && d.State != step.State:
		return fmt.Sprintf("expected the state %s, got %s", step.State, d.State)
	case step.MaxLevel != 0 && (d.Level < step.MinLevel || d.Level > step.MaxLevel):
		return fmt.Sprintf("expected a level from %v to %v", step.MinLevel, step.MaxLevel)
	case step.Interventions != nil && !slices.Equal(offered, step.Interventions):
		return fmt.Sprintf("expected the intervention %s, got %s", listed(step.Interventions), listed(offered))
	case !strings.Contains(strings.ToLower(reason), strings.ToLower(step.Reason)):
		return fmt.Sprintf("expected a reason with %q, got %q", step.Reason, reason)
	}
	return ""
}

func listed(types []rules.InterventionType) string {
	const most = 8
	switch {
	case len(types) == 0:
		return "none"
	case len(types) > most:
		return fmt.Sprintf("%s and %d more", listed(types[:most]), len(types)-most)
	}
	names := make([]string, len(types))
	for i, t := range types {
		names[i] = t.String()
	}
	return strings.Join(names, ", ")
}

func describe(d *rules.Decision) string {
	if !d.State.HasLevel() {
		return "no level: " + string(d.State)
	}
	text := fmt.Sprintf("level %.2f", d.Level)
	for _, t := range d.Terms {
		text += fmt.Sprintf(", %s %+.2f", t.Name, t.Value)
	}
	if len(d.LeftOut) > 0 {
		text += "; left out: " + strings.Join(d.LeftOut, ", ")
	}
	return text
}
