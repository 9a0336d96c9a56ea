package study

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

const morning = 1772438400 * second

func pulseRules(t *testing.T) *rules.Ruleset {
	t.Helper()
	source, err := os.ReadFile("testdata/pulse.yaml")
	if err != nil {
		t.Fatal(err)
	}
	rs, err := rules.Parse(source)
	if err != nil {
		t.Fatal(err)
	}
	return rs
}

// simulatedStudy has four people, who rest for 15 minutes and are overloaded for 5.
func simulatedStudy(t *testing.T) *Study {
	t.Helper()
	script := []simulate.Episode{{Condition: simulate.Overload, From: morning + 900*second, To: morning + 1200*second}}
	crew, err := simulate.New(simulate.Config{Wearers: 4, Kits: []simulate.Kit{simulate.PulseOnly}, Script: script})
	if err != nil {
		t.Fatal(err)
	}
	files, labels, kinds := fstest.MapFS{}, header, detection.KindsWith(nil)
	for _, w := range crew.Wearers {
		files[w.Device] = &fstest.MapFile{}
		labels += fmt.Sprintf("%s,%s,0,900,normal\n%[1]s,%[2]s,900,1200,overload\n", w.Device, w.Name)
	}
	files[LabelsFile] = &fstest.MapFile{Data: []byte(labels)}
	_ = crew.Generate(morning, morning+1200*second, func(p *detection.Packet) error {
		files[p.Device].Data = append(stream.AppendReading(files[p.Device].Data, p, kinds), '\n')
		return nil
	})
	study, err := loadFS(files, "simulated")
	if err != nil {
		t.Fatal(err)
	}
	return study
}

func tuning(rs *rules.Ruleset) Tuning {
	return Tuning{Backtest: Backtest{Rules: rs}, Folds: 5, MaxFalseAlarms: 0.1, MaxHeld: 0.05}
}

func TestTuningFindsParamsThatABacktestOfTheWrittenFileConfirms(t *testing.T) {
	rs, study := pulseRules(t), simulatedStudy(t)
	tuned, err := tuning(rs).Run(t.Context(), study)
	if err != nil {
		t.Fatal(err)
	}
	validated := tuned.CrossValidated[0]
	if before, after := validated.Against.Figures["overload_found"].Value, validated.Figures["overload_found"].Value; before != 0 || after < 0.9 {
		t.Errorf("overload found went from %v to %v with %v", before, after, tuned.FoldParams)
	}
	if len(tuned.FoldParams) != 4 || tuned.Params["unused"] != 1 {
		t.Errorf("%d folds, and params %v", len(tuned.FoldParams), tuned.Params)
	}
	source, err := Rewrite(rs, tuned.Params)
	if err != nil {
		t.Fatal(err)
	}
	written, _ := rules.Parse(source)
	results, err := Backtest{Rules: written}.Run(t.Context(), study)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(tuned.Fitted[0].Figures, results[0].Figures); diff != "" {
		t.Error(diff)
	}
}

func TestAFoldsParamsDoNotDependOnItsOwnPeople(t *testing.T) {
	rs, study := pulseRules(t), simulatedStudy(t)
	before, err := tuning(rs).Run(t.Context(), study)
	if err != nil {
		t.Fatal(err)
	}
	study.Samples[0].Spans = []Span{{0, 1200 * second, Normal}}
	after, err := tuning(rs).Run(t.Context(), study)
	if err != nil {
		t.Fatal(err)
	}
	if !cmp.Equal(before.FoldParams[0], after.FoldParams[0]) || cmp.Equal(before.FoldParams[1:], after.FoldParams[1:]) {
		t.Errorf("other labels for the first person must change only the other folds: %v became %v", before.FoldParams, after.FoldParams)
	}
}

