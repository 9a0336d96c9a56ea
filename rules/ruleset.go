// Package rules owns rule files: it parses and checks them, compiles their expressions, and evaluates them over a
// person's features, baselines included. It ships the default ruleset. docs/rules.md is the reference of the format.
package rules

import (
	_ "embed"
	"slices"
	"sync"
	"time"
)

// Ruleset is a checked and compiled rule file. It must not be changed, and is safe to share between goroutines.
type Ruleset struct {
	Name string
	// A window of length Window ends at every multiple of Step. Both are whole seconds.
	Window, Step time.Duration
	// Allowance is how long a window waits for readings that come out of order.
	Allowance time.Duration
	Types     []ReadingType
	Params    []Param
	// Cases are the rule file's tests.
	Cases []Case
	// Warnings point to what is valid, but seldom what its writer means.
	Warnings Errors

	*program
}

// Param is a number that expressions read as params.NAME, and that tuning may change.
type Param struct {
	Name  string
	Value float64
	// Min and Max bound tuning. They are infinite where the rule file sets none.
	Min, Max float64
	// Line and Column, from 1 and in characters, say where the value stands in Source.
	Line, Column int
}

// program is what a ruleset shares with its copies that have other params.
type program struct {
	source string
	// Expressions read slots: the features, then the variables, params, derived values and views of the past.
	features   []string
	slots      int
	variables  int
	paramSlots []int
	// shown lists the slots, other than features, that a decision reports.
	shown []namedSlot

	minCoverage float64
	learning    learning
	tracked     []tracked
	means       []mean
	derived     []derived
	holds       []hold
	start       float64
	smooth      time.Duration
	terms       []term
	states      []stateRule
	notes       []note
	offers      []offer
}

// The variables that states and interventions can read, as offsets from program.variables.
const (
	levelVariable = iota
	stateVariable
	lastedVariable
	alertsVariable
	variableCount
)

type namedSlot struct {
	name string
	slot int
}

type learning struct {
	calibration, memory, dailyMemory, recent time.Duration
	// when is nil if the baseline learns in the normal state alone.
	when *expression
}

type derived struct {
	slot  int
	value *expression
}

type hold struct {
	state         State
	when          *expression
	after, linger time.Duration
	reason        string
}

type term struct {
	name      string
	value     *expression
	high, low string
	// down is the part of a negative value that counts.
	down float64
}

type stateRule struct {
	state        State
	enter, leave *expression
	after        time.Duration
}

type note struct {
	when *expression
	say  string
}

//go:embed default.yaml
var defaultSource string

var parsedDefault = sync.OnceValue(func() *Ruleset {
	rs, err := Parse(DefaultSource())
	if err != nil {
		panic("the built-in ruleset is wrong:\n" + err.Error())
	}
	return rs
})

// Default gives the ruleset that ships with the product.
func Default() *Ruleset { return parsedDefault() }

// DefaultSource gives the rule file of Default.
func DefaultSource() []byte { return []byte(defaultSource) }

// Source gives the rule file that was parsed, in UTF-8 and with line feeds, whatever form it came in.
func (rs *Ruleset) Source() []byte { return []byte(rs.source) }

// Features names the features, built-in and declared, in the order in which Evaluator.Decide takes them.
func (rs *Ruleset) Features() []string { return slices.Clone(rs.features) }

// WithParams gives a copy with other values for some params, without compiling again. Names that the ruleset
// lacks, and values that are not finite, are ignored. The copy's Source is still the original's.
func (rs *Ruleset) WithParams(values map[string]float64) *Ruleset {
	changed := *rs
	changed.Params = slices.Clone(rs.Params)
	for i, p := range changed.Params {
		if v, ok := values[p.Name]; ok && finite(v) {
			changed.Params[i].Value = v
		}
	}
	return &changed
}

// Calibration returns how long a baseline learns before the rules can use it.
func (rs *Ruleset) Calibration() time.Duration { return rs.learning.calibration }
