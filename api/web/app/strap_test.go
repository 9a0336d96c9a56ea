//go:build full

package app_test

import (
	"fmt"
	"math"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

// emulate runs a script of testdata before the app's own, from the next load on.
func (p phone) emulate(t *testing.T, name string) {
	t.Helper()
	source, err := os.ReadFile("testdata/" + name)
	must(t, err)
	_, err = chromedp.Call(p.Ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: string(source)})
	must(t, err)
	p.Load(chromedp.Reload())
}

func (p phone) run(statements string) { browser.Eval[bool](p.Page, "{"+statements+"} true") }

// awaitOutbox waits until readings wait on the phone, or until none does.
func (p phone) awaitOutbox(t *testing.T, filled bool) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if got := browser.Eval[bool](p.Page, `import("./outbox.js").then(outbox => outbox.oldest()).then(Boolean)`); got != filled {
			return fmt.Errorf("readings wait on the phone: %t", got)
		}
		return nil
	})
}

func TestAStrapAndAPhoneGiveALevel(t *testing.T) {
	s := running.Start(t)
	token := s.AddUser("driver", "proband")
	n := newNetwork(t, s.URL)
	p := openPhone(t, n.URL)
	p.Expect("net::ERR_", "status of 404")
	checkDecoding(t, p)
	p.emulate(t, "strap.js")
	p.logIn("driver", running.Password)
	p.Wait(`navigator.serviceWorker.controller`)
	p.Click("Wearable")
	p.check("strap-none", "Any Bluetooth chest strap")
	p.run(`strap.inReach = false`)
	p.Click("Connect a heart-rate strap")
	p.See("No strap was chosen")
	p.run(`strap.inReach = true`)
	p.Click("Connect a heart-rate strap")
	p.Wait(`strap.subscribed() && location.hash === "#now"`)
	p.Click("Wearable")
	p.Click("Send this phone’s movement")
	p.Wait(`localStorage.getItem("transsafe.motion") === "true"`)

	// Four minutes are measured in an outage, and outlast a reload.
	n.down.Store(true)
	n.CloseClientConnections()
	sent := browser.Eval[[]float64](p.Page, `strap.play(240)`)
	p.check("strap-waiting", "Strap <b>42</b>", "Battery 81 %", "wait on this phone")
	p.run(`strap.notify([0x14, 71, 0x00, 0x04])`)
	p.check("strap-off-skin", "no skin contact. You are not being monitored")
	p.run(`strap.leave()`)
	p.See("out of reach")
	p.Load(chromedp.Reload())
	p.check("strap-parted", "Your strap is not connected", "wait on this phone")
	n.down.Store(false)
	p.awaitOutbox(t, false)
	s.AwaitLevel(token, time.Now().Add(-2*time.Minute))
	s.Drain()
	checkStored(t, s, sent)

	// It comes back by itself, and after a reload too where the browser remembers it.
	p.Click("Connect again")
	p.Wait(`strap.subscribed()`)
	p.run(`strap.leave()`)
	p.See("out of reach")
	p.run(`strap.inReach = true; sessionStorage.setItem("remembers", "yes")`)
	p.Wait(`strap.subscribed()`)
	p.Load(chromedp.Reload())
	p.Wait(`strap.subscribed()`)
	p.run(`strap.notify([0x06, 72])`)
	p.miss("not being monitored")

	s.Call(s.Admin(), http.MethodPatch, "admin/preferences", map[string]any{"phone_gateways": false}, nil)
	p.run(`strap.play(4)`)
	p.See("takes no readings from phones. You are not being monitored")
	p.Wait(`!strap.subscribed()`)
	s.Call(s.Admin(), http.MethodPatch, "admin/preferences", map[string]any{"phone_gateways": true}, nil)

	p.Click("Wearable")
	p.Click("Connect a heart-rate strap")
	p.Wait(`strap.subscribed() && location.hash === "#now"`)
	p.Click("Account")
	p.See("Log out")
	n.down.Store(true)
	p.run(`strap.play(10)`)
	p.awaitOutbox(t, true)
	p.Click("Log out")
	p.awaitOutbox(t, false)
	p.Wait(`!strap.subscribed() && !localStorage.getItem("transsafe.strap")`)

	n.down.Store(false)
	p.run(`Object.defineProperty(navigator, "bluetooth", {value: undefined})`)
	p.logIn("driver", running.Password)
	p.Click("Wearable")
	p.check("strap-unsupported", "This browser has no Web Bluetooth", "Chrome or Edge")
	p.Click("Remove the strap")
	p.See("You have none yet")
}

