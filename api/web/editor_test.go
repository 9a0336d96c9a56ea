package web_test

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/api/web"
	"github.com/transsafe/transsafe/internal/base/feature"
	"github.com/transsafe/transsafe/rules"
)

const tunable = `name: tunable
params:
  heart: {value: 0.1, min: 0, max: 0.3} # a remark
  high: 7
level: {start: 5, terms: {heart: params.heart * (hr - 70)}}
states: {overload: {enter: level >= params.high}}
interventions: [{when: state == "overload", offer: Breathing, reason: Take a breath.}]
`

func TestTheReferenceShowsOnlyValidCodeAndEveryFeatureAndFunction(t *testing.T) {
	parse := func(code string) error {
		_, err := rules.Parse(fmt.Appendf(nil, "level: {terms: {heart: hr}}\nnotes: [{say: x, when: %q}]", "let shown = ("+code+"); hr > 0"))
		return err
	}
	for _, code := range web.ReferenceCode() {
		if err := parse(code); err != nil {
			t.Errorf("%s: %v", code, err)
		}
	}
	for i, meaning := range feature.Meanings {
		if meaning.Unit == "" || meaning.Text == "" {
			t.Errorf("the feature %s is not explained", feature.All[i].Name)
		}
	}
	_, row, found := strings.Cut(string(must(os.ReadFile("../../docs/rules.md"))), "\n| Functions |")
	if row, _, _ = strings.Cut(row, "\n"); !found {
		t.Fatal("the manual lists no functions")
	}
	for _, name := range regexp.MustCompile("`(\\w+)").FindAllStringSubmatch(row, -1) {
		if !strings.Contains(strings.Join(web.ReferenceCode(), " "), name[1]+"(") {
			t.Errorf("the function %s is not shown", name[1])
		}
	}
}

func TestAParamsFieldChangesOnlyItsNumberInTheText(t *testing.T) {
	v := start(t).admin
	v.get("/rules/edit").shows(200, "rmssd ms Variability", "clamp(hr, 40, 180)").find(`name="param.heart" value="\d`)
	save := func(heart string) *page {
		// The field of high is as the page showed it, and the text has been changed since.
		return v.post("/rules/edit", "action", "save", "source", tunable, "param.heart", heart, "was.heart", "0.1", "param.high", "6", "was.high", "6")
	}
	for _, wrong := range []string{"0.31", "", "NaN", "much"} {
		save(wrong).shows(400, "The param heart must be 0 to 0.3", "value: 0.1,")
	}
	save("0.25").shows(200, "Version 2 is saved")
	if got := v.get("/rules/download?v=2").html; got != strings.Replace(tunable, "0.1,", "0.25,", 1) {
		t.Errorf("the saved text is\n%s", got)
	}
}

func TestStudiesAreUploadedInTheBrowserWithLabelsOrWithout(t *testing.T) {
	f := start(t)
	v, temporary := f.admin, t.TempDir()
	t.Setenv("TMPDIR", temporary)
	upload := func(name string, files ...string) *page {
		return v.postFiles("/studies/upload", url.Values{"study": {name}}, files...).lacks(temporary)
	}
	const labels = "recording;person;start;end;label\nkim/pulse.csv;kim;200;600;normal\nkim/pulse.csv;kim;620;899;"
	upload("x", "", "").shows(400, "Choose a folder")
	upload("", "pulse.csv", racingPulse()).shows(400, "Give the study a name")
	upload("x", "../pulse.csv", racingPulse()).shows(400, "leads out of the study")
	upload("x", "pulse.csv", racingPulse(), "pulse.csv", "").shows(400, "cannot be taken")
	upload("", "lab/labels.csv", labels+"angry", "lab/kim/pulse.csv", racingPulse()).shows(400, "Nothing was stored", "lab/labels.csv", "angry")
	upload("x", "account.json", "{}", "readings.jsonl", `{"device":"d","type":"hr","unit":"bpm","time":1767225600,"value":70}
{"device":"d","type":"hr","unit":"bpm","time":1767225700,"value":71}`).shows(400, "a wearer's export")
	v.get("/studies").shows(200, "No studies yet")

	for _, recording := range []string{racingPulse()[:2001], racingPulse()} {
		upload("", "lab/labels.csv", labels+"overload", "lab/kim/pulse.csv", recording).shows(200, "lab is uploaded", "1 recording with labels")
	}
	upload("shifts", "kim_1.csv", racingPulse(), "kim_2.csv", racingPulse(), "readme.txt", "Two shifts.").shows(200, "2 recordings without labels")
	e4 := func(value string) string { return "1767225600.0\n1.0\n" + strings.Repeat(value+"\n", 120) }
	upload("", "wrist/HR.csv", e4("70.5"), "wrist/EDA.csv", e4("0.41")).shows(200, "wrist is uploaded", "1 recording without labels")
	v.get("/studies").shows(200, "lab admin 1 1 1", "shifts admin 2 2 1")
	if left := must(filepath.Glob(filepath.Join(temporary, "transsafe-study-*"))); left != nil {
		t.Errorf("%v is left", left)
	}

	v.post("/rules/edit", "action", "run", "source", tunable, "study", "1/lab", "study", "1/shifts", "compare", "on").shows(200)
	v.await("/runs/part?id=1", "Done").shows(200, "Overload found 100.0 %", "shifts 2 recordings of one person")
	v.get("/runs/plots?id=1").shows(200, "kim_2.csv", "offers: 1, against ", "Breathing Take a breath.")
}
