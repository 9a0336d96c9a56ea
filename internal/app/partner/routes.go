package partner

import (
	"net/http"
	"time"

	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/listener"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// Module gives the routes.
func (s Service) Module() rest.Module {
	return rest.Module{OpenAPI: files, Routes: []rest.Route{
		{Pattern: "GET /server", Who: rest.Admins, Handle: s.listServers},
		{Pattern: "POST /server", Who: rest.Admins, Handle: s.register},
		{Pattern: "DELETE /server/{server-id}", Who: rest.Admins, Handle: s.revoke},
		{Pattern: "GET /server/{server-id}/users", Who: rest.Admins, Handle: s.listUsers},
		{Pattern: "POST /user", Who: rest.Anyone, Handle: s.asServer(s.addUser)},
		{Pattern: "POST /user/{user-id}/access", Who: rest.Anyone, Handle: s.asServer(s.grant)},
		{Pattern: "GET /user/{user-id}/access", Who: rest.Anyone, Handle: s.asServer(s.listGrants)},
		{Pattern: "GET /account/access", Who: rest.Probands, Handle: func(c *rest.Call) error { return s.answerGrants(c, c.User) }},
	}}
}

func (s Service) listServers(c *rest.Call) error {
	servers, err := s.Servers(c.Ctx, c.User)
	return c.Answer(http.StatusOK, map[string]any{"servers": servers}, err)
}

func (s Service) register(c *rest.Call) error {
	var id, name, token string
	f := c.Fields()
	f.Text("id", &id)
	f.Text("name", &name)
	f.Text("token", &token)
	if err := f.Strict(); err != nil {
		return err
	}
	server, generated, err := s.Register(c.Ctx, c.User, id, name, token)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, struct {
		*Server
		Token string `json:"token,omitempty"`
	}{server, generated})
}

func (s Service) revoke(c *rest.Call) error {
	return c.NoContent(s.Revoke(c.Ctx, c.User, c.Param("server-id")))
}

func (s Service) listUsers(c *rest.Call) error {
	users, err := s.Users(c.Ctx, c.User, c.Param("server-id"))
	return c.Answer(http.StatusOK, map[string]any{"users": users}, err)
}

func (s Service) asServer(handle func(*rest.Call, *Server) error) func(*rest.Call) error {
	return func(c *rest.Call) error {
		server, err := s.authenticate(c.Ctx, c.Request.Header.Get("X-Server-Token"), listener.Client(c.Request))
		if err != nil {
			return err
		}
		return handle(c, server)
	}
}

func (s Service) addUser(c *rest.Call, server *Server) error {
	var id string
	f := c.Fields()
	f.Text("id", &id)
	if err := f.Strict("name", "email"); err != nil {
		return err
	}
	user, err := s.createUser(c.Ctx, server, id)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, User{ID: id, Username: user.Name, Active: user.Active, Created: user.Created})
}

func (s Service) grant(c *rest.Call, server *Server) error {
	days, id := 1, c.Param("user-id")
	for _, f := range []*rest.Fields{c.Query(), c.Fields()} {
		f.Int("duration", 1, maxDays, &days)
		if err := f.Strict(); err != nil {
			return err
		}
	}
	secret, token, err := s.issue(c.Ctx, server, id, days)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string]string{"user": id, "authToken": secret, "expiresAt": token.Expires.UTC().Format(time.RFC3339)})
}

func (s Service) listGrants(c *rest.Call, server *Server) error {
	user, err := s.user(c.Ctx, server, c.Param("user-id"))
	if err != nil {
		return err
	}
	return s.answerGrants(c, user)
}

func (s Service) answerGrants(c *rest.Call, user *registry.User) error {
	grants, err := Grants(c.Ctx, s.Admin.Registry, user.ID)
	return c.Answer(http.StatusOK, map[string]any{"tokens": grants}, err)
}
