package rules

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/transsafe/transsafe/internal/base/feature"
)

// MaxSource is the size of the largest rule file, in bytes.
const MaxSource = 256 << 10

// The other limits of a rule file.
const (
	maxErrors     = 100
	maxEntries    = 256
	maxRules      = 64
	maxTypes      = 32
	maxNotes      = 32
	maxQuantiles  = 16
	maxName       = 40
	maxText       = 500
	maxExpression = 2000
	maxWindow     = 10 * time.Minute
	maxDuration   = 30 * 24 * time.Hour
)

// parser builds a ruleset from the sections of a rule file.
type parser struct {
	reader
	*Ruleset
	names map[string]*symbol
}

// Parse checks and compiles a rule file. Its error is of the type Errors, and lists every fault that it found.
func Parse(src []byte) (*Ruleset, error) {
	if len(src) > MaxSource {
		return nil, Errors{{1, 1, fmt.Sprintf("the rule file has %d bytes, and the limit is %d", len(src), MaxSource)}}
	}
	text, fault := decodeText(src)
	if fault != nil {
		return nil, Errors{*fault}
	}
	p := parser{Ruleset: &Ruleset{program: &program{source: text}}, names: map[string]*symbol{}}
	if root := p.document(text); root != nil {
		p.file(root)
	}
	if len(p.errors) == 0 {
		return p.Ruleset, nil
	}
	slices.SortStableFunc(p.errors, func(a, b Error) int { return cmp.Or(a.Line-b.Line, a.Column-b.Column) })
	return nil, slices.Compact(p.errors)
}

func (p *parser) file(root *yaml.Node) {
	f := p.fields(root, "the rule file", "name", "window", "step", "allowance", "min_coverage", "types", "params",
		"baseline", "derive", "hold", "level!", "states", "notes", "interventions", "tests")
	p.Name = cmp.Or(p.text(f["name"]), "unnamed")
	p.timing(f)
	p.minCoverage = p.numberIn(f["min_coverage"], 0.5, 0, 1)
	p.declareFeatures(f["types"], f["derive"])
	p.readParams(f["params"])
	p.readDerived(f["derive"])
	p.readBaseline(f["baseline"])
	p.readHolds(f["hold"])
	p.readLevel(f["level"])
	p.readStates(f["states"])
	p.readNotes(f["notes"])
	p.readInterventions(f["interventions"])
	p.readCases(f["tests"])
}

func (p *parser) timing(f map[string]*yaml.Node) {
	seconds := func(n *yaml.Node, otherwise time.Duration) time.Duration {
		d := p.duration(n, otherwise, time.Second, maxWindow)
		if d%time.Second != 0 {
			p.fail(n, "%s is not a whole number of seconds", n.Value)
		}
		return d
	}
	p.Window = seconds(f["window"], time.Minute)
	p.Step = seconds(f["step"], min(10*time.Second, p.Window.Truncate(time.Second)))
	if p.Step > p.Window {
		p.fail(f["step"], "the step is longer than the window of %v, so readings would go unseen", p.Window)
	}
	p.Allowance = p.duration(f["allowance"], 5*time.Second, 0, time.Minute)
}

var validName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)

// name checks a name that the author chose.
func (p *parser) name(key *yaml.Node) bool {
	if !validName.MatchString(key.Value) || len(key.Value) > maxName {
		p.fail(key, "%.60q is no name: use up to %d letters, digits and underscores, starting with a letter", key.Value, maxName)
		return false
	}
	return true
}

// reserved lists the words that mean something in an expression, and the columns beside which features are printed.
var reserved = strings.Fields(`params baseline spread recent acc start end elapsed intervention reason time
	and or not in if else let true false nil matches contains startsWith endsWith`)

// free checks that a new name, which expressions will use bare, has no meaning yet. What is taken must never grow,
// or a valid rule file would turn invalid: later variables and features give way to a file's own names.
func (p *parser) free(key *yaml.Node, name string) bool {
	if p.names[name] != nil || slices.Contains(reserved, name) || slices.Contains(variableNames[:alertsVariable], name) {
		p.fail(key, "the name %q is taken; choose another", name)
		return false
	}
	return true
}

// declares reports whether a mapping has a key that gives a name with one of the suffixes.
func declares(n *yaml.Node, name string, suffixes ...string) bool {
	for i := 0; n != nil && n.Kind == yaml.MappingNode && i < len(n.Content); i += 2 {
		if suffix, ok := strings.CutPrefix(name, resolved(n.Content[i]).Value); ok && slices.Contains(suffixes, suffix) {
			return true
		}
	}
	return false
}

