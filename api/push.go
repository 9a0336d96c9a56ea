package api

import (
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) pushRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "PUT /push", Who: rest.Probands, Handle: s.pushing(s.subscribePush)},
		{Pattern: "DELETE /push", Who: rest.Probands, Handle: s.pushing(s.unsubscribePush)},
	}
}

// pushing guards a route of Web Push.
func (s *Server) pushing(handle func(*rest.Call) error) func(*rest.Call) error {
	return func(c *rest.Call) error {
		if s.config.Push == nil {
			return problem.New(problem.NotFound, "This installation has not switched Web Push on.")
		}
		return handle(c)
	}
}

// pushKey returns nil while Web Push is off.
func (s *Server) pushKey() *string {
	if s.config.Push == nil {
		return nil
	}
	return &s.config.Push.PublicKey
}

func (s *Server) subscribePush(c *rest.Call) error {
	var to registry.PushTarget
	f := c.Fields()
	f.Require("Endpoint", "P256dh", "Auth")
	f.Text("Endpoint", &to.Endpoint)
	f.Text("P256dh", &to.P256dh)
	f.Text("Auth", &to.Auth)
	if err := f.Err(); err != nil {
		return err
	}
	if err := s.limitWrites(c, "subscriptions", 60, time.Minute); err != nil {
		return err
	}
	return done(c, s.config.Push.Subscribe(c.Ctx, registry.Session{User: *c.User, Token: c.Token}, to))
}

func (s *Server) unsubscribePush(c *rest.Call) error {
	return done(c, s.registry.UnsubscribePush(c.Ctx, c.Token.ID))
}
