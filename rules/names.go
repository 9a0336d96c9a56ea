package rules

import (
	"maps"
	"slices"

	"github.com/expr-lang/expr/ast"
)

// traits say what a value rests on, through all that it reads.
type traits struct {
	// body is set if it reads a signal of the person, and daily if it reads a daily feature.
	body, daily bool
}

func (t *traits) include(other traits) {
	t.body, t.daily = t.body || other.body, t.daily || other.daily
}

// symbol is a feature or a derived value.
type symbol struct {
	slot int
	key  string
	typ  valueType
	traits
}

var (
	variableNames = [variableCount]string{levelVariable: "level", stateVariable: "state", lastedVariable: "lasted", alertsVariable: "alerts"}
	groupNames    = []string{"params", "baseline", "spread", "recent"}
)

func (p *parser) newSlot() int {
	p.slots++
	return p.slots - 1
}

func (p *parser) symbolNames() []string { return slices.Sorted(maps.Keys(p.names)) }

const notKnownYet = "%q is not known yet here: only states, notes, interventions and learn can read it"

// local returns the innermost let of a name, or nil.
func (c *compiler) local(name string) *symbol {
	for i := len(c.locals) - 1; i >= 0; i-- {
		if c.locals[i].key == name {
			return &c.locals[i]
		}
	}
	return nil
}

func (c *compiler) let(n *ast.VariableDeclaratorNode) operand {
	value, slot := c.operand(n.Value), c.newSlot()
	c.locals = append(c.locals, symbol{slot: slot, key: n.Name, typ: value.typ})
	body := c.operand(n.Expr)
	c.locals = c.locals[:len(c.locals)-1]
	return operand{body.typ, binding(slot, value.run, body.run)}
}

func (c *compiler) identifier(n *ast.IdentifierNode) operand {
	if s := c.local(n.Value); s != nil {
		return operand{s.typ, load(s.slot)}
	}
	if s := c.names[n.Value]; s != nil {
		c.result.include(s.traits)
		return operand{s.typ, load(s.slot)}
	}
	switch v := slices.Index(variableNames[:], n.Value); {
	case v >= 0 && c.stage == beforeLevel:
		return c.refuse(n, notKnownYet, n.Value)
	case v == stateVariable:
		return operand{stateName, load(c.variables + v)}
	case v >= 0:
		return operand{number, load(c.variables + v)}
	case n.Value == "$env":
		return c.leftOut(n, n.Value)
	case slices.Contains(groupNames, n.Value):
		return c.refuse(n, "%s needs a name after it, as in %[1]s.NAME", n.Value)
	case slices.Contains(stateNames, n.Value):
		return c.refuse(n, "a state is written in quotes: %q", n.Value)
	case slices.ContainsFunc(c.Params, func(p Param) bool { return p.Name == n.Value }):
		return c.refuse(n, "%s", unknown("name", n.Value, nil)+`; did you mean "params.`+n.Value+`"?`)
	}
	return c.refuse(n, "%s", unknown("name", n.Value, append(c.symbolNames(), variableNames[:]...)))
}

func (c *compiler) member(n *ast.MemberNode) operand {
	group, isName := n.Node.(*ast.IdentifierNode)
	property, isText := n.Property.(*ast.StringNode)
	switch {
	case !isName || !isText || n.Optional:
		return c.refuse(n, "only params, baseline, spread and recent have parts, as in baseline.hr")
	case group.Value == "$env":
		return c.leftOut(group, group.Value)
	case !slices.Contains(groupNames, group.Value):
		return c.refuse(group, "%s", unknown("name before the dot", group.Value, groupNames))
	case group.Value == "params":
		return c.param(property)
	}
	return c.groupView(group.Value, property)
}

func (c *compiler) param(name *ast.StringNode) operand {
	var known []string
	for i, p := range c.Params {
		if p.Name == name.Value {
			return operand{number, load(c.paramSlots[i])}
		}
		known = append(known, p.Name)
	}
	return c.refuse(name, "%s", unknown("param", name.Value, known))
}
