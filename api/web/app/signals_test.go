//go:build full

package app_test

import (
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

// sensed waits until the phone has said a text, and returns all that it gave out since the last call.
func (p phone) sensed(said string) []string {
	p.Wait(`sensed.some(signal => signal.includes("` + said + `"))`)
	return slices.Compact(browser.Eval[[]string](p.Page, `sensed.splice(0)`))
}

func TestOffersAndWarningsReachAWearerWhoIsNotLooking(t *testing.T) {
	w := newWearer(t)
	p := openPhone(t, w.URL)
	p.emulate(t, "senses.js")
	p.emulate(t, "strap.js")
	p.logIn("driver", running.Password)
	base := time.Now()
	w.strain(base.Add(-30 * time.Second))
	p.Click("Wrong")
	p.See("It is marked as wrong")
	p.miss("Move a little")
	p.Wait(`sensed.length === 0`)

	p.Click("Help")
	for _, choice := range []string{"Tone", "Vibration", "Spoken text", "Guided breathing"} {
		p.Click(choice)
	}
	p.check("signals", "While you drive")
	p.sensed("how help will sound")
	w.strain(base.Add(10 * time.Second))
	want := []string{"tone", "vibration", `local: Move a little. <img id="markup" src="x"> & more Only when you are stopped and it is safe.`}
	if got := p.sensed("Move a little"); !slices.Equal(got, want) {
		t.Errorf("an offer gives %q, want %q", got, want)
	}

	p.Click("Vibration")
	p.Click("Try it: Breathing")
	if got, want := p.sensed("Breathe out"), []string{"local: Breathe in", "tone", "local: Breathe out", "tone"}; !slices.Equal(got, want) {
		t.Errorf("a breath gives %q, want %q", got, want)
	}
	p.run(`const now = performance.now(); performance.now = () => now + 60_000`)
	p.sensed("the last breath")

	p.Click("Wearable")
	p.Click("Connect a heart-rate strap")
	p.Wait(`strap.subscribed()`)
	p.run(`window.hurried = true; strap.notify([0x04, 70])`)
	if got, want := p.sensed("Monitoring"), []string{"tone", "local: Monitoring has stopped. Your strap has no skin contact."}; !slices.Equal(got, want) {
		t.Errorf("a strap that came off gives %q, want %q", got, want)
	}
	p.Load(chromedp.Reload())
	p.See("Your strap is not connected")
}
