package rules_test

import (
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
)

// The params were fitted to these people, so this guards against a regression and is no estimate for others.
func TestTheDefaultRulesetHoldsOnTheStudies(t *testing.T) {
	type bounds map[string][2]float64
	for name, want := range map[string]bounds{
		"stress-exercise": {"auc": {0.85, 1}, "overload_found": {0.5, 1}, "normal_as_overload": {0, 0.1}, "activity_as_overload": {0, 0.1}, "held_as_active": {0, 0.05}},
		"stress-predict":  {"auc": {0.77, 1}, "overload_found": {0.4, 1}, "normal_as_overload": {0, 0.1}, "held_as_active": {0, 0.05}},
		"drowsiness":      {"auc": {0.75, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			loaded, err := study.Load(shared.Path(t, "studies/"+name), recording.Options{})
			if err != nil {
				t.Fatal(err)
			}
			results, err := study.Backtest{Rules: rules.Default()}.Run(t.Context(), loaded)
			if err != nil {
				t.Fatal(err)
			}
			for key, b := range want {
				if got, ok := results[0].Figures[key]; !ok || got.Value < b[0] || got.Value > b[1] {
					t.Errorf("%s is %v (present: %v), want %v to %v", key, got.Value, ok, b[0], b[1])
				}
			}
		})
	}
}
