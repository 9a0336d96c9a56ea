package rules

import (
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	exprparser "github.com/expr-lang/expr/parser"
	"go.yaml.in/yaml/v3"
)

// expression is a compiled formula or condition.
//
// expr parses it, and its tree is compiled here to closures over float64. expr's own machine boxes every number,
// and has no notion of a missing input. Only the nodes and functions named in this file compile, so an expression
// cannot loop, read the clock or reach outside.
type expression struct {
	operand
	traits
	// fingerprint is the same for two spellings of one expression.
	fingerprint string
}

type valueType int

const (
	// anyType fits everywhere. What has been reported as wrong has it, so that one fault gives one error.
	anyType valueType = iota
	number
	condition
	stateName
)

func (t valueType) String() string {
	return [...]string{"an expression", "a number", "a condition, such as hr > 100", "a state"}[t]
}

// stage says whether the level and the state are known by the time that an expression runs.
type stage bool

const (
	beforeLevel stage = false
	afterLevel  stage = true
)

type operand struct {
	typ valueType
	run code
}

type compiler struct {
	*parser
	node   *yaml.Node
	text   []rune
	locals []symbol
	stage  stage
	result *expression
}

// typographic undoes a word processor's replacements, character for character.
var typographic = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "‘", "'", "’", "'", "\u2212", "-", "–", "-", "×", "*")

// compile never gives nil, but its result may run only if no fault was noted.
func (p *parser) compile(n *yaml.Node, want valueType, at stage) *expression {
	c := compiler{parser: p, node: n, stage: at, result: &expression{}}
	if p.full() || !p.scalar(n, "an expression") {
		return c.result
	}
	switch {
	case p.tagged(n):
		p.fail(n, `YAML reads a leading "!" as a tag; write "not", or put the expression in quotes`)
	case isNull(n) || strings.TrimSpace(n.Value) == "":
		p.fail(n, "expected %s, and found nothing", want)
	case len(n.Value) > maxExpression:
		p.fail(n, "this expression has %d bytes, and the limit is %d; split it with derive", len(n.Value), maxExpression)
	default:
		c.text = []rune(typographic.Replace(n.Value))
		tree, err := exprparser.Parse(string(c.text))
		if err != nil {
			c.syntaxError(err)
			break
		}
		c.result.operand = c.typed(tree.Node, want)
		c.result.fingerprint = strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(tree.Node.String()))), 36)
	}
	return c.result
}

func (c *compiler) syntaxError(err error) {
	offset, message := 0, err.Error()
	if fault := (*file.Error)(nil); errors.As(err, &fault) {
		offset, message = fault.From, fault.Message
	}
	switch {
	case strings.Contains(message, "EOF"):
		offset, message = len(c.node.Value), "the expression ends too early: an operand or a closing bracket is missing"
	case strings.Contains(message, `Operator("=")`):
		message = `"=" does not compare; write "=="`
	case strings.Contains(message, "coalesce expressions"):
		message = `put brackets around "??" and its two sides, as in (movement ?? 0) * 2`
	case strings.Contains(message, `Operator(",")`):
		message = "unexpected comma; write decimals with a point"
	}
	line, column := c.within(c.node, offset)
	c.failAt(line, column, message)
}

func (c *compiler) refuse(at ast.Node, format string, args ...any) operand {
	line, column := c.within(c.node, at.Location().From)
	c.failAt(line, column, fmt.Sprintf(format, args...))
	return operand{}
}

func (c *compiler) expect(n ast.Node, want valueType) code { return c.typed(n, want).run }

func (c *compiler) typed(n ast.Node, want valueType) operand {
	got := c.operand(n)
	if got.typ != want && got.typ != anyType && want != anyType {
		c.refuse(n, "expected %s, but this is %s", want, strings.Split(got.typ.String(), ",")[0])
	}
	return got
}

func (c *compiler) operand(node ast.Node) operand {
	if c.full() {
		return operand{}
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return operand{number, constant(float64(n.Value))}
	case *ast.FloatNode:
		return operand{number, constant(n.Value)}
	case *ast.BoolNode:
		return operand{condition, constant(truth(n.Value))}
	case *ast.StringNode:
		if i := slices.Index(stateNames[:statesWithLevel], n.Value); i >= 0 {
			return operand{stateName, constant(float64(i))}
		}
		if slices.Contains(stateNames, n.Value) {
			return c.refuse(n, "no rule runs in the state %q, which has no level", n.Value)
		}
		return c.refuse(n, "%s", unknown("state", n.Value, stateNames[:statesWithLevel]))
	case *ast.IdentifierNode:
		return c.identifier(n)
	case *ast.MemberNode:
		return c.member(n)
	case *ast.UnaryNode:
		return c.unary(n)
	case *ast.BinaryNode:
		return c.binary(n)
	case *ast.ConditionalNode:
		return c.conditional(n)
	case *ast.VariableDeclaratorNode:
		return c.let(n)
	case *ast.BuiltinNode:
		return c.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.call(name, name.Value, n.Arguments)
		}
	case *ast.NilNode:
		return c.refuse(n, "nil is not a value here; it stands only as a branch, as in worn == 1 ? eda : nil, or in x != nil")
	}
	return c.leftOut(node, "")
}

