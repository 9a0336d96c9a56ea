package api

import (
	"encoding/json"
	"math"
	"net/http"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) installationRoutes() []rest.Route {
	return append(editRoutes("/admin/preferences", s.editInstallation), []rest.Route{
		{Pattern: "GET /admin/preferences", Who: rest.Admins, Handle: s.showInstallation},
		{Pattern: "GET /admin/preferences/{name}", Who: rest.Admins, Handle: s.showPreference},
		{Pattern: "GET /admin/status", Who: rest.Admins, Handle: s.status},
	}...)
}

func (s *Server) showInstallation(c *rest.Call) error {
	installation, err := s.registry.Installation(c.Ctx)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, installation)
}

func (s *Server) showPreference(c *rest.Call) error {
	installation, err := s.registry.Installation(c.Ctx)
	if err != nil {
		return err
	}
	var values map[string]any
	text, _ := json.Marshal(installation)
	if err := json.Unmarshal(text, &values); err != nil {
		return err
	}
	value, ok := values[c.Param("name")]
	if !ok {
		return problem.New(problem.NotFound, "There is no such preference.")
	}
	return c.JSON(http.StatusOK, map[string]any{"name": c.Param("name"), "value": value})
}

func (s *Server) editInstallation(c *rest.Call) error {
	f := c.Fields()
	installation, err := s.admin.EditInstallation(c.Ctx, c.User, func(i *registry.Installation) error {
		f.Text("time_zone", &i.TimeZone)
		f.Bool("analyzers_enabled", &i.AnalyzersEnabled)
		f.Bool("require_claim_code", &i.RequireClaimCode)
		f.Bool("phone_gateways", &i.PhoneGateways)
		f.Int("token_lifetime_hours", 0, math.MaxInt32, &i.TokenLifetimeHours)
		f.Int("log_retention_days", 0, math.MaxInt32, &i.LogRetentionDays)
		f.Text("operator", &i.Operator)
		f.Text("contact", &i.Contact)
		return f.Strict()
	})
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, installation)
}

func errorText(err error) *string {
	if err == nil {
		return nil
	}
	return new(err.Error())
}

func (s *Server) status(c *rest.Call) error {
	status, err := s.admin.Status(c.Ctx, c.User)
	if err != nil {
		return err
	}
	lag := map[string]any{"readings": nil, "samples": nil, "error": errorText(status.LagErr)}
	if status.LagErr == nil {
		lag["readings"], lag["samples"] = status.ReadingsLag, status.SamplesLag
	}
	return c.JSON(http.StatusOK, map[string]any{
		"version": s.config.Version, "lag": lag, "ruleset": viewRuleset(status.Ruleset, status.Ruleset.Version),
		"components": rest.Each(status.Components, func(h *ComponentHealth) any {
			return map[string]any{"name": h.Name, "healthy": h.Err == nil, "error": errorText(h.Err)}
		}),
	})
}
