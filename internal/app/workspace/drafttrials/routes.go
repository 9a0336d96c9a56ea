package drafttrials

import (
	"cmp"
	"net/http"
	"time"

	"github.com/transsafe/transsafe/internal/transport/rest"
)

// Module gives the routes.
func (s *Service) Module() rest.Module {
	return rest.Module{OpenAPI: files, Routes: []rest.Route{
		{Pattern: "POST /rulesets/{version}/backtest", Who: rest.Staff, Handle: rest.WithID("version", "ruleset", s.startHistory)},
		{Pattern: "POST /rulesets/{version}/shadow", Who: rest.Staff, Handle: rest.WithID("version", "ruleset", s.startShadow)},
		{Pattern: "GET /rulesets/{version}/trials", Who: rest.Staff, Handle: rest.WithID("version", "ruleset", s.list)},
		{Pattern: "GET /trials/{id}", Who: rest.Staff, Handle: rest.WithID("id", "trial", s.show)},
		{Pattern: "POST /trials/{id}/stop", Who: rest.Staff, Handle: rest.WithID("id", "trial", s.stop)},
	}}
}

func (s *Service) startHistory(c *rest.Call, version int64) error {
	zone, err := s.registry.Zone(c.Ctx)
	if err != nil {
		return err
	}
	var from, to time.Time
	for _, f := range []*rest.Fields{c.Query(), c.Fields()} {
		f.Time("from", zone, &from)
		f.Time("to", zone, &to)
		err = cmp.Or(err, f.Strict())
	}
	if err != nil {
		return err
	}
	t, err := s.History(c.Ctx, c.User, version, from, to)
	return c.Answer(http.StatusAccepted, t, err)
}

func (s *Service) startShadow(c *rest.Call, version int64) error {
	if err := c.Fields().Strict(); err != nil {
		return err
	}
	t, err := s.Shadow(c.Ctx, c.User, version)
	return c.Answer(http.StatusAccepted, t, err)
}

func (s *Service) list(c *rest.Call, version int64) error {
	list, err := s.List(c.Ctx, c.User, version)
	return c.Answer(http.StatusOK, map[string]any{"trials": list}, err)
}

func (s *Service) show(c *rest.Call, id int64) error {
	t, err := s.Get(c.Ctx, c.User, id)
	return c.Answer(http.StatusOK, t, err)
}

func (s *Service) stop(c *rest.Call, id int64) error {
	if err := s.Stop(c.Ctx, c.User, id); err != nil {
		return err
	}
	return s.show(c, id)
}
