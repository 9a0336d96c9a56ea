package rules_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/transsafe/transsafe/rules"
)

const example = `name: Fahrer Süd
window: 60s
step: 10s
params: {heart: 0.1, sweat: {value: 1.6, min: 0, max: 3}, high: 7}
hold:                       # first match: no level
  - {state: active, when: motion > 0.05, linger: 2m}
level:
  start: 5
  terms:
    heart: params.heart * (hr - baseline.hr)
    sweat: params.sweat * log(eda / baseline.eda)
states:
  overload: {enter: level >= params.high, for: 20s, leave: level < params.high - 1}
  underload: {enter: level <= 3, for: 2m, leave: level > 4}
interventions:
  - when: state == "overload"
    offer: [Breathing, Feedback]
    reason: Your pulse and skin response are well above your usual.
    cooldown: 20m
`

func parse(t testing.TB, source string) *rules.Ruleset {
	t.Helper()
	rs, err := rules.Parse([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return rs
}

func faults(t *testing.T, source string) rules.Errors {
	t.Helper()
	var errs rules.Errors
	if rs, err := rules.Parse([]byte(source)); rs != nil || !errors.As(err, &errs) {
		t.Fatalf("got the error %v, want rules.Errors", err)
	}
	return errs
}

func TestSettingsAndParamsAreRead(t *testing.T) {
	want := &rules.Ruleset{
		Name: "Fahrer Süd", Window: time.Minute, Step: 10 * time.Second, Allowance: 5 * time.Second,
		Types: []rules.ReadingType{{Name: "eyelid", Unit: "%", Min: 0, Max: math.Inf(1)}},
		Params: []rules.Param{
			{Name: "heart", Value: 0.1, Min: math.Inf(-1), Max: math.Inf(1), Line: 4, Column: 17},
			{Name: "sweat", Value: 1.6, Min: 0, Max: 3, Line: 4, Column: 37},
			{Name: "high", Value: 7, Min: math.Inf(-1), Max: math.Inf(1), Line: 4, Column: 65},
		},
	}
	got := parse(t, example+`types: {eyelid: {unit: "%", min: 0}}`)
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(rules.Ruleset{})); diff != "" {
		t.Error(diff)
	}
	if changed := got.WithParams(map[string]float64{"heart": 2, "high": math.NaN()}); changed.Params[0].Value != 2 ||
		changed.Params[2].Value != 7 || got.Params[0].Value != 0.1 {
		t.Errorf("the copy has %v and the original %v", changed.Params, got.Params)
	}
}

func TestAllFaultsComeAtOnceWithTheirPlaces(t *testing.T) {
	got := faults(t, `windw: 60s
params: {heart: 0.1}
hold:
  - {state: actve, when: motion}
level:
  terms:
    ä: 1
    heart: params.haert * (pulse - baseline.hrr)
    sweat: "2 * lgo(eda)"
    folded: >
      1 +
        rmsd
    early: level
states:
  overload: {enter: level >= heart, for: 20}
interventions:
  - {when: state == "overlod", offer: [Breathng]}
  - offer: Quiz
`).Error()
	want := `1:1: unknown key "windw"; did you mean "window"?
4:13: unknown state for a hold "actve"; did you mean "active"?
4:26: expected a condition, such as hr > 100, but this is a number
7:5: "ä" is no name: use up to 40 letters, digits and underscores, starting with a letter
8:19: unknown param "haert"; did you mean "heart"?
8:28: unknown name "pulse"; did you mean "hr"?
8:45: unknown feature "hrr"; did you mean "hr"?
9:17: unknown function "lgo"; did you mean "log"?
12:9: unknown name "rmsd"; did you mean "rmssd"?
13:12: "level" is not known yet here: only states, notes, interventions and learn can read it
15:30: unknown name "heart"; did you mean "params.heart"?
15:42: expected a duration with its unit, such as 30s, 5m or 2h, not "20"
17:21: unknown state "overlod"; did you mean "overload"?
17:40: unknown intervention "Breathng"; did you mean "Breathing"?
18:5: an intervention needs "when"`
	if diff := cmp.Diff(strings.Split(want, "\n"), strings.Split(got, "\n")); diff != "" {
		t.Error(diff)
	}
}

func TestEachFaultIsNamed(t *testing.T) {
	const level = "level: {terms: {a: hr}}\n"
	for _, c := range []struct{ source, want string }{
		{"# nothing\n", "1:1: the rule file is empty"},
		{"just words", "1:1: the rule file must be a mapping"},
		{"name: x", `1:1: the rule file needs "level"`},
		{"level: {terms: {}}", "at least one term"},
		{"level:\n\tstart: 5", "2:1: this line is indented with a tab"},
		{"name: x\nlevel:\n  terms: {a: hr\nstep: 5s", "3:3: not valid YAML"},
		{"name: x\nstep: a: b", "2:1: not valid YAML"},
		{level + "---\n" + level, "3:1: a rule file holds one YAML document"},
		{level + level, `2:1: "level" is given twice; the first is on line 1`},
		{"level: {terms: {a: max(hr, 1)}}", "quote one that holds a comma"},
		{level + "params: {a: 0,5}", "write decimals with a point"},
		{level + "params:\n  a: 1,500", "3:6: the comma in 1,500 could mark"},
		{level + "params: {a: .nan}", "expected a number"},
		{level + "params: {a: Inf}", "expected a number"},
		{level + "params: {a: {value: 3, min: 0, max: 2}}", "3 is out of range"},
		{level + "params: {a: {value: 1, min: 2, max: 0}}", "max is below min"},
		{level + "window: 2h", "2h is out of range"},
		{level + "step: 0s", "0s is out of range"},
		{level + "step: 1500ms", "not a whole number of seconds"},
		{level + "step: 2m", "longer than the window"},
		{level + "types: {hr: {unit: bpm}}", `the name "hr" is taken`},
		{level + "types: {skin_temp_: {}}", `a type needs "unit"`},
		{level + "derive: {level: 1}", `the name "level" is taken`},
		{level + "derive: {fast: hr > 90, b: fast + 1}", "expected a number, but this is a condition"},
		{level + "derive: {a: b, b: 1}", `unknown name "b"`},
		{level + "hold: {state: active}", "hold must be a list"},
		{level + "hold: [{state: overload, when: true}]", `unknown state for a hold "overload"`},
		{level + "hold:\n- state: active\n  when: ! has(hr)", `leading "!"`},
		{level + "notes: [{when: hr = 1, say: x}]", `write "=="`},
		{level + "notes: [{when: state == overload, say: x}]", "a state is written in quotes"},
		{level + "notes: [{when: state > 1, say: x}]", "expected a number, but this is a state"},
		{level + "notes: [{when: (hr > 1, say: x}]", "ends too early"},
		{level + `notes: [{when: true, say: "\e[2J"}]`, "control character"},
		{level + "interventions: [{when: true, offer: []}]", "offer needs at least one"},
		{level + "tests: [{steps: [{for: 1m}]}]", "this test expects nothing"},
		{level + "tests: [{steps: [{for: 1m, given: {eda_slop: 1}, state: normal}]}]", `did you mean "eda_slope"?`},
		{level + "tests: [{steps: [{for: 700h, state: normal}]}]", "more than 200000 windows"},
		{level + "name: " + strings.Repeat("x", 501), "the limit is 500"},
		{level + strings.Repeat("#", rules.MaxSource), "the limit is 262144"},
		{"level: {terms: {a: " + strings.Repeat("1+", 1000) + "1}}", "the limit is 2000"},
		{level + "hold: [" + strings.Repeat("a,", 65) + "]", "the limit is 64"},
		{"level: &a {terms: *a}", `a term needs "value"`},
		{strings.Repeat("[", 20000), "not valid YAML"},
		{"PK\x03\x04", "1:3: the character U+0003 is not text"},
		{level + "name: \xcf\xf3\xeb\xfc\xf1", "2:7: the file's encoding cannot be told"},
	} {
		if got := faults(t, c.source).Error(); !strings.Contains(got, c.want) {
			t.Errorf("%.70q gives\n%.300s\nwant %s", c.source, got, c.want)
		}
	}
}

func TestFaultsAreCapped(t *testing.T) {
	if got := faults(t, "level: {terms: {a: "+strings.Repeat("x+", 300)+"x}}"); len(got) != 100 {
		t.Errorf("got %d faults", len(got))
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	encoded := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(strings.ReplaceAll(example, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, source := range map[string]string{
		"UTF-8 with a mark":     encoded(unicode.UTF8BOM),
		"UTF-16 LE":             encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16 BE":             encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 without a mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"Windows-1252":          encoded(charmap.Windows1252),
		"carriage returns":      strings.ReplaceAll(example, "\n", "\r"),
		"no-break spaces":       strings.ReplaceAll(example, "  ", "\u00a0\u00a0"),
	} {
		if got := parse(t, source).Source(); string(got) != example {
			t.Errorf("%s is read as %q", name, got)
		}
	}
}

func TestAStrayByteGarblesNothingElse(t *testing.T) {
	if got := parse(t, strings.Replace(example, "Süd", "Süd, 30 \xb0C", 1)).Name; got != "Fahrer Süd, 30 °C" {
		t.Errorf("the name is %q", got)
	}
}

func TestLooseSpellingsMeanTheSame(t *testing.T) {
	rs := parse(t, `---
Window: 2 min
PARAMS:
  heart: 0,25
Level: {Terms: {heart: params.heart × (hr − 70)}}
States:
  Overload: {Enter: level > 7}
Interventions:
  - {When: state == “overload”, Offer: breathing}
`)
	if d := newSubject(rs).decide(1, given{"hr": 82}); rs.Window != 2*time.Minute || d.Level != 8 || d.Offer != rules.Breathing {
		t.Errorf("the window is %v and the decision %+v", rs.Window, d)
	}
}

func TestTheReferencesRuleFilesAreValid(t *testing.T) {
	page, err := os.ReadFile("../docs/rules.md")
	if err != nil {
		t.Fatal(err)
	}
	var whole strings.Builder
	for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(page, -1) {
		whole.Write(block[1])
	}
	if rs := parse(t, whole.String()); len(rs.Cases) == 0 || len(rs.Types) == 0 {
		t.Error("the examples declare no type or no test")
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(example))
	f.Add(rules.DefaultSource())
	f.Add([]byte("level: &a {terms: {a: 'hr in [1, 2] ? 1 / 0 : -eda ** 1e308'}}\ntypes: {x: {unit: y}}"))
	f.Fuzz(func(t *testing.T, source []byte) {
		rs, err := rules.Parse(source)
		if errs := (rules.Errors)(nil); errors.As(err, &errs) {
			for _, e := range errs {
				if e.Line < 1 || e.Column < 1 || e.Message == "" {
					t.Fatalf("the fault %v has no place", e)
				}
			}
			return
		}
		if again := parse(t, string(rs.Source())); fmt.Sprint(again.Params) != fmt.Sprint(rs.Params) {
			t.Fatal("the source does not give the same ruleset")
		}
		s := newSubject(rs)
		for _, v := range []float64{70, 0, -1e30, math.MaxFloat64, math.Inf(1), math.NaN(), 1e30} {
			all := given{}
			for _, name := range rs.Features() {
				all[name] = v
			}
			expectSound(t, s.decide(8, all))
		}
	})
}
