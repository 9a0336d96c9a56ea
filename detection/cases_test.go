package detection_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func TestTheDefaultRulesetPassesItsCases(t *testing.T) {
	results := detection.RunTests(rules.Default())
	if len(results) == 0 {
		t.Fatal("it has no cases")
	}
	if failed := slices.DeleteFunc(results, func(r detection.TestResult) bool { return r.Failure == "" }); len(failed) > 0 {
		t.Error(failed)
	}
}

func TestAFailedCaseSaysWhereAndWhy(t *testing.T) {
	got := detection.RunTests(parse(t, pulseRules+`tests:
  - name: passes
    selected: [Feedback]
    steps:
      - {for: 5m, given: {hr: 70}, level: [4.9, 5.1], intervention: none}
      - {for: 25m, given: {hr: 100}, state: overload, intervention: [Feedback, Feedback], reason: heart}
      - {for: 10s, given: {hr: null}, state: no_data}
  - steps:
      - {for: 5m, given: {hr: 70}}
      - {for: 10s, given: {hr: 100}, state: overload}
  - steps: [{for: 10s, given: {hr: 70}, level: 5}]
  - steps: [{for: 5m, given: {hr: 70}, intervention: Quiz}]
  - steps: [{for: 5m, given: {hr: 70}, reason: stale}]
`))
	want := []detection.TestResult{
		{Name: "passes", Line: 9, Failure: ""},
		{Name: "test 2", Line: 17, Failure: "expected the state overload, got normal (level 8.00, heart +3.00)"},
		{Name: "test 3", Line: 18, Failure: "expected a level from 5 to 5 (no level: calibrating)"},
		{Name: "test 4", Line: 19, Failure: "expected the intervention Quiz, got none (level 5.00, heart +0.00)"},
		{Name: "test 5", Line: 20, Failure: `expected a reason with "stale", got "Your signals are close to your usual." (level 5.00, heart +0.00)`},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
