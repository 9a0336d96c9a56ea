// Package partner owns the servers to which an administrator has delegated adding wearers: their registration, the
// accounts that they create, and the tokens that they issue for those accounts and for no others.
package partner

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

//go:embed queries.sql openapi.yaml
var files embed.FS

var query = registry.LoadQueries(files, "queries.sql")

const (
	minToken, maxToken = 12, 256
	maxServerName      = 48
	maxUserID          = registry.MaxName - maxServerName - 1
	maxUsers           = 100_000
	maxDays            = 365
	// grantMemory is how long after its expiry a token is still shown to the wearer.
	grantMemory = 400 * 24 * time.Hour
)

// Service carries out the operations. A refusal is a problem.Error.
type Service struct{ Admin *admin.Service }

// Server is a partner server.
type Server struct {
	ID string `json:"id"`
	// Name is the issuer of its tokens, and ends the names of its users' accounts.
	Name    string    `json:"name"`
	Created time.Time `json:"created"`
}

func (s *Server) columns() []any { return []any{&s.ID, &s.Name, &s.Created} }

// origin has the id, so that a server that is registered again, with a new token, has its users back.
func (s *Server) origin() string { return "partner:" + s.ID }

// actor stands for the server in the system log.
func (s *Server) actor() *registry.User {
	return &registry.User{Name: fmt.Sprintf("The partner server %q", s.ID)}
}

// User is a wearer that a server has created.
type User struct {
	// ID is the server's name for them, and Username that of their account.
	ID       string    `json:"id"`
	Username string    `json:"username"`
	Active   bool      `json:"active"`
	Created  time.Time `json:"created"`
}

// Grant is a token that a server has issued.
type Grant struct {
	ID      int64     `json:"id"`
	Server  string    `json:"server"`
	Issued  time.Time `json:"issuedAt"`
	Expires time.Time `json:"expiresAt"`
	// Valid is false once it has expired or been revoked.
	Valid bool `json:"valid"`
}

func needAdmin(by *registry.User) error {
	if by.Role != registry.Admin {
		return problem.New(problem.Forbidden, "This is only for administrators.")
	}
	return nil
}

// Register adds a server. If token is empty, one is made up and returned.
func (s Service) Register(ctx context.Context, by *registry.User, id, name, token string) (_ *Server, generated string, _ error) {
	if token == "" {
		generated, _ = registry.NewSecret()
		token = generated
	}
	err := cmp.Or(needAdmin(by), registry.CheckName("id", id), registry.CheckName("name", name), registry.CheckText("name", name, maxServerName))
	switch key := registry.NameKey(name); {
	case err != nil:
		return nil, "", err
	case strings.Contains(key, "@") || key == account.IssuerLogin:
		return nil, "", problem.Field("name", "The name must not hold an @, nor be %q.", account.IssuerLogin)
	case len(token) < minToken || len(token) > maxToken || strings.ContainsFunc(token, func(c rune) bool { return c <= ' ' || c > '~' }):
		return nil, "", problem.Field("token", "The token must have %d to %d ASCII characters, and no space.", minToken, maxToken)
	}
	r, server := s.Admin.Registry, &Server{ID: id, Name: name, Created: time.Now().UTC()}
	err = s.Admin.Audited(ctx, by, func(ctx context.Context) (admin.Change, error) {
		change, hash := admin.Change{Text: fmt.Sprintf("registered the partner server %q", id)}, registry.HashSecret(token)
		clashes, err := registry.Select(ctx, r, registry.Column[string], query("clash"), id, registry.NameKey(name), hash)
		if err != nil {
			return change, err
		} else if len(clashes) > 0 {
			return change, problem.Field(clashes[0], "That %s is already in use by a server.", clashes[0])
		}
		if users, err := s.users(ctx, server); err != nil {
			return change, err
		} else if len(users) > 0 && users[0].Username != users[0].ID+"@"+name {
			return change, problem.Field("name", "A server had this id before, and its users remain. Give it its old name, %q, or choose another id.",
				users[0].Username[len(users[0].ID)+1:])
		}
		return change, r.Exec(ctx, query("insert"), id, name, registry.NameKey(name), hash, server.Created)
	})
	if err != nil {
		return nil, "", err
	}
	return server, generated, nil
}

// Servers lists the servers by name.
func (s Service) Servers(ctx context.Context, by *registry.User) ([]Server, error) {
	if err := needAdmin(by); err != nil {
		return nil, err
	}
	return registry.Select(ctx, s.Admin.Registry, (*Server).columns, query("servers"))
}

// Server finds a server by its id.
func (s Service) Server(ctx context.Context, by *registry.User, id string) (*Server, error) {
	if err := needAdmin(by); err != nil {
		return nil, err
	}
	return registry.Get(ctx, s.Admin.Registry, "server", (*Server).columns, query("server"), id)
}

// Users lists the wearers that a server has created.
func (s Service) Users(ctx context.Context, by *registry.User, id string) ([]User, error) {
	server, err := s.Server(ctx, by, id)
	if err != nil {
		return nil, err
	}
	return s.users(ctx, server)
}

func (s Service) users(ctx context.Context, server *Server) ([]User, error) {
	columns := func(u *User) []any { return []any{&u.Username, &u.Active, &u.Created} }
	users, err := registry.Select(ctx, s.Admin.Registry, columns, query("users"), server.origin())
	for i, u := range users {
		users[i].ID = u.Username[:max(strings.LastIndexByte(u.Username, '@'), 0)]
	}
	return users, err
}

