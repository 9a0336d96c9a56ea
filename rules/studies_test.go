package rules_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/rules"
)

// The rules were shaped on most of these people, so this guards against a regression and is no estimate for others.
func TestTheDefaultRulesetHoldsOnTheStudies(t *testing.T) {
	type bounds map[string][2]float64
	for name, want := range map[string]bounds{
		"studies/stress-exercise": {
			"auc": {0.88, 1}, "overload_found": {0.43, 1}, "normal_as_overload": {0, 0.06}, "normal_as_underload": {0, 0.01},
			"activity_as_overload": {0, 0.03}, "held_as_active": {0, 0.05},
		},
		"studies/stress-predict": {
			"auc": {0.79, 1}, "overload_found": {0.4, 1}, "normal_as_overload": {0, 0.1}, "normal_as_underload": {0, 0.01},
			"held_as_active": {0, 0.05},
		},
		"studies/drowsiness": {"auc": {0.76, 1}, "underload_found": {0.3, 1}, "normal_as_underload": {0, 0.07}},
		"studies/driving":    {"auc": {0.85, 1}, "overload_found": {0.55, 1}, "normal_as_overload": {0, 0.15}},
		"field/shifts": {
			"offers_per_8h": {0, 3}, "overload_of_level": {0, 0.06}, "time_with_level": {0.85, 1}, "rated_high_found": {0.7, 1},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			loaded, err := study.Load(shared.Path(t, name), recording.Options{})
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

// rhythmSpan is a row of rhythms.csv, in seconds from the recording's start.
type rhythmSpan struct {
	from, to float64
	rhythm   string
}

func rhythmSpans(t *testing.T, folder string) map[string][]rhythmSpan {
	t.Helper()
	file, err := os.Open(filepath.Join(folder, "rhythms.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	spans := map[string][]rhythmSpan{}
	for _, row := range rows[1:] {
		from, err1 := strconv.ParseFloat(row[2], 64)
		to, err2 := strconv.ParseFloat(row[3], 64)
		if err1 != nil || err2 != nil {
			t.Fatalf("the row %v has no span", row)
		}
		spans[row[0]] = append(spans[row[0]], rhythmSpan{from, to, row[4]})
	}
	return spans
}

func TestFibrillationIsNoUnderloadAndSinusRhythmKeepsItsVariability(t *testing.T) {
	t.Parallel()
	folder := shared.Path(t, "field/fibrillation")
	windows, underload, varied := map[string]float64{}, map[string]float64{}, map[string]float64{}
	for name, spans := range rhythmSpans(t, folder) {
		rec, err := recording.Open(t.Context(), filepath.Join(folder, name), recording.Options{})
		if err != nil {
			t.Fatal(err)
		}
		err = study.Score(t.Context(), rec, rules.Default(), nil, func(w *detection.Window) error {
			for _, s := range spans {
				if float64((w.Start-rec.First)/detection.Second) < s.from || float64((w.End-rec.First)/detection.Second) > s.to {
					continue
				}
				windows[s.rhythm]++
				if w.State == rules.Underload {
					underload[s.rhythm]++
				}
				if _, ok := w.Feature("rmssd"); ok {
					varied[s.rhythm]++
				}
			}
			return nil
		})
		if rec.Close(); err != nil {
			t.Fatal(err)
		}
	}
	called, marked, kept := underload["af"]/windows["af"], 1-varied["af"]/windows["af"], varied["sinus"]/windows["sinus"]
	t.Logf("fibrillation: %.3f called underload, %.3f without RMSSD; sinus rhythm: %.3f keeps it", called, marked, kept)
	if !(called <= 0.01 && marked >= 0.95 && kept >= 0.9) {
		t.Error("want at most 0.01, at least 0.95 and at least 0.9")
	}
}
