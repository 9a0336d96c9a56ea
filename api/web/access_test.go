package web_test

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/api/web"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// The addresses of all pages, by who may see them. NAME is what furnish called its things.
var (
	forAnyone = []string{"/", "/about", "/contact", "/login", "/invitation"}
	forStaff  = []string{
		"/password", "/statistics", "/statistics/csv", "/rules", "/rules/version?v=2", "/rules/download?v=2", "/rules/edit?v=2", "/rules/check",
		"/rules/backtest?v=2", "/rules/shadow?v=2", "/rules/stop?v=2&id=2", "/rules/trials/part?v=2",
		"/studies", "/studies/upload", "/studies/samples?owner=admin&study=NAME", "/studies/delete?owner=admin&study=NAME",
		"/runs", "/runs/info?id=1", "/runs/part?id=1", "/runs/download?id=1", "/runs/plots?id=1", "/runs/delete?id=1",
		"/collaborators?q=a", "/collaborators/add", "/collaborators/remove", "/collaborators/profile", "/logout",
	}
	forAdmins = []string{
		"/users", "/users/add", "/users/info?name=NAME", "/users/edit?name=NAME", "/users/password?name=NAME", "/users/delete?name=NAME",
		"/devices", "/devices/add", "/devices/info?id=NAME", "/devices/edit?id=NAME", "/devices/free?id=NAME", "/devices/delete?id=NAME",
		"/devices/types", "/devices/types/add", "/devices/types/edit?id=1", "/devices/types/delete?id=1",
		"/gateways", "/gateways/wearable", "/gateways/environmental", "/gateways/refusals", "/gateways/add?id=NAME",
		"/gateways/info?id=NAME", "/gateways/info?id=NAME2", "/gateways/edit?id=NAME", "/gateways/token?id=NAME", "/gateways/delete?id=NAME",
		"/users/import", "/users/csv", "/users/invite", "/devices/import", "/devices/csv", "/gateways/import", "/gateways/csv",
		"/status", "/preferences", "/rules/activate?v=2", "/rules/rollback",
		"/partners", "/partners/add", "/partners/info?id=NAME", "/partners/revoke?id=NAME",
	}
	everyAddress = slices.Concat(forAnyone, forStaff, forAdmins)
	methods      = web.Methods()
)

func pathOf(address string) string {
	path, _, _ := strings.Cut(address, "?")
	return path
}

func named(address, name string) string {
	return strings.ReplaceAll(address, "NAME", url.QueryEscape(name))
}

func takes(address, method string) bool { return slices.Contains(methods[pathOf(address)], method) }

// pages gives the addresses that answer a GET with a whole page.
func pages(addresses []string) []string {
	return slices.DeleteFunc(slices.Clone(addresses), func(address string) bool {
		return !takes(address, http.MethodGet) || regexp.MustCompile(`/(csv|download|part|plots)$`).MatchString(pathOf(address))
	})
}

func TestEveryPageAdmitsOnlyItsRoles(t *testing.T) {
	for path := range methods {
		if !slices.ContainsFunc(everyAddress, func(address string) bool { return pathOf(address) == path }) {
			t.Errorf("no test visits %s", path)
		}
	}
	f := start(t)
	f.furnish("thing")
	analyzer := f.as(f.user("ana", registry.Analyzer))
	f.admin.post("/collaborators/add", "name", "ana").shows(200)
	outsiders := []*visitor{f.stranger(), f.as(f.user("pro", registry.Proband))}
	for _, address := range everyAddress {
		path, public, adminsOnly := named(address, "thing"), slices.Contains(forAnyone, address), slices.Contains(forAdmins, address)
		if takes(address, http.MethodGet) {
			f.admin.get(path).shows(200)
			if adminsOnly {
				analyzer.get(path).shows(403, "only for administrators").lacks(">thing<")
			} else {
				analyzer.get(path).shows(200)
			}
		} else {
			f.admin.get(path).shows(405)
		}
		for _, outsider := range outsiders {
			if takes(address, http.MethodGet) {
				if p := outsider.get(path).shows(200).lacks("Log off"); !public && pathOf(p.path) != "/login" {
					t.Errorf("an outsider reached %s", p.path)
				}
			}
			if takes(address, http.MethodPost) && !public && outsider.post(path).path != "/login" {
				t.Errorf("an outsider posted to %s", path)
			}
		}
		if takes(address, http.MethodPost) && adminsOnly {
			analyzer.post(path).shows(403, "only for administrators")
		}
	}
	f.admin.get("/nowhere").shows(404, "There is no such page", "Log off")
}