// Revoke removes a server and ends every token that it has issued. Its users keep their accounts and data.
func (s Service) Revoke(ctx context.Context, by *registry.User, id string) error {
	return s.Admin.Audited(ctx, by, func(ctx context.Context) (admin.Change, error) {
		server, err := s.Server(ctx, by, id)
		if err != nil {
			return admin.Change{}, err
		}
		err = cmp.Or(s.Admin.Registry.Exec(ctx, query("delete"), id), s.Admin.Registry.RevokeIssued(ctx, server.Name))
		return admin.Change{Text: fmt.Sprintf("revoked the partner server %q", id)}, err
	})
}

// Grants lists the tokens that servers have issued for a user, newest first, also those that have ended.
func Grants(ctx context.Context, r *registry.Registry, userID int64) ([]Grant, error) {
	columns := func(g *Grant) []any { return []any{&g.ID, &g.Server, &g.Issued, &g.Expires, &g.Valid} }
	return registry.Select(ctx, r, columns, query("grants"), userID, time.Now())
}

var errNoServer = problem.New(problem.Unauthorized, "X-Server-Token must hold the token of a registered server.")

// authenticate throttles guessing, as an administrator may have chosen the token.
func (s Service) authenticate(ctx context.Context, token string, from netip.Addr) (*Server, error) {
	if token == "" {
		return nil, errNoServer
	}
	network, _ := from.Prefix(min(from.BitLen(), 64)) // The length fits any valid address.
	r, limit := s.Admin.Registry, registry.Limit{Key: "server token from " + network.String(), Burst: 50, Every: 5 * time.Second}
	if wait, err := r.Wait(ctx, limit); err != nil || wait > 0 {
		return nil, cmp.Or(err, problem.TooMany(wait))
	}
	server, err := registry.Get(ctx, r, "server", (*Server).columns, query("serverByToken"), registry.HashSecret(token))
	if problem.Is(err, problem.NotFound) {
		return nil, cmp.Or(r.Take(ctx, limit), errNoServer)
	}
	return server, err
}

// act makes a server's change, unless the server was revoked since it was authenticated.
func (s Service) act(ctx context.Context, server *Server, f func(ctx context.Context) (admin.Change, error)) error {
	return s.Admin.Audited(ctx, server.actor(), func(ctx context.Context) (admin.Change, error) {
		current, err := registry.Get(ctx, s.Admin.Registry, "server", (*Server).columns, query("server"), server.ID)
		if problem.Is(err, problem.NotFound) || err == nil && !current.Created.Equal(server.Created) {
			err = errNoServer
		}
		if err != nil {
			return admin.Change{}, err
		}
		return f(ctx)
	})
}

func (s Service) createUser(ctx context.Context, server *Server, id string) (user *registry.User, err error) {
	if err := cmp.Or(registry.CheckName("id", id), registry.CheckText("id", id, maxUserID)); err != nil {
		return nil, err
	}
	err = s.act(ctx, server, func(ctx context.Context) (admin.Change, error) {
		r := s.Admin.Registry
		if count, err := r.Number(ctx, query("countUsers"), server.origin()); err != nil || count >= maxUsers {
			return admin.Change{}, cmp.Or(err, problem.New(problem.Invalid, "A server can have %d users at most.", maxUsers))
		}
		user, err = r.CreateUser(ctx, registry.User{Name: id + "@" + server.Name, Role: registry.Proband, Origin: server.origin()})
		if problem.Is(err, problem.Conflict) {
			err = problem.Field("id", "The user id %q is already in use.", id)
		}
		return admin.Change{Text: "added %s", User: user}, err
	})
	return user, err
}

// user finds one of a server's own users. An account that merely has such a name is not one.
func (s Service) user(ctx context.Context, server *Server, id string) (*registry.User, error) {
	user, err := s.Admin.Registry.User(ctx, id+"@"+server.Name)
	if problem.Is(err, problem.NotFound) || err == nil && user.Origin != server.origin() {
		return nil, problem.New(problem.NotFound, "This server has no such user.")
	}
	return user, err
}

func (s Service) issue(ctx context.Context, server *Server, id string, days int) (secret string, token registry.Token, err error) {
	err = s.act(ctx, server, func(ctx context.Context) (none admin.Change, _ error) {
		r := s.Admin.Registry
		user, err := s.user(ctx, server, id)
		if err != nil {
			return none, err
		} else if !user.Active {
			return none, account.ErrInactive
		}
		if err := r.Take(ctx, registry.Limit{Key: fmt.Sprint("grants ", user.ID), Burst: 100, Every: time.Hour, UserID: user.ID}); err != nil {
			return none, err
		}
		if secret, token, err = r.IssueToken(ctx, user.ID, server.Name, time.Duration(days)*24*time.Hour); err != nil {
			return none, err
		}
		return admin.Change{Text: "issued a token for %s", User: user}, cmp.Or(
			r.Exec(ctx, query("insertGrant"), token.ID, user.ID, server.Name, token.Issued, token.Expires),
			r.Exec(ctx, query("trimGrants"), user.ID, token.Issued.Add(-grantMemory)),
		)
	})
	return secret, token, err
}
