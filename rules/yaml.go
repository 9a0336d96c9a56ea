package rules

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// reader takes typed values from a YAML tree. It notes each fault and carries on, so that all are found at once.
// Every method takes a nil node for a key that was not given.
type reader struct {
	lines  []string
	errors Errors
}

func (r *reader) failAt(line, column int, message string) {
	if len(r.errors) < maxErrors {
		r.errors = append(r.errors, Error{line, column, message})
	}
}

func (r *reader) fail(n *yaml.Node, format string, args ...any) {
	r.failAt(n.Line, n.Column, fmt.Sprintf(format, args...))
}

// full reports that no more faults will be noted, so that looking for them can stop.
func (r *reader) full() bool { return len(r.errors) >= maxErrors }

var yamlFault = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)

// document parses the text, and gives nil if it is not one YAML document.
func (r *reader) document(text string) *yaml.Node {
	r.lines = strings.Split(text, "\n")
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root *yaml.Node
	for {
		var doc yaml.Node
		err := decoder.Decode(&doc)
		switch {
		case errors.Is(err, io.EOF):
			if root == nil {
				r.failAt(1, 1, "the rule file is empty; `transsafe rules default` prints one to start from")
			}
			return root
		case err != nil:
			r.syntaxFault(err)
			return nil
		case len(doc.Content) == 0 || isNull(doc.Content[0]):
		case root != nil:
			r.fail(doc.Content[0], "a rule file holds one YAML document, and a second one starts here")
			return nil
		default:
			root = doc.Content[0]
		}
	}
}

func (r *reader) syntaxFault(err error) {
	line, message := 1, err.Error()
	if m := yamlFault.FindStringSubmatch(message); m != nil {
		line, _ = strconv.Atoi(m[1])
		message = m[2]
		// The library counts from 0 for these faults, and from 1 for the rest.
		if strings.HasPrefix(message, "did not find expected") && !strings.Contains(message, "':'") {
			line++
		}
	}
	line = min(max(line, 1), len(r.lines))
	for i := line - 1; i < min(line+1, len(r.lines)); i++ {
		text := r.lines[i]
		if at := strings.IndexByte(text, '\t'); at >= 0 && strings.TrimSpace(text[:at]) == "" {
			r.failAt(i+1, at+1, "this line is indented with a tab; YAML needs spaces")
			return
		}
	}
	text := r.lines[line-1]
	r.failAt(line, len(text)-len(strings.TrimLeft(text, " "))+1, "not valid YAML: "+message+
		`; check the indentation, and quote a value that holds ": " or, between braces, a comma or a question mark`)
}

func isNull(n *yaml.Node) bool { return n == nil || n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

type entry struct{ key, value *yaml.Node }

// entries reads a mapping whose keys are the author's choice.
func (r *reader) entries(n *yaml.Node, what string, limit int) []entry {
	if isNull(n) || r.full() {
		return nil
	}
	if n.Kind != yaml.MappingNode {
		r.fail(n, "%s must be a mapping, such as {name: value}", what)
		return nil
	}
	if len(n.Content)/2 > limit {
		r.fail(n, "%s has %d entries, and the limit is %d", what, len(n.Content)/2, limit)
		return nil
	}
	var found []entry
	for i := 0; i+1 < len(n.Content); i += 2 {
		key := resolved(n.Content[i])
		first := slices.IndexFunc(found, func(e entry) bool { return strings.EqualFold(e.key.Value, key.Value) })
		switch value := resolved(n.Content[i+1]); {
		case first >= 0:
			r.fail(key, "%.60q is given twice; the first is on line %d", key.Value, found[first].key.Line)
		case n.Style&yaml.FlowStyle != 0 && i > 0 && isNull(value) && value.Value == "" && !r.hasColonAfter(key):
			r.fail(key, "%.60q has no value; between braces a comma ends a value, so quote one that holds a comma, "+
				"and write decimals with a point", key.Value)
		default:
			found = append(found, entry{key, value})
		}
	}
	return found
}

func (r *reader) hasColonAfter(key *yaml.Node) bool {
	return key.Line <= len(r.lines) && strings.Contains(r.lines[key.Line-1], key.Value+":")
}

// fields reads a mapping with fixed keys, in any letter case. A key that ends in "!" is required.
func (r *reader) fields(n *yaml.Node, what string, keys ...string) map[string]*yaml.Node {
	known := make([]string, len(keys))
	for i, k := range keys {
		known[i] = strings.TrimSuffix(k, "!")
	}
	found, misspelt := map[string]*yaml.Node{}, map[string]bool{}
	for _, e := range r.entries(n, what, maxEntries) {
		if key := strings.ToLower(e.key.Value); !slices.Contains(known, key) {
			r.fail(e.key, "%s", unknown("key", e.key.Value, known))
			misspelt[nearest(key, known)] = true
		} else if !isNull(e.value) {
			found[key] = e.value
		}
	}
	for i, key := range known {
		if key != keys[i] && found[key] == nil && !misspelt[key] && n != nil && (n.Kind == yaml.MappingNode || isNull(n)) {
			r.fail(n, "%s needs %q", what, key)
		}
	}
	return found
}

func (r *reader) list(n *yaml.Node, what string, limit int) []*yaml.Node {
	if n == nil || r.full() {
		return nil
	}
	if n.Kind != yaml.SequenceNode {
		r.fail(n, "%s must be a list, with a dash before each entry", what)
		return nil
	}
	if len(n.Content) > limit {
		r.fail(n, "%s has %d entries, and the limit is %d", what, len(n.Content), limit)
		return nil
	}
	items := make([]*yaml.Node, len(n.Content))
	for i, item := range n.Content {
		items[i] = resolved(item)
	}
	return items
}

// oneOrList reads a list whose brackets may be left out when it has one entry.
func (r *reader) oneOrList(n *yaml.Node, what string, limit int) []*yaml.Node {
	if n != nil && n.Kind == yaml.ScalarNode {
		return []*yaml.Node{n}
	}
	return r.list(n, what, limit)
}

func (r *reader) scalar(n *yaml.Node, expected string) bool {
	if n != nil && n.Kind != yaml.ScalarNode {
		r.fail(n, "expected %s, not a list or a mapping", expected)
		return false
	}
	return n != nil
}

func (r *reader) text(n *yaml.Node) string {
	if !r.scalar(n, "text") {
		return ""
	}
	if len(n.Value) > maxText {
		r.fail(n, "this text has %d bytes, and the limit is %d", len(n.Value), maxText)
		return ""
	}
	if strings.ContainsFunc(n.Value, func(c rune) bool { return unicode.IsControl(c) && !unicode.IsSpace(c) }) {
		r.fail(n, "this text holds a control character")
		return ""
	}
	return strings.Join(strings.Fields(n.Value), " ")
}

func (r *reader) flag(n *yaml.Node) bool {
	var value bool
	if r.scalar(n, "true or false") && n.Decode(&value) != nil {
		r.fail(n, "expected true or false, not %.60q", n.Value)
	}
	return value
}

var thousandsOrDecimal = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)