func (p *parser) declareFeatures(types, derive *yaml.Node) {
	declare := func(name string, s symbol) {
		s.slot, s.key, s.typ = p.newSlot(), name, number
		p.names[name] = &s
		p.features = append(p.features, name)
	}
	for i, f := range feature.All {
		if i >= feature.Reserved && (declares(types, f.Name, feature.Suffixes[:]...) || declares(derive, f.Name, "")) {
			f.Name = "builtin." + f.Name
		}
		declare(f.Name, symbol{traits: traits{daily: f.Daily, body: !f.Ambient && f.Says == ""}})
	}
	for _, e := range p.entries(types, "types", maxTypes) {
		f := p.fields(e.value, "a type", "unit!", "min", "max", "environmental")
		t := ReadingType{Name: e.key.Value, Unit: p.text(f["unit"]), Environmental: p.flag(f["environmental"])}
		t.Min, t.Max = p.bounds(f)
		if f["unit"] != nil && f["unit"].Kind == yaml.ScalarNode && (t.Unit == "" || len(t.Unit) > maxName) {
			p.fail(f["unit"], "a unit has from 1 to %d characters", maxName)
		}
		taken := func(suffix string) bool { return !p.free(e.key, t.Name+suffix) }
		if !p.name(e.key) || slices.ContainsFunc(feature.Suffixes[:], taken) {
			continue
		}
		p.Types = append(p.Types, t)
		for _, suffix := range feature.Suffixes {
			declare(t.Name+suffix, symbol{traits: traits{body: !t.Environmental}})
		}
	}
	p.variables = p.slots
	p.slots += variableCount
}

func (p *parser) bounds(f map[string]*yaml.Node) (low, high float64) {
	low, high = p.number(f["min"], math.Inf(-1)), p.number(f["max"], math.Inf(1))
	if low > high {
		p.fail(f["max"], "max is below min")
		return math.Inf(-1), math.Inf(1)
	}
	return low, high
}

func (p *parser) readParams(n *yaml.Node) {
	for _, e := range p.entries(n, "params", maxEntries) {
		p.name(e.key)
		param := Param{Name: e.key.Value, Min: math.Inf(-1), Max: math.Inf(1)}
		value := e.value
		if value.Kind == yaml.MappingNode {
			f := p.fields(value, "a param", "value!", "min", "max")
			param.Min, param.Max = p.bounds(f)
			value = f["value"]
		}
		if value != nil {
			param.Value = p.numberIn(value, min(max(0, param.Min), param.Max), param.Min, param.Max)
			param.Line, param.Column = p.within(value, 0)
		}
		p.Params = append(p.Params, param)
		p.paramSlots = append(p.paramSlots, p.newSlot())
	}
}

func (p *parser) readDerived(n *yaml.Node) {
	for _, e := range p.entries(n, "derive", maxRules) {
		value := p.compile(e.value, anyType, beforeLevel)
		name := e.key.Value
		if !p.name(e.key) || !p.free(e.key, name) {
			continue
		}
		// The definition is part of the key, so that a changed one does not inherit a baseline on another scale.
		s := &symbol{slot: p.newSlot(), key: name + "=" + value.fingerprint, typ: value.typ, traits: value.traits}
		p.names[name] = s
		p.derived = append(p.derived, derived{s.slot, value})
		p.shown = append(p.shown, namedSlot{name, s.slot})
	}
}

func (p *parser) readBaseline(n *yaml.Node) {
	f := p.fields(n, "baseline", "calibration", "memory", "daily_memory", "recent", "learn")
	p.learning = learning{
		calibration: p.duration(f["calibration"], time.Minute, 0, time.Hour),
		memory:      p.duration(f["memory"], 8*time.Hour, maxWindow, maxDuration),
		dailyMemory: p.duration(f["daily_memory"], time.Hour, maxWindow, maxDuration),
		recent:      p.duration(f["recent"], 5*time.Minute, time.Second, 24*time.Hour),
	}
	if f["learn"] != nil {
		p.learning.when = p.compile(f["learn"], condition, afterLevel)
	}
}

// stateNames has the states with a level first. A state's index is its value in an expression.
var stateNames = []string{
	string(Underload), string(Normal), string(Overload), string(Calibrating), string(Active), string(NotWorn), string(NoData),
}

const statesWithLevel = 3

func (p *parser) state(n *yaml.Node, what string, among []string) State {
	if i := p.choice(n, what, among); i >= 0 {
		return State(among[i])
	}
	return ""
}

