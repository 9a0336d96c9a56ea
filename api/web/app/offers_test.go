//go:build full

package app_test

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// wearer sends a pulse on which testdata/offers.yaml makes offers.
type wearer struct {
	*running.Service
	t     *testing.T
	token string
}

var cab = detection.Place{Gateway: "cab", Site: "cab"}

func newWearer(t *testing.T, adjust ...func(*service.Config)) wearer {
	t.Helper()
	s := running.Start(t, adjust...)
	source, err := os.ReadFile("testdata/offers.yaml")
	must(t, err)
	ruleset, err := s.Registry.AddRuleset(t.Context(), registry.Ruleset{Name: "offers", Source: source})
	must(t, err)
	_, err = s.Registry.Activate(t.Context(), ruleset.Version, time.Time{}, "test")
	must(t, err)
	s.AddGateway(cab)
	return wearer{s, t, s.AddWearer("driver", "strap")}
}

// strain causes one offer, within ten seconds of a time. Each call's time must be 40 s after the one before.
func (w wearer) strain(at time.Time) {
	w.Publish(func(visit func(*detection.Packet) error) error {
		for i, pulse := range slices.Concat(slices.Repeat([]float32{140}, 10), slices.Repeat([]float32{70}, 20)) {
			second := detection.TimeOf(at.Truncate(10*time.Second)) + detection.Time(i)*detection.Second
			if err := visit(&detection.Packet{Place: cab, Device: "strap", Type: detection.TypeHR, Time: second, Seq: detection.NoSeq, Values: []float32{pulse}}); err != nil {
				return err
			}
		}
		return nil
	})
}

// await waits until there are so many offers and the last meets a condition, and gives that.
func (w wearer) await(count int, condition func(offer) bool) offer {
	w.t.Helper()
	var offers struct{ Data []offer }
	testenv.Eventually(w.t, func() error {
		if w.Call(w.token, http.MethodGet, "notifications", nil, &offers); len(offers.Data) != count || !condition(offers.Data[count-1]) {
			return fmt.Errorf("the offers are %+v", offers.Data)
		}
		return nil
	})
	return offers.Data[count-1]
}

func TestOffersArriveOverAFailingNetwork(t *testing.T) {
	w := newWearer(t)
	n := newNetwork(t, w.URL)
	p := openPhone(t, n.URL)
	p.Expect("status of 502", "net::ERR_")
	w.strain(time.Now().Add(-20 * time.Minute))
	w.await(1, func(offer) bool { return true })
	n.noPolls.Store(true)
	p.emulate(t, "senses.js")
	p.run(`localStorage.setItem("transsafe.speech", "true")`)
	p.logIn("driver", running.Password)
	p.check("stopped", "Help was offered once", "Monitoring has stopped, so you will not be warned", " minutes ")
	p.sensed("Monitoring has stopped, so alerts cannot reach you")
	if text := p.Text(); strings.Contains(text, "Move a little") {
		t.Fatalf("an expired offer is shown: %s", text)
	}

	// By the stream alone, and without taking the screen from other work.
	p.Click("Account")
	base := time.Now()
	w.strain(base.Add(-30 * time.Second))
	p.check("offer-elsewhere", "Who has access", "Help is on offer")
	p.miss("Monitoring has stopped")
	p.Click("Help is on offer. Show it")
	p.check("offer-moving", "Move a little", `<img id="markup" src="x"> & more`, "Only when you are stopped")
	p.Wait(`!document.getElementById("markup")`)
	p.Click("Not now")
	declined := w.await(2, func(o offer) bool { return o.Acknowledged != nil && o.Taken == nil })

	// A stream that broke is resumed, and polls stand in for one that cannot be had.
	w.Call(w.token, http.MethodPut, "intervention", map[string]any{"InterventionType": 1, "InterventionSelected": true, "InterventionRating": 5}, nil)
	n.noStreams.Store(true)
	n.CloseClientConnections()
	testenv.Eventually(t, func() error {
		if got := n.resumedAt.Load(); got != declined.ID {
			return fmt.Errorf("the stream resumes at %q, want %q", got, declined.ID)
		}
		return nil
	})
	n.noPolls.Store(false)
	w.strain(base.Add(10 * time.Second))
	p.check("offer-light", "More light", "Sent to the site’s lights")
	p.Click("It came on")
	p.Click("Skip")
	w.await(3, func(o offer) bool { return o.Acknowledged != nil && o.Taken != nil })

	// An offer that nobody answered comes again, until it expires.
	w.strain(base.Add(50 * time.Second))
	p.See("More light")
	p.Load(chromedp.Reload())
	p.See("More light")
	browser.Eval[bool](p.Page, `{ const real = Date.now; Date.now = () => real() + 1000 * performance.now(); } true`)
	p.miss("More light")
}

func TestTheAppOpensOfflineAndKeepsNoPersonalData(t *testing.T) {
	w := newWearer(t)
	n := newNetwork(t, w.URL)
	p := openPhone(t, n.URL)
	p.Expect("net::ERR_")
	p.Prefer("prefers-reduced-motion", "reduce")
	p.Resize(320, 568)
	p.logIn("driver", running.Password)
	p.Wait(`navigator.serviceWorker.controller`)
	manifest, err := chromedp.Call(p.Ctx, page.GetAppManifest, page.GetAppManifestParams{})
	if err != nil || len(manifest.Errors) > 0 || !strings.Contains(manifest.Data, "standalone") {
		t.Errorf("the manifest is %+v: %v", manifest, err)
	}
	w.Call(w.token, http.MethodPut, "intervention", map[string]any{"InterventionType": 5, "InterventionSelected": false}, nil)
	w.strain(time.Now().Add(-30 * time.Second))
	p.check("small-level", "of 10", "Between ")

	n.down.Store(true)
	n.CloseClientConnections()
	p.See("No connection", "Level unknown")
	p.miss("of 10")
	p.Load(chromedp.Reload())
	p.check("small-offline", "No connection", "Level unknown")
	kept := browser.Eval[[]string](p.Page, `caches.keys().then(names => Promise.all(names.map(name => caches.open(name).then(cache => cache.keys()))))
		.then(requests => requests.flat().map(request => new URL(request.url).pathname).concat(Object.keys(localStorage)))`)
	for _, name := range kept {
		if !strings.HasPrefix(name, "/app/") && name != "transsafe.token" && name != "transsafe.awake" {
			t.Errorf("the phone keeps %s", name)
		}
	}
	p.Click("Help")
	p.check("small-failure", "That did not load")

	n.down.Store(false)
	p.Click("Try again")
	p.check("small-help", "Kinds of help")
	p.miss("No connection")
	p.Click("Try it: Breathing")
	p.check("small-breathing", "Breathe in")
	p.Wait(`getComputedStyle(document.querySelector(".breath i")).transitionDuration === "0s"`)
}