// checkStored wants each beat once, every one adjacent to the last, and acceleration at its rate.
func checkStored(t *testing.T, s *running.Service, sent []float64) {
	t.Helper()
	user, err := s.Registry.User(t.Context(), "driver")
	must(t, err)
	testenv.Eventually(t, func() error {
		var beats []float64
		var end detection.Time
		samples := map[string]int{}
		err := s.Store.EachReading(t.Context(), user.Pseudonym, 0, detection.TimeOf(time.Now())+detection.Hour, func(p *detection.Packet) error {
			samples[p.Type] += p.Samples()
			if p.Type != detection.TypeRR {
				return nil
			}
			if off := p.Time - detection.BeatLength(p.Values[0]) - end; end != 0 && max(off, -off) > 2*detection.Millisecond {
				return fmt.Errorf("beat %d starts %d µs from the end of the last", len(beats), off)
			}
			for _, value := range p.Values {
				beats = append(beats, math.Round(float64(value)*1.024))
			}
			end = p.Last()
			return nil
		})
		if acc := samples[detection.TypeAcc]; err == nil && (!slices.Equal(beats, sent) || samples[detection.TypeHR] != 240 || acc < 237*16 || acc > 240*16) {
			err = fmt.Errorf("stored are %v, and sent were %d beats in 240 s", samples, len(sent))
		}
		return err
	})
}

func checkDecoding(t *testing.T, p phone) {
	t.Helper()
	for bytes, want := range map[string]string{
		"0x00, 72":                            `{"pulse":72,"contact":null,"beats":[]}`,
		"0x02, 72":                            `{"pulse":72,"contact":null,"beats":[]}`,
		"0x04, 72":                            `{"pulse":72,"contact":false,"beats":[]}`,
		"0x06, 200":                           `{"pulse":200,"contact":true,"beats":[]}`,
		"0x01, 0x04, 0x01":                    `{"pulse":260,"contact":null,"beats":[]}`,
		"0x08, 72, 0xff, 0xff":                `{"pulse":72,"contact":null,"beats":[]}`,
		"0x10, 60, 0x00, 0x04, 0x33, 0x03":    `{"pulse":60,"contact":null,"beats":[1024,819]}`,
		"0x18, 60, 0x10, 0x27, 0x00, 0x04":    `{"pulse":60,"contact":null,"beats":[1024]}`,
		"0xff, 60, 0, 0x10, 0x27, 0x01, 0x04": `{"pulse":60,"contact":true,"beats":[1025]}`,
		"0x10, 60, 0x00, 0x04, 0x33":          `{"pulse":60,"contact":null,"beats":[1024]}`,
		"0x00, 60, 0x00, 0x04":                `{"pulse":60,"contact":null,"beats":[]}`,
		"0x10, 60":                            `{"pulse":60,"contact":null,"beats":[]}`,
		"0x01, 60":                            `null`,
		"0x08, 60, 0x10":                      `null`,
		"":                                    `null`,
	} {
		got := browser.Eval[string](p.Page, `import("./heartrate.js").then(m => JSON.stringify(m.decode(new DataView(Uint8Array.of(`+bytes+`).buffer))))`)
		if got != want {
			t.Errorf("[%s] decodes to %s, want %s", bytes, got, want)
		}
	}
	// Beats of 1 s come with jitter, after a gap, and held up in a burst.
	got := browser.Eval[[]int](p.Page, `import("./heartrate.js").then(m => {
		const heart = new m.Heart();
		return [1000, 2400, 2900, 20000, 20000, 20000, 20000, 20000, 24000].map(now =>
			heart.readings({pulse: 60, contact: null, beats: [1024]}, now)[1]?.time ?? 0);
	})`)
	if want := []int{1000, 2000, 3000, 20000, 21000, 22000, 23000, 0, 24250}; !slices.Equal(got, want) {
		t.Errorf("the beats end at %v, want %v", got, want)
	}
}
