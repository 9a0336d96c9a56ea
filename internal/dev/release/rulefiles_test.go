package release

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// score returns the rows that score prints, with the heading first.
func (v version) score(t *testing.T, recording string, flags ...string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(v.run(t, append([]string{"score", recording, "--format=csv"}, flags...)...))).ReadAll()
	must(t, err)
	return rows
}

// decisions returns each window's end, state, level and intervention.
func decisions(rows [][]string) (windows [][4]string) {
	for _, row := range rows[1:] {
		var window [4]string
		for i, name := range []string{"end", "state", "level", "intervention"} {
			window[i] = row[slices.Index(rows[0], name)]
		}
		windows = append(windows, window)
	}
	return windows
}

// manualExample returns the rule file that the examples of release 1's manual make up.
func manualExample(t *testing.T, released version) (file string) {
	for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(readFile(t, released.source, "docs", "rules.md"), -1) {
		file += block[1]
	}
	return file
}

// laterNames were free in release 1, and have a meaning in a later one or may get one.
var laterNames = []string{"ecg", "ppg", "uneven", "hr_fault", "alerts", "mean", "quantile", "learnt"}

// takingNames returns a rule file that declares these names as derived values or else as types. Its level rests
// on each of them.
func takingNames(names []string, asTypes bool) string {
	declarations, terms := "derive:\n", ""
	if asTypes {
		declarations = "types:\n"
	}
	for i, name := range names {
		if asTypes {
			declarations += fmt.Sprintf("  %s: {unit: %q}\n", name, declared[name].unit)
		} else {
			declarations += fmt.Sprintf("  %s: hr + %d\n", name, i)
		}
		terms += fmt.Sprintf("    %[1]s: (%[1]s - baseline.%[1]s) / %[1]s / %d\n", name, len(names))
	}
	return declarations + `level:
  terms:
    the_heart: 0.12 * (hr - baseline.hr)
` + terms + `states: {overload: {enter: level >= 6.5}}
interventions: [{when: state == "overload", offer: Breathing}]
`
}

func TestRuleFilesOfRelease1KeepTheirMeaning(t *testing.T) {
	t.Parallel()
	released, today := versions(t)
	start := time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC)
	for _, kit := range []string{"wristband", "strap", "pulse"} {
		readings := simulate(t, released, start, time.Hour, "--wearers=1", "--kits="+kit,
			"--episode=overload@10m+8m,underload@25m+12m,exercise@42m+3m,off@52m+3m")
		plain := tempFile(t, "plain.jsonl", readings.String())
		known := released.score(t, plain)[0]
		// The columns are the built-in features, and what a ruleset derives.
		added := slices.DeleteFunc(today.score(t, plain)[0], func(name string) bool { return slices.Contains(known, name) })
		for _, file := range []struct {
			name, text string
			types      []string
		}{
			{"default", released.run(t, "rules", "default"), nil},
			{"manual", manualExample(t, released), []string{"eyelid"}},
			{"expressions", readFile(t, "testdata", "expressions.yaml"), nil},
			{"own names", readFile(t, "testdata", "own-names.yaml"), []string{"ecg", "ppg", "eyelid"}},
			{"later names derived", takingNames(slices.Compact(slices.Sorted(slices.Values(append(added, laterNames...)))), false), nil},
			{"later names as types", takingNames(laterNames, true), laterNames},
		} {
			t.Run(kit+"/"+file.name, func(t *testing.T) {
				recording := tempFile(t, "shift.jsonl", readings.add(start, "sim-"+kit+"-1", file.types...).String())
				rules := tempFile(t, "rules.yaml", file.text)
				today.run(t, "rules", "check", rules)
				if strings.Contains(file.text, "\ntests:") {
					today.run(t, "rules", "test", rules)
				}
				want := decisions(released.score(t, recording, "--rules", rules))
				got := decisions(today.score(t, recording, "--rules", rules))
				if !slices.ContainsFunc(want, func(w [4]string) bool { return w[1] == "overload" && w[3] != "" }) {
					t.Fatal("release 1 offers nothing for the overload, so this shows too little")
				}
				if len(got) != len(want) {
					t.Fatalf("%d windows, and release 1 gives %d", len(got), len(want))
				}
				for i := range want {
					if got[i] != want[i] {
						t.Fatalf("window %d is %q, and release 1 gives %q", i+1, got[i], want[i])
					}
				}
			})
		}
	}
}
