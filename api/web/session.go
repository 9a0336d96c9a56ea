package web

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"time"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/transport/listener"
)

const (
	sessionCookie = "transsafe-session"
	// visitorCookie holds the secret behind the login form's token.
	visitorCookie = "transsafe-visitor"
	doneCookie    = "transsafe-done"

	// shift is the longest that a login lasts without "Remember me?".
	shift = 12 * time.Hour
	// remembered is how long it lasts with it.
	remembered = 14 * 24 * time.Hour
)

func (s *site) sessionRoutes() []route {
	return []route{
		{"/login", getPost, anyone, s.login},
		{"/logout", post, staff, s.logout},
		{"/password", getPost, staff, s.changePassword},
	}
}

// cookieName has, over TLS, the prefix that keeps sibling hosts from setting the cookie.
func (v *visit) cookieName(name string) string {
	if listener.Secure(v.r) {
		return "__Host-" + name
	}
	return name
}

func (v *visit) cookie(name string) string {
	if c, err := v.r.Cookie(v.cookieName(name)); err == nil {
		return c.Value
	}
	return ""
}

// setCookie keeps a cookie until the browser closes if life is 0, and deletes it if life is negative.
func (v *visit) setCookie(name, value string, life time.Duration) {
	c := &http.Cookie{
		Name: v.cookieName(name), Value: value, Path: "/", MaxAge: int(life.Seconds()),
		HttpOnly: true, Secure: listener.Secure(v.r), SameSite: http.SameSiteLaxMode,
	}
	if life < 0 {
		c.MaxAge = -1
	}
	http.SetCookie(v.w, c)
}

// identify finds who is logged in. A wearer's token counts for nothing here, however it got into the cookie.
func (s *site) identify(v *visit) error {
	v.secret = v.cookie(visitorCookie)
	secret := v.cookie(sessionCookie)
	if secret == "" {
		return nil
	}
	session, err := s.Registry.Session(v.ctx, secret)
	switch {
	case err == nil && session.User.Role.Staff():
		v.User, v.token, v.secret = &session.User, session.Token, secret
	case err == nil, problem.Is(err, problem.NotFound), problem.Is(err, problem.Unauthorized):
		v.setCookie(sessionCookie, "", -1)
	default:
		return err
	}
	return nil
}

// CSRF gives the token that every form sends back. It follows from the cookie's secret, so any instance can check it.
func (v *visit) CSRF() string {
	if v.secret == "" {
		v.secret = rand.Text()
		v.setCookie(visitorCookie, v.secret, 0)
	}
	mac := hmac.New(sha256.New, []byte(v.secret))
	mac.Write([]byte("form"))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

func (s *site) checkForgery(v *visit) error {
	if s.origins.Check(v.r) != nil || !hmac.Equal([]byte(v.r.PostForm.Get("csrf")), []byte(v.CSRF())) {
		return problem.New(problem.Forbidden,
			"The form was out of date or came from another site, so nothing was done. Load its page again, with cookies allowed.")
	}
	return nil
}

func (v *visit) toLogin() error {
	if v.posted() {
		return v.redirect("/login")
	}
	return v.redirect(link("/login", "next", v.r.URL.RequestURI()))
}

// afterLogin gives the page that was asked for before the login, if it is one of ours.
func (s *site) afterLogin(v *visit) string {
	next, err := url.Parse(v.Query.Get("next"))
	if err != nil {
		return "/"
	}
	if _, known := s.routes[next.Path]; !known {
		return "/"
	}
	return (&url.URL{Path: next.Path, RawQuery: next.Query().Encode()}).String()
}

func (v *visit) startSession(login *account.Login, remember bool) {
	var life time.Duration
	if remember {
		life = time.Until(login.Token.Expires)
	}
	v.setCookie(sessionCookie, login.Secret, life)
}

func (s *site) login(v *visit) error {
	if v.User != nil {
		return v.redirect(s.afterLogin(v))
	}
	f := &form{Title: "Log in", template: "login", Submit: "Log in", Action: "/login", Fields: []*field{
		{Name: "username", Label: "User", Autocomplete: "username", Focus: true},
		{Name: "password", Label: "Password", Type: "password", Autocomplete: "current-password"},
		checkbox("remember", "Remember me?", false, ""),
	}}
	if next := s.afterLogin(v); next != "/" {
		f.Action = link("/login", "next", next)
	}
	return v.submit(f, func() error {
		installation, err := s.Registry.Installation(v.ctx)
		if err != nil {
			return err
		}
		attempt := account.Attempt{
			Name: f.text("username"), Password: f.text("password"), From: listener.Client(v.r), StaffOnly: true, Lifetime: remembered,
		}
		if !f.checked("remember") {
			attempt.Lifetime = min(shift, time.Duration(installation.TokenLifetimeHours)*time.Hour)
		}
		login, err := s.Accounts.Login(v.ctx, attempt)
		if err != nil {
			return err
		}
		v.startSession(login, f.checked("remember"))
		return v.redirect(s.afterLogin(v))
	})
}

func (s *site) logout(v *visit) error {
	if err := s.Accounts.Logout(v.ctx, v.User, v.token.ID); err != nil {
		return err
	}
	v.setCookie(sessionCookie, "", -1)
	return v.done("/login", "You are logged off.")
}

func (s *site) changePassword(v *visit) error {
	f := &form{Title: "Change Password", template: "password", Submit: "Change Password", Back: "/", Fields: []*field{
		{Name: "OldPassword", Label: "Current password", Type: "password", Autocomplete: "current-password"},
		newPassword("NewPassword", "New password"),
		{Name: "repeated", Label: "New password again", Type: "password", Autocomplete: "new-password"},
	}}
	return v.submit(f, func() error {
		if f.text("NewPassword") != f.text("repeated") {
			return problem.Field("repeated", "The two new passwords differ.")
		}
		login, err := s.Accounts.ChangePassword(v.ctx, v.User, f.text("OldPassword"), f.text("NewPassword"), listener.Client(v.r))
		if err != nil {
			return err
		}
		// Whether this login was remembered is not kept, and forgetting is the safe side.
		v.startSession(login, false)
		return v.done("/", "Your password is changed, and your other sessions have ended.")
	})
}
