//go:build full

package web_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func logIn(p *browser.Page, address, name, password string) {
	p.Visit(address)
	p.Fill("User", name)
	p.Fill("Password", password)
	p.Follow("Log in")
}

func TestAnAdministratorsJourneyNeedsNoJavaScript(t *testing.T) {
	f := start(t)
	p := browser.Start(t)
	p.Scripts(false)
	p.Expect("status of 400")
	p.Visit(f.URL)
	p.Wait(`document.activeElement.name === "username"`)
	p.Load(chromedp.KeyEvent("admin" + kb.Tab + running.AdminPassword + kb.Enter))
	p.See("Hello admin!")

	p.Follow("User Management")
	p.Follow("Add User")
	p.Fill("User Name", "ana")
	p.Fill("Password", "short")
	p.Fill("Role", "Analyzer")
	p.Follow("Add User")
	p.See("A password needs 8")
	p.Fill("Password", running.Password)
	p.Follow("Add User")
	p.See("The user is added.", "Analyzer")

	p.Follow("Trans.Safe")
	p.Follow("Gateway Management")
	p.Follow("Add Gateway")
	p.Fill("Identifier", "cab-12")
	p.Fill("Site", "Bus 12")
	p.Follow("Add Gateway")
	p.See("It is not shown again.")
	p.Follow("Continue")
	p.See("Nothing has arrived under this identifier.")

	p.Follow("Rules")
	p.Follow("Edit Rules")
	p.Fill("Rule file", strings.Replace(draft, "hr -", "pluse -", 1))
	p.Follow("Check")
	p.See("Line 5, column 19")
	p.Fill("Rule file", draft)
	p.Follow("Save as Draft")
	p.Follow("Review and Activate")
	p.Follow("Activate")
	p.See("Version 2 is active.")
	p.Follow("Roll Back")
	p.Follow("Roll Back")
	p.See("Version 1 is active again.")

	p.Follow("System Status")
	p.Scripts(true)
	p.Follow("Filter")
	p.Fill("Status Level", "Error")
	p.See(`admin added the gateway "cab-12".`)
	p.Follow("Filter")
	p.See("No entries")
	p.Follow("Back to Home")
	p.Follow("Log off")
	p.See("You are logged off.")
}

func TestAnAnalyzersJourney(t *testing.T) {
	f := start(t)
	f.upload(f.as(f.user("ana", registry.Analyzer)), "Simulated drives", "first")
	f.wear(6)
	f.monitor("north", 6, 1, 20)
	f.monitor("south", 5, 1)
	p := browser.Start(t)
	logIn(p, f.URL, "ana", running.Password)
	p.Wait(`document.querySelectorAll("main button:disabled").length === 4`)
	p.Audit("analyzer-home")

	p.Follow("Data Statistics")
	p.See("34 in all")
	p.Follow("7 days")
	p.See("22 in all")
	p.Click("south")
	p.Follow("Show")
	p.Click("Show the figures")
	p.See("10 in all", daysAgo(1).Format("Mon 2 Jan 2006")+"\t10")

	p.Follow("Rules")
	p.Follow("Edit Rules")
	p.Fill("Rule file", doubtful)
	p.Wait(`document.querySelector(".marks .warn u")?.textContent === "??"`)
	p.Audit("editor-with-warning")
	p.Fill("Rule file", strings.Replace(draft, "hr -", "pluse -", 1))
	p.Click("Line 5, column 19")
	p.Wait(`document.querySelector(".marks :nth-child(5)[data-message] u").textContent === "pluse"`)
	p.Audit("editor-with-error")
	// The cursor stands at the error.
	p.Do(chromedp.KeyEvent(strings.Repeat(kb.Delete, len("pluse")) + "hr"))
	p.See("1 test passed")
	p.Click("Start Run")
	p.See("Download Plots", "Overload found")
	p.Audit("editor-with-run")
	p.Follow("Save as Draft")
	p.See("Version 2 is saved.")
	p.Follow("Backtest")
	p.Follow("Start Backtest")
	p.See("Hours in a state")
	p.Audit("version-with-backtest")
	p.Resize(360, 740)
	p.Audit("version-with-backtest-narrow")

	p.Follow("Hello ana!")
	p.See("Change Password", "Last login")
	p.Expect("status of 403")
	if status := p.Visit(f.URL + "/users"); status != 403 {
		t.Errorf("User Management gives %d", status)
	}
	p.Audit("forbidden")
}

func TestAnAdministratorComparesAndActivatesANewerDefault(t *testing.T) {
	f := upgraded(t)
	p := browser.Start(t)
	logIn(p, f.URL, "admin", running.AdminPassword)
	p.See("There are newer default rules.")
	p.Audit("newer-default")
	p.Follow("Compare and backtest version 2")
	p.See("Differences from version 1")
	p.Follow("Review and Activate")
	p.Audit("newer-default-review")
	p.Follow("Activate")
	p.See("Version 2 is active.")
}

func TestAProbandIsSentToTheApp(t *testing.T) {
	f := start(t)
	f.user("pro", registry.Proband)
	p := browser.Start(t)
	p.Expect("status of 403")
	logIn(p, f.URL, "pro", running.Password)
	p.See("Probands use the app")
	p.Audit("login-refused")
	p.Resize(360, 740)
	p.Audit("login-refused-narrow")
	p.Visit(f.URL + "/statistics")
	p.See("Remember me?")
}

// Each page is seen wide and light, then narrow and dark. The browser fails the test if anything breaks the policy.
func TestEveryPageIsAccessibleAndShowsMarkupAsText(t *testing.T) {
	f := start(t)
	f.furnish(markup)
	f.user("ana", registry.Analyzer)
	f.admin.post("/collaborators/add", "name", f.user(markup+"2", registry.Analyzer).Name).shows(200)
	p := browser.Start(t)
	logIn(p, f.URL, "admin", running.AdminPassword)
	check := func(name string) {
		t.Helper()
		// The plain forms share one template.
		if name == "page-preferences" || !browser.Eval[bool](p, `document.querySelector(".slim form") !== null`) {
			auditBothWays(p, name)
		} else {
			p.Audit(name)
		}
		if browser.Eval[bool](p, `document.querySelector("[onerror]") !== null`) {
			t.Errorf("%s has made an element of a name", name)
		}
	}
	for _, address := range pages(everyAddress) {
		if status := p.Visit(f.URL + named(address, markup)); status != 200 {
			t.Errorf("%s gives %d", address, status)
		}
		check("page" + regexp.MustCompile(`\W`).ReplaceAllString(address, "-"))
	}
	p.Visit(f.URL + "/status")
	p.See(markup)
	p.Visit(f.URL + named("/gateways/token?id=NAME", markup))
	p.Follow("Renew Token")
	check("secret")
}
