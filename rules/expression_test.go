package rules_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/expr-lang/expr"
)

func termOf(expression string) string {
	return "level: {terms: {x: " + strconv.Quote(expression) + "}}"
}

func TestExpressionsCannotLoopReadTheClockOrReachOutside(t *testing.T) {
	for _, expression := range []string{
		`now().Hour()`, `now()`, `date("2026-01-01")`, `duration("1h")`, `timezone("UTC")`, `$env`, `$env.hr`, `$env["hr"]`,
		`len(1..100000000)`, `sum(1..9)`, `reduce(1..9, #acc + #)`, `count([1], # > 0)`,
		`repeat("x", 1000000000)`, `"a" matches "(a+)+$" ? 1 : 0`, `let x = 1..9; x`, `1; 2`, `{a: 1}.a`, `[1][0]`, `hr[0:1]`,
		`baseline["h" + "r"]`, `baseline?.hr`, `hr.String()`, `params`, `nil`, `toJSON(hr)`, `::now()`, `"text"`, `hr > 1`,
	} {
		if got := faults(t, termOf(expression)); got[0].Column < 20 {
			t.Errorf("%s is refused as %v", expression, got)
		}
	}
}

func TestMissingInputsAndFailedSums(t *testing.T) {
	none := math.NaN()
	for _, c := range []struct {
		expression string
		want       float64
		errors     int
	}{
		{"hr + eda", none, 0},
		{"0 * eda", none, 0},
		{"eda ** 0", none, 0},
		{"max(eda, 1)", none, 0},
		{"clamp(eda, 0, 1)", none, 0},
		{"eda > 1 ? 1 : 2", none, 0},
		{"not (eda > 1) ? 1 : 2", none, 0},
		{"eda != 1 ? 1 : 2", none, 0},
		{"eda in [1, 2] ? 1 : 2", none, 0},
		{"eda > 1 or hr > 1 ? 1 : 2", 1, 0},
		{"eda > 1 or hr < 1 ? 1 : 2", none, 0},
		{"eda > 1 and hr < 1 ? 1 : 2", 2, 0},
		{"eda > 1 and hr > 1 ? 1 : 2", none, 0},
		{"eda ?? 3", 3, 0},
		{"hr ?? 3", 70, 0},
		{"has(eda) ? eda : hr", 70, 0},
		{"hr / 0", none, 1},
		{"1 / (1 / (hr - 70))", none, 1},
		{"min(1 / (hr - 70), 1)", none, 1},
		{"log(hr - 70)", none, 1},
		{"sqrt(-hr)", none, 1},
		{"exp(hr * hr)", none, 1},
		{"hr % 0", none, 1},
		{"log(hr - 70) ?? 4", 4, 0},
		{"hr * 1e300", 1e30, 0},
	} {
		d := newSubject(parse(t, termOf(c.expression))).decide(1, given{"hr": 70})
		expectSound(t, d)
		if math.IsNaN(c.want) != (len(d.Terms) == 0) || len(d.Terms) > 0 && d.Terms[0].Value != c.want || d.Errors != c.errors {
			t.Errorf("%s gives %v with %d errors, want %v with %d", c.expression, d.Terms, d.Errors, c.want, c.errors)
		}
	}
}

func randomNumber(r *rand.Rand, depth int) string {
	if depth == 0 {
		return []string{"hr", "eda", "2.0", "0.5", "3.25"}[r.IntN(5)]
	}
	forms := []string{
		"A + B", "A - B", "A * B", "A / 4", "(A)", "-(A)", "(A) ** 2", "abs(A)", "floor(A)", "ceil(A)", "round(A)",
		"min(A, B)", "max(A, B, 1.0)", "(C ? A : B)",
	}
	return strings.NewReplacer("A", randomNumber(r, depth-1), "B", randomNumber(r, depth-1), "C", randomCondition(r, depth-1)).
		Replace(forms[r.IntN(len(forms))])
}

func randomCondition(r *rand.Rand, depth int) string {
	a, b := randomNumber(r, 0), randomNumber(r, depth)
	test := fmt.Sprint(a, []string{" < ", " <= ", " > ", " >= ", " == ", " != "}[r.IntN(6)], b)
	if depth == 0 {
		return test
	}
	forms := []string{"%s and %s", "%s or %s", "not (%s) || %s", "(%s) == (%s)", "%s && hr not in [1.0, eda] && %s"}
	return fmt.Sprintf(forms[r.IntN(len(forms))], test, randomCondition(r, depth-1))
}

func TestCompiledExpressionsAgreeWithExpr(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		expression, inputs := randomNumber(r, 3), given{"hr": float64(r.IntN(4)), "eda": float64(r.IntN(8)) / 2}
		want, err := expr.Eval(expression, inputs)
		if err != nil {
			t.Fatal(err)
		}
		if got := newSubject(parse(t, termOf(expression))).decide(1, inputs).Terms; len(got) != 1 || got[0].Value != want {
			t.Fatalf("%s with %v gives %v, want %v", expression, inputs, got, want)
		}
	}
}

func TestLetAndRangesMeanWhatTheyDoInExpr(t *testing.T) {
	for _, expression := range []string{
		"let d = hr - 68; d * d", "let a = 2.0; let b = a + hr; b / a", "hr in 60..70 ? 1.0 : 2.0", "hr in 71..80 ? 1.0 : 2.0",
		"hr not in 60..69 ? 1.0 : 2.0", "let low = 60; hr in low..low + 5 ? 1.0 : 2.0", "if hr > 60 { 3.0 } else { 4.0 }",
	} {
		want, err := expr.Eval(expression, map[string]any{"hr": 70.0})
		if err != nil {
			t.Fatal(err)
		}
		if got := newSubject(parse(t, termOf(expression))).decide(1, given{"hr": 70}).Terms; len(got) != 1 || got[0].Value != want {
			t.Errorf("%s gives %v, want %v", expression, got, want)
		}
	}
}

func TestWhatStaysOutOfExprShowsTheWayRound(t *testing.T) {
	for expression, way := range map[string]string{
		"sum([hr, eda])": "write the terms out", "int(hr)": "floor", "median(hr)": "baseline.hr", "now()": "use hour",
		"60..70": `only after "in"`, "baseline?.hr": "plain dot", "mean(hr, eda)": "(a + b) / 2",
		"let x = hr; baseline.x": "under derive", "quantile(hr, 50)": "from 0 to 1",
	} {
		if got := faults(t, termOf(expression)).Error(); !strings.Contains(got, way) {
			t.Errorf("%s is refused with %q, which lacks %q", expression, got, way)
		}
	}
}

func TestAFallbackThatBindsTighterThanMeantIsWarnedOf(t *testing.T) {
	for expression, warnings := range map[string]int{
		"hr - baseline.hr ?? 0": 1, "2 * log(eda) ?? 0": 1, "(hr - baseline.hr) ?? 0": 0, "hr - (baseline.hr ?? 0)": 0, "eda ?? 0": 0,
	} {
		if got := parse(t, termOf(expression)).Warnings; len(got) != warnings {
			t.Errorf("%s gives the warnings %v", expression, got)
		}
	}
}
