package web_test

import (
	"context"
	"fmt"
	"html"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// markup is a name that would show as an image, and run a script, on a page that failed to escape it.
const markup = `"'></textarea><img src=x onerror=f()>&lt;/?#%`

var passwordHash = sync.OnceValue(func() string { return must(password.Hash(context.Background(), running.Password)) })

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fixture is a whole service, with a visitor who is logged in as its first administrator.
type fixture struct {
	*running.Service
	t     *testing.T
	ctx   context.Context
	admin *visitor
}

func start(t *testing.T, adjust ...func(*service.Config)) *fixture {
	f := &fixture{Service: running.Start(t, adjust...), t: t, ctx: t.Context()}
	f.admin = f.as(must(f.Registry.User(f.ctx, registry.FirstAdmin)))
	return f
}

func (f *fixture) ok(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

// user adds an account with running.Password.
func (f *fixture) user(name string, role registry.Role) *registry.User {
	return must(f.Registry.CreateUser(f.ctx, registry.User{Name: name, Role: role, PasswordHash: passwordHash()}))
}

// furnish adds one of each thing that has a page, all called name, and version 2 of the rules, which runs in shadow.
func (f *fixture) furnish(name string) {
	holder := f.user(name, registry.Proband)
	must(f.Registry.CreateDeviceType(f.ctx, registry.DeviceType{Name: name, Kind: registry.KindWearable, Description: name}))
	must(f.Registry.CreateDevice(f.ctx, registry.Device{Identifier: name, SerialNumber: name, Manufacturer: name, Type: name, Description: name}))
	f.ok(f.Registry.ClaimDevice(f.ctx, holder.ID, name, time.Hour))
	_, _, err := f.Registry.CreateGateway(f.ctx, registry.Gateway{Identifier: name, Kind: registry.KindWearable, Site: name, Group: name, Description: name})
	f.ok(err)
	source := "# " + name + "\n" + draft
	must(f.Registry.AddRuleset(f.ctx, registry.Ruleset{Name: name, Author: name, AuthorID: 1, Note: name, Source: []byte(source)}))
	// This leaves a version to roll back to.
	must(f.Registry.Activate(f.ctx, 2, time.Time{}, name))
	must(f.Registry.Activate(f.ctx, 1, time.Time{}, name))
	must(f.Registry.EditInstallation(f.ctx, func(i *registry.Installation) error {
		i.Operator, i.Contact = name, name
		return nil
	}))
	f.ok(f.Registry.Log(f.ctx, registry.LevelWarn, name))
	f.ok(f.Store.WriteRefusals(f.ctx, []analytics.Refusal{
		{Offset: 1 << 40, Time: time.Now(), Gateway: name, Reason: "unknown_unit", Count: 3, Detail: name},
		{Offset: 1<<40 + 1, Time: time.Now(), Gateway: name + "2", Reason: "unknown_gateway", Count: 7},
	}))
	f.monitor(name, 6, 1, 2)
	f.admin.post("/partners/add", "id", name, "name", name).shows(200)
	f.admin.post("/collaborators/profile", "firstname", name, "institution", name).shows(200)
	f.upload(f.admin, name, name)
	f.admin.post("/rules/edit", "action", "run", "source", draft, "study", "1/"+name, "compare", "on").shows(200, "Figures of run 1")
	f.admin.post("/rules/shadow?v=2").shows(200)
	f.admin.await("/runs/info?id=1", "Download Plots")
}

func daysAgo(n int) time.Time { return time.Now().UTC().Truncate(24*time.Hour).AddDate(0, 0, -n) }

// monitor stores an hour of windows from 08:00 UTC for some people of a group, on each of the days. Everyone has a
// level of 5 in fresh air for half of it, then one of 8 in stale air, and two interventions.
func (f *fixture) monitor(group string, people int, days ...int) {
	batch := f.Store.NewWindows()
	for range people {
		person := fmt.Sprintf("%032x", rand.Uint64())
		for _, day := range days {
			for minute := range 60 {
				end := detection.TimeOf(daysAgo(day).Add(8*time.Hour + time.Duration(minute)*time.Minute))
				w := &detection.Window{
					Person: person, Start: end - detection.Minute, End: end, Step: detection.Minute, Version: 1,
					Place: detection.Place{Gateway: "cab", Site: "cab", Group: group},
					State: rules.Normal, Level: 5, Features: []detection.Value{{Name: "co2", Value: 600}},
				}
				if minute >= 30 {
					w.State, w.Level, w.Features[0].Value = rules.Overload, 8, 1500
				}
				if minute == 30 || minute == 50 {
					w.Intervention = detection.Intervention{Type: rules.Breathing, Expires: end + detection.Minute}
				}
				batch.Add(w)
			}
		}
	}
	f.ok(batch.Flush(f.ctx))
}

// A visitor is a browser without scripts.
type visitor struct {
	t      *testing.T
	base   string
	client *http.Client
	header http.Header
	// token is set if the test made the session.
	token string
}

func (f *fixture) stranger() *visitor {
	return &visitor{t: f.t, base: f.URL, client: &http.Client{Jar: must(cookiejar.New(nil))}, header: http.Header{}}
}

// as puts a token in the cookie, which costs no password hash.
func (f *fixture) as(user *registry.User) *visitor {
	secret, _, err := f.Registry.IssueToken(f.ctx, user.ID, "login", time.Hour)
	f.ok(err)
	v := f.stranger()
	v.token = secret
	v.client.Jar.SetCookies(must(url.Parse(f.URL)), []*http.Cookie{{Name: "transsafe-session", Value: secret}})
	return v
}

// A page is the answer at the end of any redirects.
type page struct {
	t *testing.T
	// first is the answer before them.
	first      *http.Response
	header     http.Header
	status     int
	path, html string
}

func (v *visitor) send(method, path string, form url.Values) *page {
	v.t.Helper()
	return v.do(method, path, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
}

func (v *visitor) do(method, path, contentType string, body io.Reader) *page {
	v.t.Helper()
	request := must(http.NewRequest(method, v.base+path, body))
	request.Header = v.header.Clone()
	request.Header.Set("Content-Type", contentType)
	response, err := v.client.Do(request)
	if err != nil {
		v.t.Fatal(err)
	}
	defer response.Body.Close()
	p := &page{t: v.t, first: response, header: response.Header, status: response.StatusCode, path: response.Request.URL.RequestURI()}
	for p.html = string(must(io.ReadAll(response.Body))); p.first.Request.Response != nil; {
		p.first = p.first.Request.Response
	}
	return p
}

func (v *visitor) get(path string) *page {
	v.t.Helper()
	return v.send(http.MethodGet, path, nil)
}

// await loads a page until it shows a passage.
func (v *visitor) await(path, passage string) (p *page) {
	v.t.Helper()
	testenv.Eventually(v.t, func() error {
		if p = v.get(path); !strings.Contains(p.text(), passage) {
			return fmt.Errorf("%s does not show %q: %s", path, passage, p.text())
		}
		return nil
	})
	return p
}

// csrf gives the token of the visitor's forms.
func (v *visitor) csrf() string {
	return v.get("/login?next=/about").find(`name="csrf" value="([^"]+)"`)
}

// post sends a form of names and values, with its token.
func (v *visitor) post(path string, fields ...string) *page {
	v.t.Helper()
	form := url.Values{"csrf": {v.csrf()}}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	return v.send(http.MethodPost, path, form)
}

var tags = regexp.MustCompile(`<[^>]*>`)

func (p *page) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tags.ReplaceAllString(p.html, " "))), " ")
}

