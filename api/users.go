package api

import (
	"net/http"
	"strings"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) userRoutes() []rest.Route {
	return append(editRoutes("/admin/users/{username}", s.editUser), []rest.Route{
		{Pattern: "GET /admin/users", Who: rest.Admins, Handle: s.listUsers},
		{Pattern: "POST /admin/users", Who: rest.Admins, Timeout: account.Timeout, Handle: s.createUser},
		{Pattern: "GET /admin/users/{username}", Who: rest.Admins, Handle: s.showUser},
		{Pattern: "DELETE /admin/users/{username}", Who: rest.Admins, Handle: s.deleteUser},
		{Pattern: "POST /admin/users/{username}/password", Who: rest.Admins, Timeout: account.Timeout, Handle: s.resetPassword},
	}...)
}

func viewUser(u *registry.User) map[string]any {
	return map[string]any{
		"id": u.ID, "username": u.Name, "role": u.Role, "active": u.Active, "email": u.Email, "phone": u.Phone,
		"origin": u.Origin, "created": utc(u.Created), "last_login": utc(u.LastLogin),
	}
}

func readUser(f *rest.Fields, u *registry.User) {
	f.Text("username", &u.Name)
	f.Text("email", &u.Email)
	f.Text("phone", &u.Phone)
	if role := ""; f.Text("role", &role) {
		u.Role = registry.Role(strings.ToLower(role))
	}
}

func (s *Server) listUsers(c *rest.Call) error {
	users, err := s.registry.Users(c.Ctx)
	return many(c, "users", viewUser, users, err)
}

func (s *Server) showUser(c *rest.Call) error {
	u, err := s.registry.User(c.Ctx, c.Param("username"))
	return one(c, http.StatusOK, viewUser, u, err)
}

func (s *Server) createUser(c *rest.Call) error {
	var (
		u        registry.User
		password string
	)
	f := c.Fields()
	f.Require("username", "password", "role")
	readUser(f, &u)
	f.Text("password", &password)
	if err := f.Strict(); err != nil {
		return err
	}
	created, err := s.admin.CreateUser(c.Ctx, c.User, u, password)
	return one(c, http.StatusCreated, viewUser, created, err)
}

func (s *Server) editUser(c *rest.Call) error {
	edit, err := readEdit(c, func(f *rest.Fields, u *registry.User) {
		readUser(f, u)
		f.Bool("active", &u.Active)
	}, "id", "origin", "created", "last_login")
	if err != nil {
		return err
	}
	u, err := s.admin.EditUser(c.Ctx, c.User, c.Param("username"), edit)
	return one(c, http.StatusOK, viewUser, u, err)
}

func (s *Server) deleteUser(c *rest.Call) error {
	return c.NoContent(s.admin.DeleteUser(c.Ctx, c.User, c.Param("username")))
}

func (s *Server) resetPassword(c *rest.Call) error {
	var password string
	f := c.Fields()
	f.Text("password", &password)
	if err := f.Strict(); err != nil {
		return err
	}
	generated, err := s.admin.ResetPassword(c.Ctx, c.User, c.Param("username"), password)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string]any{"generated_password": rest.Optional(generated)})
}
