package rules

import "math"

// frame is what expressions run on.
type frame struct {
	slots []float64
	// failed is set by an operation that had its operands and still gave no finite number.
	failed bool
}

// code computes a finite number, or NaN for "missing". A condition is 1, 0, or NaN for "unknown".
type code func(*frame) float64

var missing = math.NaN()

// finite does not ask whether x-x is 0: where x is a product, ARM fuses the two into its rounding error.
func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// checked passes on the result of an operation on x and y if it is finite.
func (f *frame) checked(result, x, y float64) float64 {
	if finite(result) {
		return result
	}
	if finite(x) && finite(y) {
		f.failed = true
	}
	return missing
}

func constant(value float64) code { return func(*frame) float64 { return value } }

func load(slot int) code { return func(f *frame) float64 { return f.slots[slot] } }

// binding is "let": it keeps a value in a slot for the body to read.
func binding(slot int, value, body code) code {
	return func(f *frame) float64 {
		f.slots[slot] = value(f)
		return body(f)
	}
}

func arithmetic(op string, a, b code) code {
	switch op {
	case "+":
		return func(f *frame) float64 { x, y := a(f), b(f); return f.checked(x+y, x, y) }
	case "-":
		return func(f *frame) float64 { x, y := a(f), b(f); return f.checked(x-y, x, y) }
	case "*":
		return func(f *frame) float64 { x, y := a(f), b(f); return f.checked(x*y, x, y) }
	case "/":
		return func(f *frame) float64 { x, y := a(f), b(f); return f.checked(x/y, x, y) }
	case "%":
		return func(f *frame) float64 { x, y := a(f), b(f); return f.checked(math.Mod(x, y), x, y) }
	case "min":
		return func(f *frame) float64 { return min(a(f), b(f)) }
	case "max":
		return func(f *frame) float64 { return max(a(f), b(f)) }
	}
	return func(f *frame) float64 {
		x, y := a(f), b(f)
		if math.IsNaN(x) || math.IsNaN(y) {
			return missing // Pow gives 1 for NaN to the power of 0.
		}
		return f.checked(math.Pow(x, y), x, y)
	}
}

func comparison(op string, a, b code) code {
	less := truth(op == "<" || op == "<=" || op == "!=")
	equal := truth(op == "==" || op == "<=" || op == ">=")
	greater := truth(op == ">" || op == ">=" || op == "!=")
	return func(f *frame) float64 {
		switch x, y := a(f), b(f); {
		case x < y:
			return less
		case x > y:
			return greater
		case x == y:
			return equal
		}
		return missing
	}
}

// junction is "or" if decisive is 1, and "and" if it is 0. One decisive side settles it though the other be unknown.
func junction(decisive float64, a, b code) code {
	return func(f *frame) float64 {
		x := a(f)
		if x == decisive {
			return x
		}
		if y := b(f); y == decisive || math.IsNaN(y) {
			return y
		}
		return x
	}
}

func negation(a code) code { return func(f *frame) float64 { return 1 - a(f) } }

func membership(a code, items []code) code {
	return func(f *frame) float64 {
		x, result := a(f), 0.0
		for _, item := range items {
			if y := item(f); x == y {
				return 1
			} else if math.IsNaN(x) || math.IsNaN(y) {
				result = missing
			}
		}
		return result
	}
}

// between is "in" with a range. It takes every number from low to high, where expr takes the whole ones alone.
func between(a, low, high code) code {
	return func(f *frame) float64 {
		x, from, to := a(f), low(f), high(f)
		if math.IsNaN(x) || math.IsNaN(from) || math.IsNaN(to) {
			return missing
		}
		return truth(from <= x && x <= to)
	}
}

func choose(test, yes, no code) code {
	return func(f *frame) float64 {
		switch test(f) {
		case 1:
			return yes(f)
		case 0:
			return no(f)
		}
		return missing
	}
}

func fallback(a, b code) code {
	return func(f *frame) float64 {
		if x := a(f); !math.IsNaN(x) {
			return x
		}
		return b(f)
	}
}

func presence(a code) code { return func(f *frame) float64 { return truth(!math.IsNaN(a(f))) } }

var functions = map[string]func(float64) float64{
	"abs": math.Abs, "ceil": math.Ceil, "exp": math.Exp, "floor": math.Floor, "log": math.Log, "log10": math.Log10,
	"round": math.Round, "sqrt": math.Sqrt, "tanh": math.Tanh,
}

func apply(function func(float64) float64, a code) code {
	return func(f *frame) float64 {
		x := a(f)
		return f.checked(function(x), x, x)
	}
}
