package rules_test

import (
	"fmt"
	"log"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// Compile a rule file, run the tests in it, and see whether they still pass with another value of a param.
func Example() {
	ruleset, err := rules.Parse([]byte(`
name: pulse
params: {heart: 0.1}
level:
  terms:
    heart: params.heart * (hr - baseline.hr)
states:
  overload: {enter: level >= 7, for: 20s}
interventions:
  - {when: state == "overload", offer: Breathing}
tests:
  - name: a racing pulse
    steps:
      - {for: 10m, given: {hr: 70}, state: normal}
      - {for: 2m, given: {hr: 100}, state: overload, intervention: Breathing}
`))
	if err != nil {
		log.Fatal(err)
	}
	for _, heart := range []float64{0.1, 0.01} {
		for _, result := range detection.RunTests(ruleset.WithParams(map[string]float64{"heart": heart})) {
			fmt.Printf("%s passes with heart = %v: %t\n", result.Name, heart, result.Failure == "")
		}
	}
	// Output:
	// a racing pulse passes with heart = 0.1: true
	// a racing pulse passes with heart = 0.01: false
}
