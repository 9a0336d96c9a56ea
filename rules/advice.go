package rules

import (
	"cmp"
	"strings"
	"unicode"

	"github.com/expr-lang/expr/ast"
)

// The ways round the parts of expr that rules leave out.
const (
	noLists = `a rule has no lists, but for those after "in"; write the terms out, as in a + b or max(a, b), ` +
		`and read the past with mean(hr, "5m") or quantile(hr, 0.5)`
	noText  = `a rule has no text but the names of states; compare those with == or "in"`
	noClock = "a rule cannot read the clock; use hour for the time of day, and lasted for the seconds in a state"
)

// waysRound has the advice for functions and operators, by their names.
var waysRound = func() map[string]string {
	ways := map[string]string{
		"int":      "use floor, ceil or round",
		"float":    "every number is a float already",
		"pow":      "write x ** y",
		"median":   "baseline.hr is the median of the wearer's past pulse",
		"duration": `times are seconds, as in lasted > 300; only mean takes a duration, as in mean(hr, "5m")`,
		"..":       `a range stands only after "in", as in hr in 60..100`,
		"$env":     "write a feature's name alone, and has(NAME) to tell whether it is there",
	}
	for way, names := range map[string]string{
		noLists: "all any none one map filter find findIndex findLast findLastIndex groupBy count sum reduce sort sortBy " +
			"len first last take reverse uniq concat flatten get keys values toPairs fromPairs",
		noText: "matches contains startsWith endsWith string trim trimPrefix trimSuffix upper lower split splitAfter " +
			"replace repeat join indexOf lastIndexOf hasPrefix hasSuffix type toJSON fromJSON toBase64 fromBase64",
		noClock:                                 "now date timezone",
		"a rule has no bits; use and, or and %": "bitand bitor bitxor bitnand bitnot bitshl bitshr bitushr",
	} {
		for _, name := range strings.Fields(names) {
			ways[name] = way
		}
	}
	return ways
}()

// leftOut refuses a part of expr that rules do not have.
func (c *compiler) leftOut(at ast.Node, name string) operand {
	what, way := name, waysRound[name]
	switch at.(type) {
	case *ast.ArrayNode, *ast.SliceNode:
		what, way = "a list", noLists
	case *ast.MapNode:
		what, way = "a map", `choose with a condition, as in state == "overload" ? 2 : 1`
	case *ast.SequenceNode:
		what, way = "a sequence", "only let may stand before a semicolon, as in let x = hr - 60; x * x"
	case *ast.ChainNode:
		what, way = `"?."`, "write a plain dot, since whatever is computed from a missing input is missing"
	}
	return c.refuse(at, "%s is part of expr but not allowed in a rule: %s", cmp.Or(what, "this"),
		cmp.Or(way, "a rule holds only numbers, conditions and calls of "+strings.Join(functionNames(), ", ")))
}

// warnOfFallback warns where "??" follows arithmetic without brackets. It then takes the last operand alone, and
// the writer will have meant the whole. The tree does not keep brackets, so this reads the text.
func (c *compiler) warnOfFallback(n *ast.BinaryNode) {
	before := []rune(strings.TrimSpace(string(c.text[:min(n.Location().From, len(c.text))])))
	start := len(before)
	for depth := 0; start > 0; start-- {
		if r := before[start-1]; r == ')' || r == ']' {
			depth++
		} else if depth > 0 && (r == '(' || r == '[') {
			depth--
		} else if depth == 0 && r != '.' && r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			break
		}
	}
	rest := strings.TrimSpace(string(before[:start]))
	if rest == "" || !strings.Contains("+-*/%^", rest[len(rest)-1:]) || len(c.Warnings) >= maxErrors {
		return
	}
	line, column := c.within(c.node, n.Location().From)
	operand := string(before[start:])
	c.Warnings = append(c.Warnings, Error{line, column, `"??" binds tighter than arithmetic, so it stands in for ` + operand +
		" alone; write (" + operand + " ?? " + n.Right.String() + ") if that is meant, or else put brackets around all that is before it"})
}
