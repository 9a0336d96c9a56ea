package web

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/workspace/studyruns"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

// maxRulesForm has room for the largest rule file as a browser encodes it, which makes six bytes of a line break.
const maxRulesForm = 6*rules.MaxSource + maxForm

func (s *site) editorRoutes() []route {
	return []route{
		{"/rules/edit", getPost, staff, s.withRuleset(s.edit)},
		{"/rules/check", post, staff, s.checkDraft},
	}
}

// A verdict is a check as the pages show it.
type verdict struct {
	Errors, Warnings []finding
	Tests            []detection.TestResult
	Failed           int
}

// A finding is an error or a warning with its line, cut at the column.
type finding struct {
	rules.Error
	Warning       bool
	Before, After string
}

func findings(list rules.Errors, lines []line, warning bool) (found []finding) {
	for _, e := range list {
		f := finding{Error: e, Warning: warning}
		if e.Line >= 1 && e.Line <= len(lines) {
			const reach = 60
			text := []rune(lines[e.Line-1].Text)
			at := min(max(e.Column-1, 0), len(text))
			f.Before, f.After = strings.TrimLeft(string(text[max(at-reach, 0):at]), " "), string(text[at:min(at+reach, len(text))])
		}
		found = append(found, f)
	}
	return found
}

// OK reports whether the rules can be activated.
func (c *verdict) OK() bool { return len(c.Errors) == 0 && c.Failed == 0 }

func (s *site) check(v *visit, source []byte) (*verdict, error) {
	release, err := s.checks.Take(v.User.Name)
	if err != nil {
		return nil, err
	}
	defer release()
	check, lines := admin.CheckRules(source), numbered(source)
	return &verdict{
		Errors: findings(check.Errors, lines, false), Warnings: findings(check.Warnings, lines, true),
		Tests: check.Tests, Failed: count(check.Tests, func(t *detection.TestResult) bool { return t.Failure != "" }),
	}, nil
}

// draft gives the editor's text, with the line breaks that it had before the browser sent it.
func (v *visit) draft() []byte {
	return []byte(strings.ReplaceAll(v.r.PostForm.Get("source"), "\r\n", "\n"))
}

// edit starts from a stored version. Whatever goes wrong, the draft comes back.
func (s *site) edit(v *visit, base *registry.Ruleset) error {
	source, note, refusal := base.Source, strings.TrimSpace(v.r.PostForm.Get("note")), ""
	if v.posted() {
		source = v.draft()
	}
	source, params, badParam := v.withParams(source)
	var run *studyruns.Run
	check, err1 := s.check(v, source)
	studies, chosen, err2 := s.studyChoices(v)
	err := cmp.Or(err1, err2, badParam)
	switch action := v.r.PostForm.Get("action"); {
	case err != nil:
	case action == "run":
		run, err = s.startRun(v, base, source, chosen)
	case action == "save":
		var added *registry.Ruleset
		if added, _, err = s.Admin.AddRuleset(v.ctx, v.User, source, note); err == nil {
			return v.done(rulesetPage(added.Version), "Version %d is saved. It changes nothing until an administrator activates it.", added.Version)
		}
	}
	if err != nil {
		refusal = "Nothing was saved. " + v.refuse(err)
	}
	return v.show("editor", "Rule editor", object{
		"Base": base, "Source": string(source), "Unsaved": !bytes.Equal(source, base.Source), "Note": note, "Check": check, "Error": refusal,
		"Studies": studies, "Compare": !v.posted() || v.r.PostForm.Has("compare"), "Run": run, "Params": params, "Reference": reference,
	})
}

// studyChoices offers the studies that can be run, and gives the samples of those that are chosen.
func (s *site) studyChoices(v *visit) (choices []choice, samples []int64, err error) {
	studies, err := s.Samples.Studies(v.ctx, v.User)
	for _, study := range studies {
		if len(study.Ready) == 0 {
			continue
		}
		c := choice{Label: study.Name, Value: fmt.Sprintf("%d/%s", study.OwnerID, study.Name)}
		if study.OwnerID != v.User.ID {
			c.Label += " of " + study.Owner
		}
		if c.Chosen = !v.posted() || slices.Contains(v.r.PostForm["study"], c.Value); c.Chosen {
			samples = append(samples, study.Ready...)
		}
		choices = append(choices, c)
	}
	return choices, samples, err
}

// startRun runs the editor's text, under its version if it is unchanged.
func (s *site) startRun(v *visit, base *registry.Ruleset, source []byte, samples []int64) (_ *studyruns.Run, err error) {
	if len(samples) == 0 {
		return nil, problem.New(problem.Invalid, "Choose a study for the run.")
	}
	request := studyruns.Request{Source: string(source), Samples: samples}
	if bytes.Equal(source, base.Source) {
		request.Version, request.Source = base.Version, ""
	}
	if v.r.PostForm.Has("compare") {
		if request.Against, err = s.Registry.ActiveVersion(v.ctx); err != nil {
			return nil, err
		}
	}
	return s.Runs.Start(v.ctx, v.User, request)
}

// checkDraft answers the editor's script with the parts of the page that follow from the text and the params' fields.
func (s *site) checkDraft(v *visit) error {
	// A field that is refused says so itself.
	source, params, _ := v.withParams(v.draft())
	check, err := s.check(v, source)
	if err != nil {
		return err
	}
	return v.render("editor", "checked", object{"Check": check, "Params": params, "Source": string(source), "Rewritten": !bytes.Equal(source, v.draft())})
}
