//go:build full

package app_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/serviceworker"
	"github.com/chromedp/chromedp"

	"github.com/transsafe/transsafe/internal/app/push"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/dev/testenv/pushservice"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
)

func TestAnOfferReachesAClosedApp(t *testing.T) {
	receiver := pushservice.Start(t)
	w := newWearer(t, func(c *service.Config) {
		c.Push = push.Flags{PushContact: "ops@example.org", PushHost: []string{receiver.URL}}
	})
	subscriptions := func(want int) {
		t.Helper()
		testenv.Eventually(t, func() error {
			all, err := w.Registry.PushSubscriptionsAfter(t.Context(), 0)
			if err == nil && len(all) != want {
				err = fmt.Errorf("there are %d subscriptions, want %d", len(all), want)
			}
			return err
		})
	}
	p := openPhone(t, w.URL)
	p.emulate(t, "push.js")
	_, err := chromedp.Call(p.Ctx, cdpbrowser.SetPermission, cdpbrowser.SetPermissionParams{
		Permission: &cdpbrowser.PermissionDescriptor{Name: "notifications"}, Setting: "granted",
	})
	must(t, err)
	target, err := json.Marshal(receiver.Target)
	must(t, err)
	p.run("sessionStorage.target = JSON.stringify(" + string(target) + ")")
	p.logIn("driver", running.Password)
	p.Click("Help")
	p.check("push", "When the app is closed")
	subscriptions(0)
	p.Click("When the app is closed")
	subscriptions(1)
	p.Wait(`localStorage.getItem("transsafe.push")`)
	key := browser.Eval[string](p.Page, `sessionStorage.getItem("key")`)

	// A new login of the same wearer takes the subscription over.
	user, err := w.Registry.User(t.Context(), "driver")
	must(t, err)
	tokens, err := w.Registry.Tokens(t.Context(), user.ID)
	must(t, err)
	p.Expect("status of 401")
	must(t, w.Registry.RevokeToken(t.Context(), user.ID, tokens[len(tokens)-1].ID))
	subscriptions(0)
	p.Click("Now")
	p.logIn("driver", running.Password)
	subscriptions(1)

	p.Expect("/favicon.ico")
	p.Visit(w.URL + "/healthz") // This closes the app, and stays at its origin.
	w.strain(time.Now().Add(-30 * time.Second))
	m := receiver.Next()
	if m.Sender != key {
		t.Errorf("the browser subscribed to %s, and the message is from %s", key, m.Sender)
	}
	_, err = chromedp.Call(p.Ctx, serviceworker.Enable, cdp.Empty{})
	must(t, err)
	shows := func(text, want string) {
		t.Helper()
		// A profile's first registration has the id 0.
		_, err := chromedp.Call(p.Ctx, serviceworker.DeliverPushMessage, serviceworker.DeliverPushMessageParams{Origin: w.URL, RegistrationID: "0", Data: text})
		must(t, err)
		testenv.Eventually(t, func() error {
			if got := browser.Eval[string](p.Page, `navigator.serviceWorker.getRegistration("/app/").then(r => r.getNotifications())
				.then(all => all.map(n => n.title).join())`); got != want {
				return fmt.Errorf("the phone shows %q, want %q", got, want)
			}
			return nil
		})
	}
	shows(m.Text, "Help is on offer")
	shows(`{"Kind":"offer","Title":"Help is on offer","Expires":"2020-01-01T00:00:00Z"}`, "Help was offered")

	p.Visit(w.URL + "/app/#account")
	p.Click("Log out")
	p.Wait(`!sessionStorage.getItem("subscription") && !localStorage.getItem("transsafe.push")`)
	subscriptions(0)
}
