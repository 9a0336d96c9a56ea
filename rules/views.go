package rules

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/expr-lang/expr/ast"
)

// tracked is a feature or derived value whose past the rules read. A view that they do not read has slot 0.
type tracked struct {
	// key names it across rulesets.
	key                    string
	slot                   int
	spread, recent, learnt int
	// quantiles has the median too, where the rules read baseline.NAME.
	quantiles []quantile
	daily     bool
}

// quantile is a view whose share is a constant or a param.
type quantile struct {
	slot  int
	share code
}

// hasBaseline reports whether the rules read more of its past than the recent mean.
func (t *tracked) hasBaseline() bool { return len(t.quantiles) > 0 || t.spread != 0 || t.learnt != 0 }

// viewFunctions gives an example of each function that reads a value's past.
var viewFunctions = map[string]string{
	"quantile": "quantile(hr, 0.25)", "mean": `mean(movement, "30m")`, "learnt": "learnt(hr)",
}

// viewSlot returns the slot of the view that decisions show under a name, and whether it is new.
func (p *parser) viewSlot(name string) (slot int, isNew bool) {
	if i := slices.IndexFunc(p.shown, func(s namedSlot) bool { return s.name == name }); i >= 0 {
		return p.shown[i].slot, false
	}
	p.shown = append(p.shown, namedSlot{name, p.newSlot()})
	return p.slots - 1, true
}

// track has a symbol's past kept from now on. The result is valid until the next call.
func (p *parser) track(s *symbol) *tracked {
	i := slices.IndexFunc(p.tracked, func(t tracked) bool { return t.slot == s.slot })
	if i < 0 {
		i = len(p.tracked)
		p.tracked = append(p.tracked, tracked{key: s.key, slot: s.slot, daily: s.daily})
	}
	return &p.tracked[i]
}

// subject finds the value whose past is read. It returns nil after noting a fault.
func (c *compiler) subject(at ast.Node, name string) *symbol {
	s := c.names[name]
	switch {
	case c.local(name) != nil:
		c.refuse(at, "%q comes from let, and has no past; name it under derive instead", name)
		return nil
	case name == variableNames[levelVariable] && c.stage == afterLevel:
		return &symbol{slot: c.variables + levelVariable, key: name}
	case name == variableNames[levelVariable]:
		c.refuse(at, notKnownYet, name)
	case s == nil:
		c.refuse(at, "%s", unknown("feature", name, c.symbolNames()))
	default:
		c.result.include(s.traits)
	}
	return s
}

// groupView compiles baseline.NAME, spread.NAME and recent.NAME.
func (c *compiler) groupView(group string, name *ast.StringNode) operand {
	s := c.subject(name, name.Value)
	if s == nil {
		return operand{}
	}
	slot, isNew := c.viewSlot(group + "." + name.Value)
	switch t := c.track(s); {
	case group == "spread":
		t.spread = slot
	case group == "recent":
		t.recent = slot
	case isNew:
		t.quantiles = append(t.quantiles, quantile{slot, constant(0.5)})
	}
	return operand{number, load(slot)}
}

// functionView compiles a call of one of viewFunctions.
func (c *compiler) functionView(at ast.Node, function string, arguments []ast.Node) operand {
	example := viewFunctions[function]
	if len(arguments) != 1+strings.Count(example, ",") {
		return c.refuse(at, "%s is written as in %s", function, example)
	}
	name, ok := arguments[0].(*ast.IdentifierNode)
	if !ok {
		return c.refuse(at, "%s reads the past of a name, as in %s; give this value a name under derive", function, example)
	}
	s := c.subject(name, name.Value)
	switch {
	case s == nil:
		return operand{}
	case function == "mean":
		return c.meanView(name.Value, s, arguments[1])
	case function == "quantile":
		return c.quantileView(name.Value, s, arguments[1])
	}
	slot, _ := c.viewSlot("learnt(" + name.Value + ")")
	c.track(s).learnt = slot
	return operand{number, load(slot)}
}

func (c *compiler) quantileView(name string, s *symbol, share ast.Node) operand {
	var fixed bool
	switch n := share.(type) {
	case *ast.FloatNode:
		fixed = n.Value <= 1
	case *ast.IntegerNode:
		fixed = n.Value <= 1
	case *ast.MemberNode:
		fixed = n.Node.String() == "params"
	}
	if !fixed {
		return c.refuse(share, "the share of a quantile is a number from 0 to 1, or a param")
	}
	run := c.expect(share, number)
	slot, isNew := c.viewSlot(fmt.Sprintf("quantile(%s, %s)", name, share))
	t := c.track(s)
	if isNew {
		if t.quantiles = append(t.quantiles, quantile{slot, run}); len(t.quantiles) > maxQuantiles {
			return c.refuse(share, "the rules read more than %d quantiles of %s", maxQuantiles, name)
		}
	}
	return operand{number, load(slot)}
}

func (c *compiler) meanView(name string, s *symbol, span ast.Node) operand {
	if call, ok := span.(*ast.BuiltinNode); ok && call.Name == "duration" && len(call.Arguments) == 1 {
		span = call.Arguments[0]
	}
	var d time.Duration
	text, ok := span.(*ast.StringNode)
	if ok {
		d, _ = parseDuration(text.Value) // What is no duration is 0, and so out of range.
	}
	if d < c.Step || d > longestMean {
		return c.refuse(span, `the span of a mean is a duration in quotes, such as "30m", from the step of %v up to %v; `+
			"for the mean of two numbers write (a + b) / 2", c.Step, longestMean)
	}
	slot, isNew := c.viewSlot(fmt.Sprintf("mean(%s, %s)", name, strings.Join(strings.Fields(text.Value), "")))
	if isNew {
		step := max(1, seconds(c.Step))
		part := ((seconds(d)-1)/(meanParts*step) + 1) * step
		c.means = append(c.means, mean{fmt.Sprintf("%s/%d/%d", s.key, seconds(d), part), s.slot, slot, seconds(d), part})
		if len(c.means) > maxRules {
			return c.refuse(span, "the rules read more than %d means", maxRules)
		}
	}
	return operand{number, load(slot)}
}
