//go:build full

package app_test

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

func TestAWearersJourney(t *testing.T) {
	const name, deviceName = `<b id="markup">driver</b>`, `<i id="markup">band #1`
	s := running.Start(t)
	token := s.AddUser(name, "proband")
	device, err := s.Registry.CreateDevice(t.Context(), registry.Device{Identifier: deviceName})
	must(t, err)
	_, err = s.Registry.EditInstallation(t.Context(), func(i *registry.Installation) error { i.RequireClaimCode = true; return nil })
	must(t, err)
	p := openPhone(t, s.URL)
	p.Expect("status of 400", "status of 403")
	noMarkup := func() { p.Wait(`!document.getElementById("markup")`) }

	p.check("login", "Ask your administrator")
	p.logIn(name, "not the password")
	p.Wait(`document.querySelector("[role=alert]").textContent`)
	p.logIn("admin", running.AdminPassword)
	p.check("login-refused", "This app is for people who wear a device")
	p.logIn(name, running.Password)
	p.check("welcome", "Last login: ", "You have no wearable yet", "What is measured", "Who sees it")

	p.Click("Claim a wearable")
	p.Fill("Name on the wearable", deviceName)
	p.Click("Claim")
	p.check("claim", "claim code is missing or wrong")
	p.Fill("Claim code", device.ClaimCode)
	p.Click("Claim")
	p.check("silent", deviceName+" is yours", "Nothing is arriving from your wearable")

	// The strain begins a little ago, and runs as far ahead of the clock as the router allows, so that the test need not wait for it.
	now := detection.TimeOf(time.Now().Add(-45 * time.Second))
	crew, err := simulate.New(simulate.Config{Wearers: 1, PacketSeconds: 5, Script: []simulate.Episode{
		{Condition: simulate.Overload, From: now, To: now + detection.Hour},
	}})
	must(t, err)
	crew.Wearers[0].Device = deviceName
	s.AddGateway(crew.Wearers[0].Place)
	wear := func(from, to detection.Time) {
		s.Publish(func(visit func(*detection.Packet) error) error { return crew.Generate(from, to, visit) })
	}
	wear(now-40*detection.Minute, now)
	p.check("level", "As usual", "of 10", "Between ")
	var offers struct{ Data []offer }
	testenv.Eventually(t, func() error {
		if ahead := detection.TimeOf(time.Now().Add(110 * time.Second)); ahead-now >= 5*detection.Second {
			wear(now, ahead)
			now = ahead
		}
		if s.Call(token, http.MethodGet, "notifications", nil, &offers); len(offers.Data) == 0 {
			return errors.New("the strain has led to no offer")
		}
		return nil
	})
	p.check("offer", "Breathe slowly", "Your pulse", "only when stopped")

	p.Click("Start")
	p.check("breathing", "Breathe in", "Breath 1 of 6")
	p.See("Breathe out")
	browser.Eval[bool](p.Page, `{ const now = performance.now(); performance.now = () => now + 60_000; } true`)
	p.check("rate", "Did that help?")
	p.Click("Rating: 5 of 5")
	p.check("strain", "Under strain", "Help was offered once")
	if s.Call(token, http.MethodGet, "notifications", nil, &offers); len(offers.Data) != 1 || offers.Data[0].Acknowledged == nil || offers.Data[0].Taken == nil {
		t.Errorf("want one offer, acknowledged and taken: %+v", offers.Data)
	}

	p.Click("Help")
	p.check("help", "Light and Assistance reach the site’s equipment")
	p.Click("Light")
	p.See("Light is on. It reaches the site’s equipment.")
	p.Click("Quiz")
	p.See("Quiz is off.")
	user, err := s.Registry.User(t.Context(), name)
	must(t, err)
	if got, _ := s.Registry.Preferences(t.Context(), user.ID); !got[rules.Light-1].Selected || got[rules.Quiz-1].Selected || got[rules.Breathing-1].Rating != 5 {
		t.Errorf("the preferences are %+v", got)
	}
	tryExercises(p)

	p.Click("Wearable")
	p.check("wearable", "Give back", deviceName)
	noMarkup()
	p.Click("Give back")
	p.See("You have none yet")

	p.Click("Account")
	p.check("account", name, "This phone", "Another login")
	noMarkup()
	checkExport(t, p)
	p.Click("Delete my data")
	p.check("delete", "Delete your data?")
	p.Click("Delete for good")
	p.See("Your data is deleted.", "You have no wearable yet")
	p.miss("Your day")
	if levels := s.Levels(token); len(levels) > 0 {
		t.Errorf("%d levels are left", len(levels))
	}

	p.Click("Account")
	p.Click("Log out")
	p.See("You are logged out.", "User name")
	if tokens, _ := s.Registry.Tokens(t.Context(), user.ID); len(tokens) != 1 {
		t.Errorf("%d tokens are valid, want only the test's own", len(tokens))
	}
}

