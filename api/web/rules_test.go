package web_test

import (
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

const draft = `name: pulse
level:
  start: 5
  terms:
    heart: 0.1 * (hr - 70)
states:
  overload: {enter: level >= 7, for: 10s, leave: level < 6}
  underload: {enter: level <= 3, for: 2m, leave: level > 4}
tests:
  - name: a racing pulse is overload
    steps:
      - {for: 5m, given: {hr: 110}, state: overload}
`

func (v *visitor) save(source string) *page {
	v.t.Helper()
	return v.post("/rules/edit", "action", "save", "note", "Try it.", "source", strings.ReplaceAll(source, "\n", "\r\n"))
}

func TestRulesAreDraftedComparedActivatedAndRolledBack(t *testing.T) {
	f := start(t)
	analyzer := f.as(f.user("ana", registry.Analyzer))
	const editor = `(?s)<textarea [^>]*>\n(.*)</textarea>`
	if got := analyzer.get("/rules/edit").find(editor); got != string(rules.DefaultSource()) {
		t.Errorf("the editor starts with %q", got)
	}
	broken := "\n" + strings.Replace(draft, "hr - 70", "pluse - 70", 1)
	p := analyzer.save(broken).shows(400, "Nothing was saved.", "Line 6, column 19")
	if p.find(editor) != broken || p.find(`<mark>([^<]*)`) != "pluse - 70)" {
		t.Errorf("the draft or its error's place is lost: %s", p.html)
	}
	analyzer.post("/rules/edit", "action", "check", "source", draft).shows(200, "1 test passed")
	analyzer.save(draft).shows(200, "Version 2 is saved.", "saved by ana", "Try it.").lacks("Review and Activate")
	if got := analyzer.get("/rules/download?v=2").html; got != draft {
		t.Errorf("the stored file is %q", got)
	}
	analyzer.save("# Softer.\n"+strings.Replace(draft, "0.1 *", "0.01 *", 1)).
		shows(200, "Differences from version 2", "1 # Softer. 2 name: pulse", "heart: 0.1 * (hr - 70) 6 heart: 0.01 * (hr - 70) 7 states:", "Failed: 1 of 1 test")

	v := f.admin
	v.get("/rules").shows(200, "Version 3 Draft", "Version 1 Active").lacks("Roll Back")
	v.get("/rules/rollback").shows(409, "No other version")
	v.post("/rules/activate?v=3").shows(409, "cannot be activated")
	v.post("/rules/activate?v=2", "from", "soon").shows(400, "The start must be a time")
	tomorrow := daysAgo(-2)
	v.post("/rules/activate?v=2", "from", tomorrow.Format("2006-01-02T15:04")).
		shows(200, "Version 2 becomes active at "+tomorrow.Format(time.DateTime), "Version 2 Scheduled", "Version 1 Active")
	v.post("/rules/activate?v=2").shows(200, "Version 2 Active", "Version 1 Earlier", "Roll Back")
	v.get("/rules/rollback").shows(200, "Roll back to version 1?")
	v.post("/rules/rollback").shows(200, "Version 1 is active again.")
	if got := must(f.Registry.ActiveVersion(f.ctx)); got != 1 {
		t.Errorf("version %d is active", got)
	}
}

func TestTheEditorTakesTheLargestRuleFile(t *testing.T) {
	v := start(t).admin
	largest := draft + strings.Repeat("\n", rules.MaxSource-len(draft))
	v.post("/rules/check", "source", strings.ReplaceAll(largest, "\n", "\r\n")).shows(200, "1 test passed")
	v.post("/rules/check", "source", largest+"\n").shows(200, "1 error")
}

// doubtful is valid, but its fallback stands in for rmssd alone.
var doubtful = strings.Replace(draft, "hr - 70", "hr - 70 + rmssd ?? 0", 1)

func TestAWarningIsShownAndPreventsNothing(t *testing.T) {
	v := start(t).admin
	v.post("/rules/check", "source", draft).shows(200).lacks("warning")
	p := v.save(doubtful).shows(200, "Version 2 is saved.", "1 warning", "Line 5, column 35", "binds tighter", "1 test passed")
	if marked := p.find(`<mark>([^<]*)`); marked != "?? 0)" {
		t.Errorf("the warning marks %q", marked)
	}
	v.post("/rules/activate?v=2").shows(200, "Version 2 Active")
}

// upgraded starts a service on the stores of one whose built-in rules were draft.
func upgraded(t *testing.T) *fixture {
	f := start(t)
	f.ok(f.Registry.Exec(f.ctx, "UPDATE rulesets SET source = $1", []byte(draft)))
	f.ok(f.Close())
	f.Service = f.Another(t)
	f.admin = f.as(must(f.Registry.User(f.ctx, registry.FirstAdmin)))
	return f
}

func TestAnUpgradeOffersItsDefaultRulesAndActivatesNothing(t *testing.T) {
	const notice = "newer default rules"
	f := upgraded(t)
	if !strings.Contains(f.Log.String(), notice) {
		t.Error("the start logged no notice")
	}
	api := apitest.New(t, f.URL).As(f.admin.token)
	api.Get("rulesets").Has("active", "1", "newer_default", "2", "rulesets/0/built_in", "true")
	f.admin.get("/status").shows(200, notice)
	analyzer := f.as(f.user("ana", registry.Analyzer))
	analyzer.get("/").shows(200, notice, "An administrator can activate it.")
	analyzer.get("/rules/version?v=2&against=1").shows(200, "Differences from version 1", "name: pulse")
	analyzer.post("/rules/shadow?v=2").shows(200)
	if got := analyzer.get("/rules/download?v=2").html; got != string(rules.DefaultSource()) {
		t.Errorf("the newer default is %q", got)
	}
	f.admin.get("/rules").shows(200, notice, "Version 2 Draft", "Version 1 Active").links("activate it", "/rules/activate?v=2")
	f.admin.post("/rules/activate?v=2").shows(200, "Version 2 Active").lacks(notice)
	api.Get("rulesets").Has("active", "2", "newer_default", "null")
}

func TestAFreshInstallationHasNoNewerDefault(t *testing.T) {
	f := start(t)
	f.ok(f.Close())
	restarted := f.Another(t)
	apitest.New(t, restarted.URL).As(f.admin.token).Get("rulesets").Has("newer_default", "null", "rulesets/1", "null")
	if log := f.Log.String() + restarted.Log.String(); strings.Contains(log, "newer default") {
		t.Errorf("the log is %s", log)
	}
}