func TestTuningSaysWhatItLacks(t *testing.T) {
	rs, alone, calm := pulseRules(t), simulatedStudy(t), simulatedStudy(t)
	alone.Samples = alone.Samples[:1]
	for i := range calm.Samples {
		calm.Samples[i].Spans = calm.Samples[i].Spans[:1]
	}
	for want, study := range map[string]*Study{"at least two people": alone, "spans of overload or underload": calm} {
		if _, err := tuning(rs).Run(t.Context(), study); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	stopped := tuning(rs)
	stopped.Fitting = func(int64, int64) { cancel() }
	if _, err := stopped.Run(ctx, simulatedStudy(t)); !errors.Is(err, context.Canceled) {
		t.Errorf("giving up gave %v", err)
	}
}

// withoutLabels gives the simulated people as shifts, a quarter of which is strain.
func withoutLabels(t *testing.T) *Study {
	shifts := simulatedStudy(t)
	shifts.Name = "shifts"
	for i := range shifts.Samples {
		shifts.Samples[i].Spans = nil
	}
	return shifts
}

func TestALimitHoldsInTheShiftsWhateverItCostsInTheLabelledStudy(t *testing.T) {
	limited := tuning(pulseRules(t))
	limited.Folds, limited.Limits = 2, []Limit{{OverloadOfLevel, 0.1}}
	tuned, err := limited.Run(t.Context(), simulatedStudy(t), withoutLabels(t))
	if err != nil {
		t.Fatal(err)
	}
	// Without the limit, over 90 % of the strain is found, which is over a fifth of the time.
	overload, found := tuned.Fitted[1].Figures[OverloadOfLevel].Value, tuned.Fitted[0].Figures["overload_found"].Value
	if overload > 0.1 || found == 0 || !tuned.Met() || len(tuned.Limits) != 1 || tuned.Limits[0].Study != "shifts" || tuned.Limits[0].Value != overload {
		t.Errorf("overload is %v and %v is found, with the checks %+v", overload, found, tuned.Limits)
	}
}

func TestWithoutLabelsTheRulesChangeNoMoreThanALimitNeeds(t *testing.T) {
	eager, shifts := tuning(pulseRules(t).WithParams(map[string]float64{"heart": 0.4})), withoutLabels(t)
	if _, err := eager.Run(t.Context(), shifts); err == nil || !strings.Contains(err.Error(), "--max-offers") {
		t.Errorf("with no limit, got %v", err)
	}
	shifts.Samples, eager.Limits = shifts.Samples[:1], []Limit{{OverloadOfLevel, 0.2}}
	tuned, err := eager.Run(t.Context(), shifts)
	if err != nil {
		t.Fatal(err)
	}
	r := tuned.Expected()[0]
	if before, after := r.Against.Figures[OverloadOfLevel].Value, r.Figures[OverloadOfLevel].Value; before <= 0.2 || after > 0.2 || after < 0.1 {
		t.Errorf("overload went from %v to %v with %v", before, after, tuned.Params)
	}
	if tuned.Params["unused"] != 1 || tuned.CrossValidated != nil {
		t.Errorf("the params are %v, and one person was cross-validated to %v", tuned.Params, tuned.CrossValidated)
	}
}

func TestTheSearchReachesALimitBeyondAStretchOnWhichNothingChanges(t *testing.T) {
	s := search{params: []rules.Param{{Max: 1}}, passed: func(float64) {}, judge: func(values []float64) (merit, error) {
		if values[0] < 0.8 {
			return merit{quality: -values[0], burden: 0.001}, nil
		}
		return merit{quality: -values[0]}, nil
	}}
	if best, err := s.climb([]float64{0}); err != nil || best[0] < 0.8 || best[0] > 0.82 {
		t.Errorf("got %v, %v", best, err)
	}
}

func TestRewritingChangesTheNumbersAndNothingElse(t *testing.T) {
	rs := pulseRules(t)
	got, err := Rewrite(rs, map[string]float64{"heart": 0.3, "high": 7.125, "unused": 1})
	want := strings.NewReplacer("value: 0.01,", "value: 0.3,", "value: 7,", "value: 7.125,").Replace(string(rs.Source()))
	if err != nil || !bytes.Equal(got, []byte(want)) {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestABacktestOfRealPeopleCountsTheWindowsInsideTheSpans(t *testing.T) {
	study, err := Load(shared.Path(t, "studies/stress-predict"), recording.Options{})
	if err != nil || len(study.Samples) != 23 {
		t.Fatal(study, err)
	}
	study.Samples = study.Samples[:1]
	results, err := Backtest{Rules: pulseRules(t), Against: rules.Default()}.Run(t.Context(), study)
	if err != nil {
		t.Fatal(err)
	}
	// S02's windows end 66, 76, … seconds in. Overload is labelled from 622 to 998 and from 1270 to 1925.
	if r := results[0]; r.Windows["overload"] != 32+59 || r.Against.Windows["overload"] == 0 || r.Difference["auc"].Value == 0 {
		t.Errorf("windows %v, against %v, difference %v", r.Windows, r.Against.Windows, r.Difference)
	}
}
