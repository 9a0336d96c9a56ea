package api

import (
	"cmp"
	"net/http"
	"time"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/listener"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) accountRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "POST /token", Who: rest.Anyone, Legacy: true, MaxBody: 8 << 10, Timeout: account.Timeout, Handle: s.token},
		{Pattern: "POST /logout", Who: rest.Users, Handle: s.logout},
		{Pattern: "POST /password", Who: rest.Users, Timeout: account.Timeout, Handle: s.changePassword},
		{Pattern: "GET /account", Who: rest.Users, Handle: s.zoned(s.account)},
		{Pattern: "DELETE /account/tokens/{id}", Who: rest.Users, Handle: s.revokeToken},
		{Pattern: "GET /phone", Who: rest.Probands, Handle: s.zoned(s.phones)},
		{Pattern: "POST /phone", Who: rest.Probands, Handle: s.registerPhone},
		{Pattern: "DELETE /phone/{identifier}", Who: rest.Probands, Handle: s.deletePhone},
	}
}

type noticeView struct {
	Kind, Message string
	Time          *string
	Cause         monitoring.Cause `json:",omitempty"`
}

func notices(user *registry.User, zone *time.Location) []noticeView {
	return rest.Each(account.Notices(user, time.Now()), func(n *account.Notice) noticeView {
		return noticeView{Kind: n.Kind, Message: n.Message, Time: rest.Stamp(n.Time, zone)}
	})
}

type tokenView struct {
	AccessToken string        `json:"access_token"`
	TokenType   string        `json:"token_type"`
	ExpiresIn   int64         `json:"expires_in"`
	Issued      string        `json:".issued"`
	Expires     string        `json:".expires"`
	Role        registry.Role `json:"role"`
	Notices     []noticeView  `json:"notices,omitempty"`
}

func viewLogin(login *account.Login) tokenView {
	return tokenView{
		AccessToken: login.Secret, TokenType: "bearer", ExpiresIn: int64(time.Until(login.Token.Expires) / time.Second),
		Issued: login.Token.Issued.UTC().Format(http.TimeFormat), Expires: login.Token.Expires.UTC().Format(http.TimeFormat),
		Role: login.User.Role, Notices: notices(&login.User, time.UTC),
	}
}

// token is the password grant of RFC 6749. A client's id and secret are ignored, since apps cannot keep one.
func (s *Server) token(c *rest.Call) error {
	refuse := func(status int, code, description string) error {
		return c.JSON(status, map[string]string{"error": code, "error_description": description})
	}
	var grant string
	attempt := account.Attempt{From: listener.Client(c.Request)}
	f := c.Fields()
	f.Text("grant_type", &grant)
	f.Text("username", &attempt.Name)
	f.Text("password", &attempt.Password)
	if f.Err() != nil {
		// The reader's own message may quote a character of the password.
		return refuse(http.StatusBadRequest, "invalid_request", "Send grant_type, username and password once each, URL-encoded.")
	}
	if grant != "password" {
		return refuse(http.StatusBadRequest, "unsupported_grant_type", "The grant_type must be password.")
	}
	login, err := s.accounts.Login(c.Ctx, attempt)
	p := problem.As(err)
	switch {
	case err == nil:
		c.Writer.Header().Set("Pragma", "no-cache")
		return c.JSON(http.StatusOK, viewLogin(login))
	case p == nil || p.Kind == problem.Unavailable:
		return err
	case p.Kind == problem.Throttled:
		rest.SetRetryAfter(c.Writer, p)
		return refuse(http.StatusTooManyRequests, "slow_down", p.Message)
	}
	return refuse(http.StatusBadRequest, "invalid_grant", p.Message)
}

func (s *Server) logout(c *rest.Call) error {
	return done(c, s.accounts.Logout(c.Ctx, c.User, c.Token.ID))
}

func (s *Server) revokeToken(c *rest.Call) error {
	id, err := c.ID("id", "token")
	if err != nil {
		return err
	}
	return done(c, s.registry.RevokeToken(c.Ctx, c.User.ID, id))
}

func (s *Server) changePassword(c *rest.Call) error {
	var oldPassword, newPassword string
	f := c.Fields()
	f.Require("OldPassword", "NewPassword")
	f.Text("OldPassword", &oldPassword)
	f.Text("NewPassword", &newPassword)
	if err := f.Err(); err != nil {
		return err
	}
	login, err := s.accounts.ChangePassword(c.Ctx, c.User, oldPassword, newPassword, listener.Client(c.Request))
	if err != nil {
		return err
	}
	return succeed(c, viewLogin(login))
}

func (s *Server) account(c *rest.Call, zone *time.Location) error {
	tokens, err := s.registry.Tokens(c.Ctx, c.User.ID)
	installation, err2 := s.registry.Installation(c.Ctx)
	if err := cmp.Or(err, err2); err != nil {
		return err
	}
	u := c.User
	return succeed(c, map[string]any{
		"UserName": u.Name, "Role": u.Role, "Notices": notices(u, zone),
		"LastLogin": rest.Stamp(u.LastLogin, zone), "PreviousLogin": rest.Stamp(u.PreviousLogin, zone),
		"PasswordReset": rest.Stamp(u.PasswordReset, zone),
		"TimeZone":      installation.TimeZone, "RequireClaimCode": installation.RequireClaimCode,
		"Operator": installation.Operator, "Contact": installation.Contact, "PhoneGateways": installation.PhoneGateways,
		"PushKey": s.pushKey(),
		"Tokens": rest.Each(tokens, func(t *registry.Token) any {
			return map[string]any{
				"Id": t.ID, "Issuer": t.Issuer, "Current": t.ID == c.Token.ID,
				"Issued": rest.Stamp(t.Issued, zone), "Expires": rest.Stamp(t.Expires, zone),
			}
		}),
	})
}

func (s *Server) phones(c *rest.Call, zone *time.Location) error {
	phones, err := s.registry.Phones(c.Ctx, c.User.ID)
	if err != nil {
		return err
	}
	return succeed(c, rest.Each(phones, func(p *registry.Phone) any {
		return map[string]any{"PhoneIdentifier": p.Identifier, "Name": p.Name, "Platform": p.Platform, "Registered": rest.Stamp(p.Registered, zone)}
	}))
}

func (s *Server) registerPhone(c *rest.Call) error {
	var phone registry.Phone
	f := c.Fields()
	f.Text("PhoneIdentifier", &phone.Identifier)
	f.Text("Name", &phone.Name)
	f.Text("Platform", &phone.Platform)
	if err := f.Err(); err != nil {
		return err
	}
	return done(c, s.registry.RegisterPhone(c.Ctx, c.User.ID, phone))
}

func (s *Server) deletePhone(c *rest.Call) error {
	return done(c, s.registry.DeletePhone(c.Ctx, c.User.ID, c.Param("identifier")))
}