func isNil(n ast.Node) bool {
	_, ok := n.(*ast.NilNode)
	return ok
}

// conditional takes nil in either branch, for a value that is missing there.
func (c *compiler) conditional(n *ast.ConditionalNode) operand {
	test := c.expect(n.Cond, condition)
	if isNil(n.Exp1) {
		no := c.operand(n.Exp2)
		return operand{no.typ, choose(test, constant(missing), no.run)}
	}
	yes, no := c.operand(n.Exp1), constant(missing)
	if !isNil(n.Exp2) {
		no = c.expect(n.Exp2, yes.typ)
	}
	return operand{yes.typ, choose(test, yes.run, no)}
}

func (c *compiler) unary(n *ast.UnaryNode) operand {
	switch n.Operator {
	case "-":
		return operand{number, arithmetic("-", constant(0), c.expect(n.Node, number))}
	case "+":
		return operand{number, c.expect(n.Node, number)}
	}
	return operand{condition, negation(c.expect(n.Node, condition))}
}

func (c *compiler) binary(n *ast.BinaryNode) operand {
	switch op := n.Operator; op {
	case "+", "-", "*", "/", "%", "**", "^":
		return operand{number, arithmetic(op, c.expect(n.Left, number), c.expect(n.Right, number))}
	case "<", "<=", ">", ">=":
		return operand{condition, comparison(op, c.expect(n.Left, number), c.expect(n.Right, number))}
	case "==", "!=":
		left := c.operand(n.Left)
		if isNil(n.Right) {
			return operand{condition, comparison(op, presence(left.run), constant(0))}
		}
		return operand{condition, comparison(op, left.run, c.expect(n.Right, left.typ))}
	case "and", "&&":
		return operand{condition, junction(0, c.expect(n.Left, condition), c.expect(n.Right, condition))}
	case "or", "||":
		return operand{condition, junction(1, c.expect(n.Left, condition), c.expect(n.Right, condition))}
	case "??":
		c.warnOfFallback(n)
		left := c.operand(n.Left)
		return operand{left.typ, fallback(left.run, c.expect(n.Right, left.typ))}
	case "in":
		if list, ok := n.Right.(*ast.ArrayNode); ok {
			left := c.operand(n.Left)
			var items []code
			for _, item := range list.Nodes {
				items = append(items, c.expect(item, left.typ))
			}
			return operand{condition, membership(left.run, items)}
		}
		if ends, ok := n.Right.(*ast.BinaryNode); ok && ends.Operator == ".." {
			return operand{condition, between(c.expect(n.Left, number), c.expect(ends.Left, number), c.expect(ends.Right, number))}
		}
		return c.refuse(n, `"in" needs a list or a range, as in state in ["overload", "underload"] or hr in 60..100`)
	}
	return c.leftOut(n, n.Operator)
}

func functionNames() []string {
	names := append(slices.Collect(maps.Keys(functions)), "clamp", "has", "max", "min")
	names = slices.AppendSeq(names, maps.Keys(viewFunctions))
	slices.Sort(names)
	return names
}

func (c *compiler) call(at ast.Node, name string, arguments []ast.Node) operand {
	switch {
	case viewFunctions[name] != "":
		return c.functionView(at, name, arguments)
	case waysRound[name] != "":
		return c.leftOut(at, name)
	case !slices.Contains(functionNames(), name):
		return c.refuse(at, "%s", unknown("function", name, functionNames()))
	}
	var args []code
	for _, a := range arguments {
		args = append(args, c.expect(a, number))
	}
	switch name {
	case "min", "max":
		if len(args) < 2 {
			return c.refuse(at, "%s takes two numbers or more", name)
		}
		run := args[0]
		for _, next := range args[1:] {
			run = arithmetic(name, run, next)
		}
		return operand{number, run}
	case "clamp":
		if len(args) != 3 {
			return c.refuse(at, "clamp takes three numbers: the value, the lowest and the highest")
		}
		return operand{number, arithmetic("min", arithmetic("max", args[0], args[1]), args[2])}
	}
	if len(args) != 1 {
		return c.refuse(at, "%s takes one number", name)
	}
	if name == "has" {
		return operand{condition, presence(args[0])}
	}
	return operand{number, apply(functions[name], args[0])}
}
