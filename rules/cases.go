package rules

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// maxCaseWindows bounds the work of running all cases of a rule file.
const maxCaseWindows = 200_000

// Case is a test in a rule file: one person's features over time, and what the rules must make of them.
type Case struct {
	Name string
	Line int
	// Selected lists the interventions that the person has selected, the best-rated first. If it is nil, they
	// have the default preferences.
	Selected []InterventionType
	Steps    []CaseStep
	// Amount is their Alerts.Amount.
	Amount int8
}

// CaseStep is a stretch of time in which the features stay the same.
type CaseStep struct {
	Line int
	// Pause is time without any window before the step, such as a night.
	Pause time.Duration
	For   time.Duration
	// Given changes some features; the others stay as in the step before. NaN takes a feature away.
	Given map[string]float64
	// Declines says that the person declines each offer of the step at once. Otherwise they take it.
	Declines bool

	// State, unless empty, is expected of the step's last window.
	State State
	// MinLevel and MaxLevel, unless 0, bound the level of the step's last window.
	MinLevel, MaxLevel float64
	// Interventions, unless nil, lists all that the step must offer, in order.
	Interventions []InterventionType
	// Reason must be part of the reason of the step's last intervention or, without one, of its last window.
	Reason string
}

func (p *parser) readCases(n *yaml.Node) {
	windows := 0
	for i, item := range p.list(n, "tests", maxEntries) {
		f := p.fields(item, "a test", "name", "selected", "alerts", "steps!")
		c := Case{Name: cmp.Or(p.text(f["name"]), fmt.Sprintf("test %d", i+1)), Line: item.Line}
		c.Selected = p.interventionList(f["selected"], "selected")
		if i := p.choice(f["alerts"], "amount of alerts", []string{"fewer", "usual", "more"}); i >= 0 {
			c.Amount = int8(FewerAlerts + i)
		}
		faults, expects := len(p.errors), false
		for _, n := range p.list(f["steps"], "steps", maxEntries) {
			step := p.caseStep(n)
			// A step costs time to read as well as to run, and aliases can repeat it.
			if windows += int(step.For/p.Step) + 1 + len(step.Given); windows > maxCaseWindows {
				p.fail(n, "the tests take more than %d windows; shorten them", maxCaseWindows)
				return
			}
			expects = expects || step.State != "" || step.MaxLevel != 0 || step.Interventions != nil || step.Reason != ""
			c.Steps = append(c.Steps, step)
		}
		if !expects && f["steps"] != nil && len(p.errors) == faults {
			p.fail(item, "this test expects nothing; give a step a state, level, intervention or reason")
		}
		p.Cases = append(p.Cases, c)
	}
}

func (p *parser) caseStep(n *yaml.Node) CaseStep {
	f := p.fields(n, "a step", "pause", "for!", "given", "declines", "state", "level", "intervention", "reason")
	step := CaseStep{
		Line:          n.Line,
		Pause:         p.duration(f["pause"], 0, 0, maxDuration),
		For:           p.duration(f["for"], p.Step, p.Step, maxDuration),
		Given:         map[string]float64{},
		Declines:      p.flag(f["declines"]),
		State:         p.state(f["state"], "state", stateNames),
		Interventions: p.interventionList(f["intervention"], "intervention"),
		Reason:        p.text(f["reason"]),
	}
	for _, e := range p.entries(f["given"], "given", maxEntries) {
		switch name := e.key.Value; {
		case !slices.Contains(p.features, name):
			p.fail(e.key, "%s", unknown("feature", name, p.features))
		case isNull(e.value):
			step.Given[name] = math.NaN()
		default:
			step.Given[name] = p.number(e.value, 0)
		}
	}
	if ends := p.oneOrList(f["level"], "level", 2); len(ends) > 0 {
		step.MinLevel = p.numberIn(ends[0], minLevel, minLevel, maxLevel)
		step.MaxLevel = p.numberIn(ends[len(ends)-1], maxLevel, step.MinLevel, maxLevel)
	}
	return step
}

// interventionList gives nil for a key that is absent, and an empty list for "none".
func (p *parser) interventionList(n *yaml.Node, what string) []InterventionType {
	if n == nil {
		return nil
	}
	types := []InterventionType{}
	if strings.EqualFold(n.Value, "none") {
		return types
	}
	for _, item := range p.oneOrList(n, what, maxRules) {
		types = append(types, p.interventionType(item))
	}
	return types
}
