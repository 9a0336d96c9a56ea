//go:build full

package app_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

func TestAPauseIsShownAndHidesAnOffer(t *testing.T) {
	w := newWearer(t)
	p := openPhone(t, w.URL)
	p.logIn("driver", running.Password)
	p.Click("Help")
	p.Click("Fewer")
	p.See("Down to half as many")
	w.strain(time.Now())
	p.check("alerts", "Help is on offer")
	p.Click("2 hours")
	p.miss("Help is on offer")
	p.Prefer("prefers-color-scheme", "dark")
	p.Resize(320, 568)
	p.check("alerts-paused", "Alerts are paused until")

	p.Click("Now")
	p.check("paused-dark", "Alerts are paused until", "of 10")
	p.Prefer("prefers-color-scheme", "light")
	p.Resize(390, 844)
	p.Load(chromedp.Reload())
	p.check("paused", "Alerts are paused until", "You will not be warned", "Assistance is not paused", "of 10")
	p.miss("Move a little")
	p.Click("End the pause")
	p.miss("Alerts are paused")
	p.Click("Not now")
	w.await(1, func(o offer) bool { return o.Acknowledged != nil })
	var alerts struct {
		Data struct {
			Amount   string
			Declines int
		}
	}
	if w.Call(w.token, http.MethodGet, "alerts", nil, &alerts); alerts.Data.Amount != "fewer" || alerts.Data.Declines != 1 {
		t.Errorf("the alerts are %+v, want fewer and one decline", alerts.Data)
	}
}