func (p *page) find(pattern string) string {
	p.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(p.html)
	if match == nil {
		p.t.Fatalf("%s has no %s in:\n%s", p.path, pattern, p.html)
	}
	return html.UnescapeString(match[len(match)-1])
}

// shows checks the status, and that the page's text has each of the passages.
func (p *page) shows(status int, passages ...string) *page {
	p.t.Helper()
	text := p.text()
	if p.status != status {
		p.t.Fatalf("%s has the status %d, want %d: %s", p.path, p.status, status, text)
	}
	for _, passage := range passages {
		if !strings.Contains(text, passage) {
			p.t.Errorf("%s does not show %q: %s", p.path, passage, text)
		}
	}
	return p
}

// lacks checks that none of the passages is in the page's text or markup.
func (p *page) lacks(passages ...string) *page {
	p.t.Helper()
	for _, passage := range passages {
		if strings.Contains(p.text(), passage) || strings.Contains(p.html, passage) {
			p.t.Errorf("%s has %q: %s", p.path, passage, p.text())
		}
	}
	return p
}

// links checks, for pairs of a label and an address, that the page links the one to the other.
func (p *page) links(pairs ...string) *page {
	p.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		p.find(`<a [^>]*href="` + regexp.QuoteMeta(pairs[i+1]) + `"[^>]*>(?:<(?:img|svg|use|/svg)[^>]*>)*` + regexp.QuoteMeta(pairs[i]) + `</a>`)
	}
	return p
}
