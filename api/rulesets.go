package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/rules"
)

const (
	// maxRulesBody has room for the largest rule file, escaped as JSON.
	maxRulesBody = 1 << 20
	rulesTimeout = 30 * time.Second
)

func (s *Server) rulesetRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "GET /rulesets", Who: rest.Staff, Handle: s.listRulesets},
		{Pattern: "POST /rulesets", Who: rest.Staff, MaxBody: maxRulesBody, Timeout: rulesTimeout, Handle: s.checking(s.addRuleset)},
		{Pattern: "POST /rulesets/check", Who: rest.Staff, MaxBody: maxRulesBody, Handle: s.checking(checkRuleset)},
		{Pattern: "POST /rulesets/rollback", Who: rest.Admins, Timeout: rulesTimeout, Handle: s.rollBack},
		{Pattern: "GET /rulesets/{version}", Who: rest.Staff, Handle: s.showRuleset},
		{Pattern: "POST /rulesets/{version}/activate", Who: rest.Admins, Timeout: rulesTimeout, Handle: s.zoned(s.activate)},
	}
}

func viewRuleset(r *registry.Ruleset, active int64) map[string]any {
	return map[string]any{
		"version": r.Version, "name": r.Name, "author": r.Author, "note": r.Note, "created": utc(r.Created), "active": r.Version == active,
		"built_in": r.BuiltIn,
	}
}

func viewActivation(a *registry.Activation) map[string]any {
	return map[string]any{"epoch": a.Epoch, "version": a.Version, "from": utc(a.From), "author": a.Author, "created": utc(a.Created)}
}

func viewFinding(e *rules.Error) map[string]any {
	return map[string]any{"line": e.Line, "column": e.Column, "message": e.Message}
}

func viewCheck(check *admin.Check) map[string]any {
	return map[string]any{
		"ok": check.Problem() == nil, "errors": rest.Each(check.Errors, viewFinding), "warnings": rest.Each(check.Warnings, viewFinding),
		"tests": rest.Each(check.Tests, func(t *detection.TestResult) any {
			return map[string]any{"name": t.Name, "line": t.Line, "failure": rest.Optional(t.Failure)}
		}),
	}
}

func (s *Server) listRulesets(c *rest.Call) error {
	rulesets, err1 := sharing.Service{Admin: s.admin}.Rulesets(c.Ctx, c.User)
	activations, err2 := s.registry.Activations(c.Ctx)
	active, err3 := s.registry.ActiveVersion(c.Ctx)
	newer, err4 := s.registry.NewerDefault(c.Ctx)
	if err := cmp.Or(err1, err2, err3, err4); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string]any{
		"active": active, "newer_default": rest.Optional(newer), "activations": rest.Each(activations, viewActivation),
		"rulesets": rest.Each(rulesets, func(r *registry.Ruleset) any { return viewRuleset(r, active) }),
	})
}

func (s *Server) showRuleset(c *rest.Call) error {
	version, err := c.ID("version", "ruleset")
	if err != nil {
		return err
	}
	ruleset, err1 := sharing.Service{Admin: s.admin}.Ruleset(c.Ctx, c.User, version)
	active, err2 := s.registry.ActiveVersion(c.Ctx)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	view := viewRuleset(ruleset, active)
	view["source"] = string(ruleset.Source)
	return c.JSON(http.StatusOK, view)
}

// checking reads a body that is a rule file, or a JSON object with one as its "source". Checking rules takes time, so
// a user has few checks under way.
func (s *Server) checking(handle func(c *rest.Call, source []byte, note string) error) func(*rest.Call) error {
	return func(c *rest.Call) error {
		release, err := s.checks.Take(c.User.Name)
		if err != nil {
			return err
		}
		defer release()
		source, note, f := string(c.Body), "", c.Query()
		var wrapped struct{ Source, Note *json.RawMessage }
		if json.Unmarshal(bytes.TrimPrefix(c.Body, []byte("\uFEFF")), &wrapped) == nil && cmp.Or(wrapped.Source, wrapped.Note) != nil {
			f = c.Fields()
			f.Require("source")
			f.Text("source", &source)
		}
		f.Text("note", &note)
		if err := f.Strict(); err != nil {
			return err
		}
		return handle(c, []byte(source), note)
	}
}

func checkRuleset(c *rest.Call, source []byte, _ string) error {
	return c.JSON(http.StatusOK, viewCheck(admin.CheckRules(source)))
}

func (s *Server) addRuleset(c *rest.Call, source []byte, note string) error {
	ruleset, check, err := s.admin.AddRuleset(c.Ctx, c.User, source, note)
	if p := problem.As(err); p != nil && p.Field == "source" {
		return c.JSON(http.StatusBadRequest, map[string]any{"message": p.Message, "field": p.Field, "check": viewCheck(check)})
	} else if err != nil {
		return err
	}
	view := viewRuleset(ruleset, 0)
	view["check"] = viewCheck(check)
	return c.JSON(http.StatusCreated, view)
}

func (s *Server) activate(c *rest.Call, zone *time.Location) error {
	var from time.Time
	version, err := c.ID("version", "ruleset")
	f := c.Fields()
	f.Time("from", zone, &from)
	if err := cmp.Or(err, f.Strict()); err != nil {
		return err
	}
	activation, err := s.admin.Activate(c.Ctx, c.User, version, from)
	return one(c, http.StatusOK, viewActivation, activation, err)
}

func (s *Server) rollBack(c *rest.Call) error {
	// A body that names a version must not be taken for a plain rollback.
	if err := c.Fields().Strict(); err != nil {
		return err
	}
	activation, err := s.admin.RollBack(c.Ctx, c.User)
	return one(c, http.StatusOK, viewActivation, activation, err)
}