func (p *parser) readHolds(n *yaml.Node) {
	for _, item := range p.list(n, "hold", maxRules) {
		f := p.fields(item, "a hold", "state!", "when!", "for", "linger", "reason")
		state := p.state(f["state"], "state for a hold", stateNames[statesWithLevel:])
		p.holds = append(p.holds, hold{
			state:  state,
			when:   p.compile(f["when"], condition, beforeLevel),
			after:  p.duration(f["for"], 0, 0, maxDuration),
			linger: p.duration(f["linger"], 0, 0, maxDuration),
			reason: cmp.Or(p.text(f["reason"]), stateReasons[state]),
		})
	}
}

func (p *parser) readLevel(n *yaml.Node) {
	f := p.fields(n, "level", "start", "smooth", "terms!")
	p.smooth = p.duration(f["smooth"], 0, 0, maxWindow)
	p.start = p.numberIn(f["start"], 5, minLevel, maxLevel)
	if terms := f["terms"]; terms != nil && terms.Kind == yaml.MappingNode && len(terms.Content) == 0 {
		p.fail(terms, "a level needs at least one term")
	}
	for _, e := range p.entries(f["terms"], "terms", maxRules) {
		p.name(e.key)
		t, value := term{name: e.key.Value, down: 1}, e.value
		if value.Kind == yaml.MappingNode {
			f := p.fields(value, "a term", "value!", "down", "high", "low")
			t.down = p.numberIn(f["down"], 1, 0, 1)
			t.high, t.low, value = p.text(f["high"]), p.text(f["low"]), f["value"]
		}
		t.high = cmp.Or(t.high, fmt.Sprintf("The term %q raises the level.", t.name))
		t.low = cmp.Or(t.low, fmt.Sprintf("The term %q lowers the level.", t.name))
		t.value = p.compile(value, number, beforeLevel)
		p.terms = append(p.terms, t)
	}
}

func (p *parser) readStates(n *yaml.Node) {
	states := p.fields(n, "states", string(Overload), string(Underload))
	for _, state := range []State{Overload, Underload} {
		if states[string(state)] == nil {
			continue
		}
		f := p.fields(states[string(state)], "a state", "enter!", "for", "leave")
		rule := stateRule{
			state: state,
			enter: p.compile(f["enter"], condition, afterLevel),
			after: p.duration(f["for"], 0, 0, maxDuration),
		}
		if f["leave"] != nil {
			rule.leave = p.compile(f["leave"], condition, afterLevel)
		}
		p.states = append(p.states, rule)
	}
}

func (p *parser) readNotes(n *yaml.Node) {
	for _, item := range p.list(n, "notes", maxNotes) {
		f := p.fields(item, "a note", "when!", "say!")
		p.notes = append(p.notes, note{p.compile(f["when"], condition, afterLevel), p.text(f["say"])})
	}
}

func (p *parser) interventionType(n *yaml.Node) InterventionType {
	return InterventionType(p.choice(n, "intervention", interventionNames[1:]) + 1)
}

func (p *parser) readInterventions(n *yaml.Node) {
	for _, item := range p.list(n, "interventions", maxRules) {
		f := p.fields(item, "an intervention", "when!", "offer!", "reason", "cooldown", "expires", "budget", "backoff")
		o := offer{
			when:     p.compile(f["when"], condition, afterLevel),
			reason:   p.text(f["reason"]),
			cooldown: p.duration(f["cooldown"], 20*time.Minute, 0, maxDuration),
			expires:  p.duration(f["expires"], 5*time.Minute, time.Second, 24*time.Hour),
			backoff:  p.duration(f["backoff"], 0, 0, longestBackoff),
		}
		if f["budget"] != nil {
			o.budget, o.per = p.readBudget(f["budget"])
		}
		if types := f["offer"]; types != nil && types.Kind == yaml.SequenceNode && len(types.Content) == 0 {
			p.fail(types, "offer needs at least one of %s", strings.Join(interventionNames[1:], ", "))
		}
		for _, t := range p.oneOrList(f["offer"], "offer", InterventionTypes) {
			o.types = append(o.types, p.interventionType(t))
		}
		if slices.Equal(o.types, []InterventionType{Assistance}) && (o.budget != 0 || o.backoff != 0) {
			p.fail(f["offer"], "no budget or backoff withholds Assistance; space it out with cooldown")
		}
		p.offers = append(p.offers, o)
	}
}

func (p *parser) readBudget(n *yaml.Node) (offers int, per time.Duration) {
	f := p.fields(n, "a budget", "offers!", "per!")
	count := p.numberIn(f["offers"], 1, 1, maxBudget)
	if count != math.Trunc(count) {
		p.fail(f["offers"], "%v is not a whole number of offers", count)
	}
	return int(count), p.duration(f["per"], time.Hour, time.Minute, longestBudget)
}
