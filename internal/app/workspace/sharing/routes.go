package sharing

import (
	"context"
	"net/http"
	"strconv"

	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// Module gives the routes.
func (s Service) Module() rest.Module {
	return rest.Module{OpenAPI: files, Routes: []rest.Route{
		{Pattern: "GET /secured/collaborators", Who: rest.Staff, Handle: s.list},
		{Pattern: "POST /secured/collaborators", Who: rest.Staff, Handle: s.changing(s.Add)},
		{Pattern: "POST /secured/remove-collaborators", Who: rest.Staff, Handle: s.changing(s.Remove)},
		{Pattern: "GET /secured/user-search", Who: rest.Staff, Handle: s.search},
		{Pattern: "GET /secured/user-info", Who: rest.Staff, Handle: s.info},
		{Pattern: "PUT /secured/user-info", Who: rest.Staff, Handle: s.setProfile},
	}}
}

func view(m *Member) any {
	return map[string]any{
		"id": strconv.FormatInt(m.ID, 10), "username": m.Name, "email": rest.Optional(m.Email),
		"firstname": rest.Optional(m.FirstName), "lastname": rest.Optional(m.LastName),
		"institution": rest.Optional(m.Institution), "position": rest.Optional(m.Position),
	}
}

func (s Service) list(c *rest.Call) error {
	members, err := s.List(c.Ctx, c.User)
	return c.Answer(http.StatusOK, map[string]any{"users": rest.Each(members, view)}, err)
}

// changing takes users as their names, or as the objects that a search gave.
func (s Service) changing(change func(context.Context, *registry.User, ...string) error) func(*rest.Call) error {
	return func(c *rest.Call) error {
		var body struct {
			Users []any `json:"users"`
		}
		if err := c.Decode(&body); err != nil {
			return err
		}
		names := make([]string, len(body.Users))
		for i, user := range body.Users {
			if object, ok := user.(map[string]any); ok {
				user = object["username"]
			}
			names[i], _ = user.(string) // Anything else is nobody's name, and is refused as such.
		}
		if err := change(c.Ctx, c.User, names...); err != nil {
			return err
		}
		return s.list(c)
	}
}

func (s Service) search(c *rest.Call) error {
	var text string
	f := c.Query()
	f.Text("search", &text)
	if err := f.Err(); err != nil {
		return err
	}
	members, truncated, err := s.Search(c.Ctx, c.User, text)
	return c.Answer(http.StatusOK, map[string]any{"truncated": truncated, "users": rest.Each(members, view)}, err)
}

func (s Service) info(c *rest.Call) error {
	f := c.Query()
	names := f.List("username")
	if err := f.Err(); err != nil {
		return err
	}
	return s.answerInfo(c, names...)
}

func (s Service) answerInfo(c *rest.Call, names ...string) error {
	members, err := s.Info(c.Ctx, c.User, names...)
	if err != nil {
		return err
	}
	byName := map[string]any{}
	for _, m := range members {
		byName[m.Name] = view(&m)
	}
	return c.JSON(http.StatusOK, byName)
}

func (s Service) setProfile(c *rest.Call) error {
	var p Profile
	f := c.Fields()
	f.Text("firstname", &p.FirstName)
	f.Text("lastname", &p.LastName)
	f.Text("institution", &p.Institution)
	f.Text("position", &p.Position)
	if err := f.Strict("id", "username", "email"); err != nil {
		return err
	}
	if err := s.SetProfile(c.Ctx, c.User, p); err != nil {
		return err
	}
	return s.answerInfo(c, c.User.Name)
}
