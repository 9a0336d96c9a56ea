package study

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/rules"
)

var numberToken = regexp.MustCompile(`^[-+.0-9A-Za-z_]*`)

// Rewrite gives a ruleset's file with new values for some params, and with everything else as it was, comments
// and layout included. The result is UTF-8, and has been checked to hold those values.
func Rewrite(rs *rules.Ruleset, values map[string]float64) ([]byte, error) {
	lines := strings.Split(string(rs.Source()), "\n")
	// From right to left, so that a longer number does not move those still to be replaced in its line.
	for _, p := range slices.SortedFunc(slices.Values(rs.Params), func(a, b rules.Param) int { return cmp.Compare(b.Column, a.Column) }) {
		if value, ok := values[p.Name]; ok && value != p.Value {
			line := []rune(lines[p.Line-1])
			before, after := string(line[:p.Column-1]), string(line[p.Column-1:])
			lines[p.Line-1] = before + strconv.FormatFloat(value, 'f', -1, 64) + numberToken.ReplaceAllString(after, "")
		}
	}
	source := []byte(strings.Join(lines, "\n"))
	rewritten, err := rules.Parse(source)
	if err != nil || !slices.EqualFunc(rewritten.Params, rs.WithParams(values).Params, func(a, b rules.Param) bool { return a.Value == b.Value }) {
		return nil, fmt.Errorf("the params cannot be written back unless each is a plain number; set them by hand to %v", values)
	}
	return source, nil
}
