package textfile

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// ErrAmbiguous is wrapped by the error for a number or a date that can be read in two ways. A reader stops at
// it, whereas it may pass over a cell that is plainly no number.
var ErrAmbiguous = errors.New("is ambiguous")

// Numbers reads the numbers of one file, with a decimal point or comma and with or without thousands marks.
// Only the form 1,234 or 1.234 needs to know which of them the file uses.
type Numbers struct {
	sawPoint, sawComma bool
	told               bool
	commasSeparate     bool
}

// NewNumbers starts with what the options say.
func NewNumbers(opts Options) Numbers {
	return Numbers{sawPoint: opts.Decimal == "point", sawComma: opts.Decimal == "comma", told: opts.Decimal != ""}
}

// Learn notes the decimal mark of the cells that show it beyond doubt.
func (n *Numbers) Learn(cells []string) {
	if n.told {
		return
	}
	for _, cell := range cells {
		if _, point, ok := plainNumber(cell); ok {
			n.sawPoint = n.sawPoint || point == decimalPoint
		} else if strings.ContainsAny(cell, ".,") && !strings.Contains(cell, ":") {
			_, withPoint := readNumber(cell, '.')
			_, withComma := readNumber(cell, ',')
			n.sawPoint = n.sawPoint || withPoint && !withComma
			n.sawComma = n.sawComma || withComma && !withPoint
		}
	}
}

// Parse reads a finite number. Where the text has two readings and the file has not shown its decimal mark,
// the one that plausible accepts is taken; plausible may be nil.
func (n *Numbers) Parse(text string, plausible func(float64) bool) (float64, error) {
	usesPoint, usesComma := n.sawPoint && !n.sawComma, n.sawComma && !n.sawPoint
	if value, point, ok := plainNumber(text); ok && (point != eitherPoint || usesPoint) {
		return value, nil
	}
	point, withPoint := readNumber(text, '.')
	comma, withComma := readNumber(text, ',')
	switch {
	case !withPoint && !withComma:
		return 0, fmt.Errorf("%s is not a number", Quote(text))
	case !withPoint, withComma && usesComma:
		return comma, nil
	case !withComma, point == comma, usesPoint, n.commasSeparate && !strings.Contains(text, ","):
		return point, nil
	case plausible != nil && !plausible(comma):
		return point, nil
	case plausible != nil && !plausible(point):
		return comma, nil
	}
	return 0, fmt.Errorf("%s %w: it is %v with --decimal point and %v with --decimal comma", Quote(text), ErrAmbiguous, point, comma)
}

// What the point in a plain number can be.
const (
	noPoint = iota
	decimalPoint
	eitherPoint // a decimal point or a thousands mark
)

// plainNumber is the quick way for digits with a sign and a point.
func plainNumber(text string) (value float64, point int, ok bool) {
	digits, negative := strings.CutPrefix(text, "-")
	if len(digits) == 0 || len(digits) > 64 || digits == "." {
		return 0, 0, false
	}
	whole, decimals := int64(0), 0
	for i := range len(digits) {
		switch c := digits[i]; {
		case c >= '0' && c <= '9':
			whole = whole*10 + int64(c-'0')
		case c == '.' && point == noPoint:
			point, decimals = decimalPoint, len(digits)-i-1
			if decimals == 3 && i >= 1 && i <= 3 && digits[0] != '0' {
				point = eitherPoint
			}
		default:
			return 0, 0, false
		}
	}
	// The division is exact only while both its terms are.
	if len(digits) > 18 || whole > 1<<53 {
		value, err := strconv.ParseFloat(text, 64)
		return value, point, err == nil
	}
	value = float64(whole) / math.Pow10(decimals)
	if negative {
		value = -value
	}
	return value, point, true
}

var thousandsMarks = strings.NewReplacer(",", "_", ".", "_", " ", "_", "\u00a0", "_", "\u202f", "_", "'", "_", "’", "_")

// readNumber reads text with the given decimal mark. Any other mark must stand between groups of three digits.
func readNumber(text string, mark byte) (float64, bool) {
	if len(text) > 64 || strings.ContainsAny(text, "_xX") {
		return 0, false
	}
	text = strings.Replace(strings.TrimPrefix(width.Fold.String(text), "'"), "\u2212", "-", 1)
	whole, fraction, hasFraction := strings.Cut(text, string(mark))
	if groups := strings.Split(thousandsMarks.Replace(whole), "_"); len(groups) > 1 {
		first := strings.TrimLeft(groups[0], "+-")
		if len(first) == 0 || len(first) > 3 || first[0] == '0' {
			return 0, false
		}
		for _, group := range groups[1:] {
			if len(group) != 3 || strings.Trim(group, "0123456789") != "" {
				return 0, false
			}
		}
		whole = strings.Join(groups, "")
	}
	if hasFraction {
		whole += "." + fraction
	}
	value, err := strconv.ParseFloat(whole, 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
}

// IsNumber reports whether text is a number in any spelling.
func IsNumber(text string) bool {
	_, withPoint := readNumber(text, '.')
	_, withComma := readNumber(text, ',')
	return withPoint || withComma
}