func TestEveryFormNeedsItsTokenAndOrigin(t *testing.T) {
	f := start(t)
	f.furnish("thing")
	foreign := f.as(f.user("other", registry.Admin)).csrf()
	for _, address := range everyAddress {
		if !takes(address, http.MethodPost) {
			continue
		}
		v, path := f.admin, named(address, "thing")
		if address == "/login" {
			v = f.stranger()
			v.send(http.MethodPost, path, url.Values{"csrf": {f.stranger().csrf()}}).shows(403, "nothing was done")
		}
		own := v.csrf()
		v.send(http.MethodPost, path, nil).shows(403, "nothing was done")
		v.send(http.MethodPost, path, url.Values{"csrf": {foreign}}).shows(403, "nothing was done")
		v.header.Set("Sec-Fetch-Site", "cross-site")
		v.send(http.MethodPost, path, url.Values{"csrf": {own}}).shows(403, "nothing was done")
		v.header.Del("Sec-Fetch-Site")
	}
	f.admin.get("/devices/info?id=thing").shows(200, "Claimed Yes")
	f.admin.post("/users/add", "username", strings.Repeat("x", 100_000)).shows(413, "more than 64 KiB")
}

func (p *page) escapes() *page {
	p.t.Helper()
	if strings.Contains(p.html, "<img src=x") {
		p.t.Errorf("%s has made an element of a name", p.path)
	}
	return p
}

func TestEveryPageHasTheFrameAndKeepsMarkupAsText(t *testing.T) {
	f := start(t, func(c *service.Config) { c.Simulated = true })
	f.furnish(markup)
	admin := f.as(f.user(markup+"2", registry.Admin))
	f.admin.post("/collaborators/add", "name", markup+"2").shows(200)
	for _, address := range append(pages(everyAddress), "/users?q=NAME", "/statistics?from=NAME&group=NAME", "/status?to=NAME", "/NAME") {
		p := admin.get(named(address, markup)).escapes().lacks("ZgotmplZ", "<no value>", "style=")
		p.shows(p.status, "Trans.Safe About Contact Hello "+markup+"2! Log off", " - Trans.Safe Version ", "are simulated")
		p.links("Trans.Safe", "/", "About", "/about", "Contact", "/contact").find(`href="/password">Hello `)
		p.find(`© 20\d\d - Trans\.Safe`)
		if p.status == 500 || p.status != 200 && slices.Contains(everyAddress, address) || p.header.Get("Cache-Control") != "no-store" || !strings.HasPrefix(p.header.Get("Content-Security-Policy"), "default-src 'none';") {
			t.Errorf("%s: status %d with %v", address, p.status, p.header)
		}
	}
	admin.get(admin.get("/gateways").find(`href="([^"]+)" aria-label="Info on `)).shows(200, "Site "+markup)
	admin.get("/status").shows(200, "Warn "+markup)
	admin.post("/rules/check", "source", "level: "+markup).shows(200, "onerror").escapes()
	f.stranger().get("/").shows(200, "are simulated")
}

func TestAnAddressWithBytesThatAreNoTextIsNoFault(t *testing.T) {
	f := start(t)
	for _, address := range pages(everyAddress) {
		if p := f.admin.get(named(address, "\x00\xff") + "&page=99999999999999999999"); p.status >= 500 {
			t.Errorf("%s: %s", address, p.text())
		}
	}
}

func TestAFaultIsLoggedAndNotShown(t *testing.T) {
	f := start(t)
	analyzer := f.as(f.user("ana", registry.Analyzer))
	f.ok(f.Registry.Exec(f.ctx, "ALTER TABLE gateways RENAME TO elsewhere"))
	p := analyzer.get("/statistics").lacks("gateways", "SQL")
	f.ok(f.Registry.Exec(f.ctx, "ALTER TABLE elsewhere RENAME TO gateways"))
	if p.status < 500 {
		t.Fatalf("status %d", p.status)
	}
	f.admin.get("/status?level=error").shows(200, "in the page /statistics", "gateways")
}

func TestPagesSayWhenTheAnalyticsStoreIsAway(t *testing.T) {
	var relay *testenv.Relay
	f := start(t, func(c *service.Config) {
		relay = testenv.NewRelay(t, c.ClickHouse, nil)
		c.ClickHouse = relay.DSN
	})
	f.furnish("thing")
	relay.Cut()
	defer relay.Restore()
	f.admin.get("/statistics").shows(503, "Date From", "not available").lacks("127.0.0.1")
	f.admin.get("/gateways").shows(200, "thing")
	f.admin.get("/").shows(200, "Not available: ClickHouse")
	f.admin.get("/gateways/info?id=thing").shows(200, "cannot be looked up", "Site thing").lacks("Nothing was refused")
	f.admin.get("/status").shows(200, "ClickHouse is unavailable", "Registry up")
}
