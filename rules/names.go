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
	variableNames = [variableCount]string{levelVariable: "level", stateVariable: "state", lastedVariable: "lasted"}
	groupNames    = []string{"params", "baseline", "spread", "recent"}
)

func (p *parser) newSlot() int {
	p.slots++
	return p.slots - 1
}

func (p *parser) symbolNames() []string { return slices.Sorted(maps.Keys(p.names)) }

func (c *compiler) identifier(n *ast.IdentifierNode) operand {
	if s := c.names[n.Value]; s != nil {
		c.result.include(s.traits)
		return operand{s.typ, load(s.slot)}
	}
	switch v := slices.Index(variableNames[:], n.Value); {
	case v >= 0 && c.stage == beforeLevel:
		return c.refuse(n, "%q is not known yet here: only states, notes, interventions and learn can read it", n.Value)
	case v == stateVariable:
		return operand{stateName, load(c.variables + v)}
	case v >= 0:
		return operand{number, load(c.variables + v)}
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
	case !slices.Contains(groupNames, group.Value):
		return c.refuse(group, "%s", unknown("name before the dot", group.Value, groupNames))
	case group.Value == "params":
		return c.param(property)
	}
	s := c.names[property.Value]
	if s == nil {
		return c.refuse(property, "%s", unknown("feature", property.Value, c.symbolNames()))
	}
	c.result.include(s.traits)
	return operand{number, load(c.view(group.Value, property.Value, s))}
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

// view gives the slot of a symbol's baseline, spread or recent mean, and has that tracked from now on.
func (p *parser) view(group, name string, s *symbol) int {
	i := slices.IndexFunc(p.tracked, func(t tracked) bool { return t.slot == s.slot })
	if i < 0 {
		i = len(p.tracked)
		p.tracked = append(p.tracked, tracked{key: s.key, slot: s.slot, daily: s.daily})
	}
	slot := &p.tracked[i].recent
	switch group {
	case "baseline":
		slot = &p.tracked[i].baseline
	case "spread":
		slot = &p.tracked[i].spread
	}
	if *slot == 0 {
		*slot = p.newSlot()
		p.shown = append(p.shown, namedSlot{group + "." + name, *slot})
	}
	return *slot
}
