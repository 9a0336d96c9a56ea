package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

// workbench runs a command line that has no quoted blanks, and expects an exit code.
func workbench(t *testing.T, code int, line string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if got := run(t.Context(), strings.Fields(line), &console{out: &out, err: &errs}); got != code {
		t.Fatalf("%s: exit code %d\n%s", line, got, &errs)
	}
	return out.String(), errs.String()
}

func saveAs(t *testing.T, name, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func readBack(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// scoredColumn gives one column of score's CSV.
func scoredColumn(t *testing.T, arguments, name string) []string {
	t.Helper()
	out, _ := workbench(t, 0, "score --format csv "+arguments)
	rows, err := csv.NewReader(strings.NewReader(out)).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("%s: %v\n%s", arguments, err, out)
	}
	var column []string
	for _, row := range rows[1:] {
		column = append(column, row[slices.Index(rows[0], name)])
	}
	return column
}

func everySecond(header string, cells ...string) string {
	for i := range 180 {
		header += fmt.Sprintf("\n%d;%s", 1767225600+i, cells[i%len(cells)])
	}
	return header
}

func TestFilesWithHardCasesAreScoredRight(t *testing.T) {
	t.Chdir(t.TempDir())
	stampedEachSecond := "time,rr [ms]"
	for i, at := 0, 0; i < 240; i++ {
		at += []int{800, 820, 790, 810}[i%4]
		stampedEachSecond += fmt.Sprintf("\n%d,%d", 1767225600+at/1000, []int{800, 820, 790, 810}[i%4])
	}
	for _, c := range []struct {
		content, feature string
		want, within     float64
	}{
		// Repeated, the pattern has the differences 20, -30, 20 and -10.
		{strings.Repeat("0.80\n0.82\n0.79\n0.81\n", 60), "rr", 805, 0.5},
		{strings.Repeat("0.80\n0.82\n0.79\n0.81\n", 60), "rmssd", 21.21, 0.3},
		{stampedEachSecond, "rmssd", 21.21, 0.3},
		{strings.Repeat("9000\n800\n820\n790\n810\n"+strings.Repeat("800\n820\n790\n810\n", 10), 5), "rmssd", 21.4, 0.4},
		{everySecond("time;hr [bpm]", "72", "74", "0", "0", "0"), "hr", 73, 0},
		{everySecond("time;hr [bpm];air_temp [C]", "70;21,5"), "air_temp", 21.5, 0},
		{everySecond("time;hr [bpm];air_temp [C]", "70;21.0", "70;NaN", "70;23.0"), "air_temp", 22, 1},
	} {
		saveAs(t, "file", c.content)
		for _, cell := range scoredColumn(t, "file", c.feature) {
			if got, err := strconv.ParseFloat(cell, 64); err != nil || got < c.want-c.within || got > c.want+c.within {
				t.Errorf("%.40q: %s is %q, want %v", c.content, c.feature, cell, c.want)
				break
			}
		}
	}
}

func TestScoreCountsFromTheFirstSampleAndShowsTheZone(t *testing.T) {
	file := shared.Path(t, "studies/stress-predict/S02.zip")
	t.Chdir(filepath.Dir(file))
	out, _ := workbench(t, 0, "score S02.zip --format=csv --tz Asia/Kolkata")
	if want := "\n2022-02-07T15:23:00+05:30,2022-02-07T15:24:00+05:30,66,"; !strings.Contains(out, want) || strings.Count(out, "\n") != 351 {
		t.Errorf("%d lines:\n%.600s", strings.Count(out, "\n"), out)
	}
}

func TestSimulatedEpisodesAreSeenAsWhatTheyAre(t *testing.T) {
	t.Chdir(t.TempDir())
	crew, _ := workbench(t, 0, "simulate --stdout --wearers 3 --kits wristband,strap,pulse --from 2026-03-02T08:00:00Z --duration 85m --random-episodes 0 "+
		"--packet-seconds 10 --episode overload@20m+5m --episode underload@42m+15m --episode 1:off@60m+5m --episode 1:exercise@80m+5m")
	saveAs(t, "crew.jsonl", crew)
	for device, want := range map[string]map[int]string{
		"sim-wristband-1": {19: "normal", 23: "overload", 52: "underload", 65: "not_worn", 84: "active"},
		"sim-strap-2":     {19: "normal", 23: "overload", 52: "underload"},
		"sim-pulse-3":     {19: "normal", 23: "overload"},
	} {
		states := scoredColumn(t, "crew.jsonl --only "+device, "state")
		for minute, state := range want {
			if got := states[6*minute-7]; got != state {
				t.Errorf("%s is %s after %d minutes, want %s", device, got, minute, state)
			}
		}
	}
}

func TestAnOutageAndASecondReceiverChangeNoLevel(t *testing.T) {
	t.Chdir(t.TempDir())
	levels := func(mishaps string) []string {
		out, _ := workbench(t, 0, "simulate --stdout --wearers 1 --kits strap --from 2026-03-02T08:00:00Z --duration 20m --episode overload@12m+5m "+mishaps)
		saveAs(t, "strap.jsonl", out)
		return scoredColumn(t, "strap.jsonl", "level")
	}
	if got, want := levels("--mishap outage@3m+5m --mishap overheard@10m+5m"), levels(""); !slices.Equal(got, want) {
		t.Errorf("the levels are\n%v, want\n%v", got, want)
	}
}

func TestFromRecordingsToATunedRuleset(t *testing.T) {
	t.Chdir(t.TempDir())
	labels := "recording,person,start,end,label\n"
	for seed := range 3 {
		out, _ := workbench(t, 0, fmt.Sprint("simulate --stdout --wearers 1 --kits pulse --from 2026-03-02T08:00:00Z --duration 20m --random-episodes 0 ",
			"--episode overload@15m+5m --seed ", seed))
		saveAs(t, fmt.Sprintf("study/%d.jsonl", seed), out)
		labels += fmt.Sprintf("%d.jsonl,p%[1]d,0,900,normal\n%[1]d.jsonl,p%[1]d,900,1200,overload\n", seed)
	}
	saveAs(t, "study/labels.csv", labels)
	const mine = "# Mine.\nname: mine\nparams: {heart: {value: 0.01, min: 0, max: 0.4}}\nlevel:\n  terms: {heart: params.heart * (hr - baseline.hr)}\n" +
		"states:\n  overload: {enter: level >= 7, leave: level < 7}\n"
	saveAs(t, "mine.yaml", mine)
	found := func() float64 {
		out, _ := workbench(t, 0, "rules backtest study --rules mine.yaml --against default --format json --report report.html")
		var results []struct {
			Figures map[string]struct{ Value float64 }
		}
		if err := json.Unmarshal([]byte(out), &results); err != nil {
			t.Fatal(err)
		}
		return results[0].Figures["overload_found"].Value
	}
	before := found()
	figures, _ := workbench(t, 0, "rules tune --rules mine.yaml study")
	if tuned := readBack(t, "mine.yaml"); !strings.HasPrefix(tuned, "# Mine.\n") || tuned == mine || !strings.Contains(figures, "cross-validated") {
		t.Errorf("tuning printed %s and wrote %s", figures, tuned)
	}
	if after := found(); before != 0 || after < 0.9 || !strings.Contains(readBack(t, "report.html"), "Level and signals of 2.jsonl") {
		t.Errorf("overload found went from %v to %v", before, after)
	}
	workbench(t, 0, "score study/0.jsonl --rules mine.yaml --report one.html")
	if page := readBack(t, "one.html"); !strings.Contains(page, `class="overload" x=`) {
		t.Error("the report shows no overload")
	}
}

func TestBeatsInBatchesOrBesideAPulseGiveTheirVariability(t *testing.T) {
	t.Chdir(shared.Path(t, "cases"))
	for file, want := range map[string]map[string]float64{
		"beats-stamped-in-batches.csv": {"rmssd": 26.6, "rr": 850}, "pulse-beside-beats.csv": {"rmssd": 26.3, "rr": 850},
	} {
		for feature, value := range want {
			sum, column := 0.0, scoredColumn(t, file, feature)
			for _, cell := range column {
				got, _ := strconv.ParseFloat(cell, 64) // An empty cell counts as 0.
				sum += got
			}
			if mean := sum / float64(len(column)); math.Abs(mean-value) > 0.02*value {
				t.Errorf("%s: %s is %v on average, want %v", file, feature, mean, value)
			}
		}
	}
}

func TestShiftsWithoutLabelsAreBacktestedAndTunedUnderALimit(t *testing.T) {
	t.Chdir(t.TempDir())
	for seed, person := range []string{"ana", "ben", "cy"} {
		out, _ := workbench(t, 0, fmt.Sprint("simulate --stdout --wearers 1 --kits pulse --from 2026-03-02T08:00:00Z --duration 20m --random-episodes 0 ",
			"--episode overload@15m+5m --seed ", seed))
		saveAs(t, "shifts/"+person+"_monday.jsonl", out)
	}
	saveAs(t, "shifts/events.csv", "recording,person,start,end,rating\nana_monday,ana,900,1200,high\ncy_monday,cy,900,1200,high\n")
	const mine = "name: mine\nparams: {heart: {value: 0.2, min: 0, max: 0.4}}\nlevel:\n  terms: {heart: params.heart * (hr - baseline.hr)}\n" +
		"states:\n  overload: {enter: level >= 7, leave: level < 7}\n" +
		"interventions:\n  - {offer: Breathing, when: state == \"overload\", cooldown: 1h}\n"
	saveAs(t, "mine.yaml", mine)
	expect := func(code int, line string, wants ...string) {
		t.Helper()
		out, errs := workbench(t, code, line)
		for _, want := range wants {
			if !strings.Contains(out+errs, want) {
				t.Errorf("%s: no %q in:\n%s%s", line, want, out, errs)
			}
		}
	}
	const backtest, tune = "rules backtest shifts --rules mine.yaml ", "rules tune shifts --rules mine.yaml "
	expect(0, backtest+"--report r.html", "3 recordings of 3 people", "offers: 3;", "reached in 100 % of the episodes", "Time in each state by person")
	page := readBack(t, "r.html")
	if words, picture, table := strings.Index(page, "offers of help"), strings.Index(page, "<figure"), strings.Index(page, "<table"); words < 0 ||
		picture < words || table < picture || strings.Count(page, `aria-label="Timeline`) != 3 {
		t.Errorf("the report has its summary at %d, its picture at %d and its tables at %d, or lacks a timeline", words, picture, table)
	}
	expect(0, backtest+"--people held-out", "1 recording of 1 person (the held-out group)", "\n  cy ")
	expect(0, backtest+"--format csv", "\nshifts,mine,,offers_per_8h,", "\nshifts,mine,ben,time_overload,")
	expect(1, tune+"--max-overload 101", "--max-overload takes a number from 0 to 100")
	expect(1, tune+"--max-offers 10 --min-with-level 100 --report t.html", "No trial met the limits", "Missed in shifts. Time with a level", "No rule file was written")
	if readBack(t, "mine.yaml") != mine || !strings.Contains(readBack(t, "t.html"), "No trial met the limits") {
		t.Error("a missed limit changed the rule file, or is not in the report")
	}
	expect(0, tune+"--max-offers 10", "The tuned params meet the limits")
	if out, _ := workbench(t, 0, backtest); !strings.Contains(out, "offers: 1;") && !strings.Contains(out, "offers: 0;") {
		t.Errorf("in under an hour, the tuned file gives:\n%s", out)
	}
}

func TestRuleFilesAreCheckedAndTested(t *testing.T) {
	t.Chdir(t.TempDir())
	source, _ := workbench(t, 0, "rules default")
	saveAs(t, "default.yaml", "\ufeff"+strings.ReplaceAll(source, "\n", "\r\n"))
	workbench(t, 0, "rules check default.yaml")
	if out, _ := workbench(t, 0, "rules test default.yaml"); !strings.HasPrefix(out, "ok ") {
		t.Errorf("the default tests gave %s", out)
	}
	saveAs(t, "wrong.yaml", "name: x\nlevel:\n  terms:\n    a: rmsd\n    b: hr +\n")
	if _, errs := workbench(t, 1, "rules check wrong.yaml"); !strings.Contains(errs, "\nwrong.yaml:4:8: ") || !strings.Contains(errs, "\nwrong.yaml:5:") {
		t.Errorf("checking gave %s", errs)
	}
	saveAs(t, "fails.yaml", "name: x\nlevel:\n  terms: {a: hr - 70}\ntests:\n  - name: never\n    steps:\n      - {for: 10m, given: {hr: 70}, state: overload}\n")
	if out, errs := workbench(t, 1, "rules test fails.yaml"); !strings.Contains(out, "fails.yaml:7: ") || !strings.Contains(errs, "1 of 1 tests failed") {
		t.Errorf("testing gave %s%s", out, errs)
	}
}

func TestWorkbenchMistakesAreExplained(t *testing.T) {
	t.Chdir(t.TempDir())
	saveAs(t, "rr.txt", "800\n810\n")
	for line, want := range map[string]string{
		"score missing.txt":                                            "missing.txt",
		"score rr.txt --tz Mars":                                       "Europe/Berlin",
		"score rr.txt --start soon":                                    "--start",
		"score rr.txt --report rr.txt":                                 "would overwrite",
		"score rr.txt --report no/x.html":                              "no folder",
		"rules backtest .":                                             "no recording was found",
		"send rr.txt --gateway g --stdout":                             "--device",
		"send rr.txt --gateway g --device d --url localhost --token t": "--url takes",
		"simulate --stdout --kits hat":                                 "wristband, strap, pulse and ecg",
	} {
		if _, errs := workbench(t, 1, line); !strings.Contains(errs, want) {
			t.Errorf("%s gave %s", line, errs)
		}
	}
	if _, errs := workbench(t, 0, "score rr.txt"); !strings.Contains(errs, "no window fits") {
		t.Errorf("a short recording gave %s", errs)
	}
}
