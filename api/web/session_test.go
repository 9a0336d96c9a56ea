package web_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func (v *visitor) login(name, password string, more ...string) *page {
	v.t.Helper()
	return v.post("/login", append([]string{"username", name, "password", password}, more...)...)
}

func TestLoginSaysWhyItFailed(t *testing.T) {
	f := start(t)
	f.user("pro", registry.Proband)
	must(f.Registry.EditUser(f.ctx, f.user("gone", registry.Analyzer).ID, func(u *registry.User) { u.Active = false }))
	v := f.stranger()
	v.get("/").shows(200, "Trans.Safe About Contact Log in", "User Password Remember me? Log in").links("Log in", "/login").
		lacks("<nav", "Hello", "Log off", "Change Password", "simulated", "Forgot")
	v.login("", "x").shows(400, "The user name is required.")
	v.login("admin", "").shows(400, "The password is required.")
	v.login("pro", "a wrong guess").shows(400, "name or password is incorrect").lacks("Probands use", "a wrong guess")
	v.login("pro", running.Password).shows(403, "Probands use the app")
	v.login("gone", running.Password).shows(403, "inactive")
	v.get("/statistics").shows(200, "Remember me?")
	f.Login("pro", running.Password)

	for range 30 {
		if p := v.login("nobody", "a wrong guess"); p.status != 400 {
			p.shows(429, "too many tries")
			return
		}
	}
	t.Error("guessing was never slowed")
}

func TestLoginAndLogOff(t *testing.T) {
	f := start(t)
	ana := f.user("ana", registry.Analyzer)
	v := f.stranger()
	p := v.login("ana", running.Password).shows(200, "Hello ana!", "Home")
	cookie := p.first.Cookies()[0]
	if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.MaxAge != 0 || p.path != "/" {
		t.Errorf("the login led to %s with %v", p.path, cookie)
	}
	first := must(f.Registry.UserByID(f.ctx, ana.ID)).LastLogin.UTC().Format(time.DateTime)
	v.get("/password").shows(200, "Last login "+first)

	v.post("/logout").shows(200, "You are logged off.", "Remember me?")
	v.client.Jar.SetCookies(must(url.Parse(f.URL)), []*http.Cookie{cookie})
	v.get("/").shows(200, "Remember me?").lacks("logged off")
	f.admin.get("/status").shows(200, `User "ana" logged in.`, `User "ana" logged out.`)

	if cookie = v.login("ana", running.Password, "remember", "on").first.Cookies()[0]; cookie.MaxAge < 13*24*3600 {
		t.Errorf("a remembered login has the cookie %v", cookie)
	}
	v.get("/password").shows(200, "The one before "+first)
	must(f.Registry.EditUser(f.ctx, ana.ID, func(u *registry.User) { u.Active = false }))
	v.get("/").shows(200, "Remember me?")
}

func TestLoginLeadsOnOnlyToOurOwnPages(t *testing.T) {
	f := start(t)
	v := f.stranger()
	action := v.get("/status?level=warn").find(`<form method="post" action="([^"]+)"`)
	if p := v.post(action, "username", "admin", "password", running.AdminPassword); p.path != "/status?level=warn" {
		t.Errorf("the login led to %s", p.path)
	}
	v.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	for next, want := range map[string]string{"//example.org": "/", `/\example.org`: "/", "https://example.org/users": "/users"} {
		if got := v.get("/login?next=" + url.QueryEscape(next)).header.Get("Location"); got != want {
			t.Errorf("%s leads to %s", next, got)
		}
	}
}

func TestCookiesAreBoundToTLS(t *testing.T) {
	v := start(t, func(c *service.Config) { c.HTTP.TrustedProxy = []string{"127.0.0.1"} }).stranger()
	v.header.Set("X-Forwarded-Proto", "https")
	if cookie := v.get("/login").first.Cookies()[0]; !cookie.Secure || !strings.HasPrefix(cookie.Name, "__Host-") {
		t.Errorf("got %v", cookie)
	}
}

func TestChangePassword(t *testing.T) {
	f := start(t)
	ana := f.user("ana", registry.Analyzer)
	v, elsewhere := f.as(ana), f.as(ana)
	change := func(old, fresh, repeated string) *page {
		return v.post("/password", "OldPassword", old, "NewPassword", fresh, "repeated", repeated).lacks(running.Password)
	}
	change(running.Password, " a new password ", "another").shows(400, "differ")
	change("wrong", " a new password ", " a new password ").shows(400, "current password is incorrect")
	change(running.Password, "short", "short").shows(400, "needs 8 to 256 characters")
	change(running.Password, " a new password ", " a new password ").shows(200, "Your password is changed", "Hello ana!")
	elsewhere.get("/").shows(200, "Remember me?")
	f.Login("ana", " a new password ")
}

func TestHomeEnablesItsButtonsByRole(t *testing.T) {
	f := start(t)
	f.furnish("thing")
	admin := f.admin.get("/").shows(200, "1 proband, 1 staff", "0 of 1 active").lacks("disabled")
	analyzer := f.as(f.user("ana", registry.Analyzer)).get("/").lacks("of 1 active")
	for label, path := range map[string]string{
		"User Management": "/users", "Device Management": "/devices", "Gateway Management": "/gateways", "System Status": "/status",
	} {
		admin.find(`<h2><a href="` + path + `">` + label + `</a>`)
		analyzer.lacks(`href="` + path).find(`<button disabled>` + label + `</button>`)
		f.admin.get(path).links("Back to Home", "/")
	}
	for _, p := range []*page{admin, analyzer} {
		p.links("Change Password", "/password").find(`<h2><a href="/statistics">Data Statistics</a>`)
	}
	admin.links("For wearables", "/gateways/wearable", "Environmental", "/gateways/environmental", "Device types", "/devices/types")
}

func TestAHundredUsersAreServedAtOnce(t *testing.T) {
	f := start(t)
	visitors := map[string]*visitor{}
	for i := range 100 {
		name := fmt.Sprint("ana", i)
		visitors[name] = f.as(f.user(name, registry.Analyzer))
	}
	var visits sync.WaitGroup
	for name, v := range visitors {
		visits.Go(func() {
			if p := v.get("/rules"); p.status != 200 || !strings.Contains(p.html, "Hello "+name+"!") {
				t.Errorf("%s got %d: %s", name, p.status, p.text())
			}
		})
	}
	visits.Wait()
}