func (r *reader) number(n *yaml.Node, otherwise float64) float64 {
	if !r.scalar(n, "a number") {
		return otherwise
	}
	if thousandsOrDecimal.MatchString(n.Value) {
		r.fail(n, "the comma in %s could mark thousands or decimals; leave it out, or write a point", n.Value)
		return otherwise
	}
	value, err := strconv.ParseFloat(strings.NewReplacer(",", ".", "\u2212", "-").Replace(strings.TrimSpace(n.Value)), 64)
	if err != nil || !finite(value) {
		r.fail(n, "expected a number, not %.60q", n.Value)
		return otherwise
	}
	return value
}

func (r *reader) numberIn(n *yaml.Node, otherwise, low, high float64) float64 {
	value := r.number(n, otherwise)
	if value < low || value > high {
		r.fail(n, "%v is out of range: it must be from %v to %v", value, low, high)
		return otherwise
	}
	return value
}

var longUnits = strings.NewReplacer(
	" ", "", ",", ".", "seconds", "s", "second", "s", "sec", "s", "minutes", "m", "minute", "m", "min", "m",
	"hours", "h", "hour", "h",
)

func parseDuration(text string) (time.Duration, error) {
	return time.ParseDuration(longUnits.Replace(strings.ToLower(text)))
}

func (r *reader) duration(n *yaml.Node, otherwise, low, high time.Duration) time.Duration {
	if !r.scalar(n, "a duration") {
		return otherwise
	}
	d, err := parseDuration(n.Value)
	switch {
	case err != nil:
		r.fail(n, "expected a duration with its unit, such as 30s, 5m or 2h, not %.60q", n.Value)
	case d < low || d > high:
		r.fail(n, "%s is out of range: it must be from %v to %v", n.Value, low, high)
	default:
		return d
	}
	return otherwise
}

// choice reads one of some words, in any letter case, and gives its index or -1.
func (r *reader) choice(n *yaml.Node, what string, words []string) int {
	if !r.scalar(n, "a word") {
		return -1
	}
	i := slices.IndexFunc(words, func(w string) bool { return strings.EqualFold(w, n.Value) })
	if i < 0 {
		r.fail(n, "%s", unknown(what, n.Value, words))
	}
	return i
}

// tagged reports whether a value starts with "!". The library drops a lone one without a trace, which would turn a
// condition into its opposite.
func (r *reader) tagged(n *yaml.Node) bool {
	line := []rune(r.lines[min(n.Line, len(r.lines))-1])
	return n.Style&yaml.TaggedStyle != 0 || n.Column <= len(line) && line[n.Column-1] == '!'
}

// within gives the place in the file of a character of a scalar's value. YAML may have folded lines and dropped
// indentation, so it counts only characters that are not space.
func (r *reader) within(n *yaml.Node, offset int) (line, column int) {
	value := []rune(n.Value)
	offset = max(0, min(offset, len([]rune(strings.TrimRightFunc(n.Value, unicode.IsSpace)))-1))
	line, column = n.Line, n.Column
	switch {
	case n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		line, column = line+1, 1
	case n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		column++
	}
	for next := 0; line <= len(r.lines); line, column = line+1, 1 {
		for text := []rune(r.lines[line-1]); column <= len(text); column++ {
			for next < len(value) && unicode.IsSpace(value[next]) {
				next++
			}
			if next < len(value) && text[column-1] == value[next] {
				if next >= offset {
					return line, column
				}
				next++
			}
		}
	}
	return n.Line, n.Column
}