func tryExercises(p phone) {
	const caution = "Only when you are stopped"
	p.Click("Try it: Quiz")
	p.check("quiz", caution, "Question 1 of 5")
	for number := 1; number <= 5; number++ {
		p.See(fmt.Sprintf("Question %d of 5", number))
		var a, b int
		var sign string
		_, _ = fmt.Sscan(browser.Eval[string](p.Page, `document.querySelector(".question").textContent`), &a, &sign, &b)
		if sign != "+" {
			b = -b
		}
		p.Click(fmt.Sprint(a + b))
	}
	p.See("5 of 5 right.")

	p.Click("Try it: Moving")
	p.check("moving", caution, "Roll your shoulders")
	p.Click("Next")
	p.Click("Next")
	p.Click("Done")

	p.Click("Try it: Feedback")
	p.check("feedback", caution, "Under strain: ")
	p.Click("Next")
	p.See("take a break")
	p.Click("Done")
}

func checkExport(t *testing.T, p phone) {
	t.Helper()
	dir := t.TempDir()
	_, err := chromedp.Call(p.Ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: dir})
	must(t, err)
	p.Click("Export my data")
	testenv.Eventually(t, func() error {
		archive, err := zip.OpenReader(filepath.Join(dir, "transsafe-export.zip"))
		if err != nil {
			return err
		}
		defer archive.Close()
		_, err = archive.Open("readings.jsonl")
		return err
	})
}

func TestAWearerLearnsWhoElseHadAccess(t *testing.T) {
	s := running.Start(t)
	const name, serverToken = "driver@fleet", "the-token-of-the-partner-server-of-this-test"
	s.Call(s.Admin(), http.MethodPost, "server", map[string]string{"id": "fleet", "name": "fleet", "token": serverToken}, nil)
	asPartner := func(route, body string) string {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL+"/api/v1/"+route, strings.NewReader(body))
		must(t, err)
		request.Header = http.Header{"X-Server-Token": {serverToken}, "Content-Type": {"application/json"}}
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		defer response.Body.Close()
		var answer struct{ AuthToken string }
		must(t, json.NewDecoder(response.Body).Decode(&answer))
		return answer.AuthToken
	}
	asPartner("user", `{"id": "driver"}`)
	user, err := s.Registry.User(t.Context(), name)
	must(t, err)
	reset := func(to string) {
		hash, err := password.Hash(t.Context(), to)
		must(t, err)
		must(t, s.Registry.ResetPassword(t.Context(), user.ID, hash))
	}
	reset(running.Password)
	p := openPhone(t, s.URL)
	p.Expect("status of 401")
	p.Prefer("prefers-color-scheme", "dark")
	p.logIn(name, running.Password)
	p.See("Welcome")

	reset("the one that was reset")
	p.check("dark-login", "You are logged out.")
	partner := asPartner("user/driver/access", "{}")
	p.logIn(name, "the one that was reset")
	p.check("dark-notices", "An administrator has reset your password", "A partner server (fleet)")

	p.Click("Got it")
	p.miss("An administrator has reset")
	p.Click("Review access")
	p.check("dark-account", "An administrator has reset your password", "Partner server (fleet)")
	p.Click("End access: Partner server (fleet)")
	p.Click("Access that has ended")
	p.See("Partner server (fleet)", "Given ")
	if status, _ := s.Try(partner, http.MethodGet, "state", nil); status != http.StatusUnauthorized {
		t.Errorf("the partner's token gives %d", status)
	}

	p.Click("Change password")
	p.Fill("Present password", "the one that was reset")
	p.Fill("New password", "one of their own")
	p.Fill("New password again", "one of their 0wn")
	p.Click("Change password")
	p.check("dark-password", "The two new passwords differ.")
	p.Fill("New password again", "one of their own")
	p.Click("Change password")
	p.See("Your password is changed.", "Welcome")
	s.Login(name, "one of their own")
	if text := p.Text(); strings.Contains(text, "An administrator has reset") {
		t.Errorf("a notice that was read is back: %s", text)
	}

	must(t, s.Registry.MarkRestored(t.Context(), time.Date(2026, 3, 2, 8, 15, 0, 0, time.UTC)))
	p.Load(chromedp.Reload())
	p.check("dark-restored", "restored from a backup of 2 March 2026, 08:15 UTC")
	p.Click("Open account")
	p.See("Access that has ended")
}
