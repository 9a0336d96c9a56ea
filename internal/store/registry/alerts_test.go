package registry

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func TestAlertsAndPreferencesTravelTogether(t *testing.T) {
	f := open(t)
	ada := f.user("ada", Proband)
	alerts := detection.Alerts{Amount: rules.FewerAlerts, PausedUntil: f.clock.Unix() + 60}
	must(f.EditAlerts(f.ctx, ada.ID, func(a *detection.Alerts) { *a = alerts }))
	preferences := must(f.EditPreferences(f.ctx, ada.ID, func(p *detection.Preferences) { p[0].Rating = 5 }))

	queued, settings := must(f.Outbox(f.ctx, 10)), must(f.Settings(f.ctx))
	if len(queued) != 3 || queued[1].Alerts != alerts || queued[1].Preferences != detection.DefaultPreferences() {
		t.Fatalf("the outbox holds %+v, want the alerts with the default preferences after the activation", queued)
	}
	for name, e := range map[string]Event{"outbox": queued[2], "settings": settings[len(settings)-1]} {
		if e.ID != 3 || e.Kind != EventPreferences || e.Pseudonym != ada.Pseudonym || e.Alerts != alerts || e.Preferences != preferences {
			t.Errorf("the last event of the %s is %+v", name, e)
		}
	}
}

func TestARowOfDeclines(t *testing.T) {
	f := open(t)
	ada := f.user("ada", Proband)
	start := f.clock
	decline, take := f.DeclineOffer, f.TakeOffer
	// Times are in minutes from the start.
	for _, step := range []struct {
		name           string
		answer         func(context.Context, *User, time.Time) error
		offered, at    time.Duration
		count, counted int64
	}{
		{"the first decline", decline, 0, 1, 1, 1},
		{"the same again", decline, 0, 2, 1, 1},
		{"the next offer", decline, 30, 31, 2, 31},
		{"the first once more", decline, 0, 32, 2, 31},
		{"an earlier offer is taken", take, 0, 33, 2, 31},
		{"the declined offer is taken after all", take, 30, 34, 0, 0},
		{"its decline is sent again", decline, 30, 35, 0, 0},
		{"a new row", decline, 60, 61, 1, 61},
		{"just under eight hours later", decline, 540, 540, 2, 540},
		{"eight hours after that", decline, 1019, 1020, 1, 1020},
		{"an offer of eight hours ago", decline, 1100, 1580, 1, 1020},
	} {
		f.clock = start.Add(step.at * time.Minute)
		f.ok(f.Tidy(f.ctx))
		f.ok(step.answer(f.ctx, ada, start.Add(step.offered*time.Minute)))
		want := detection.Alerts{Declines: uint8(step.count)}
		if step.count > 0 {
			want.DeclinedAt = start.Unix() + 60*step.counted
		}
		if got := must(f.Alerts(f.ctx, ada.ID)); got != want {
			t.Errorf("%s: %+v, want %+v", step.name, got, want)
		}
	}
	if kept := must(f.Number(f.ctx, "SELECT max(answered_offer) FROM users")); kept != 0 {
		t.Errorf("the time of an old offer is kept: %d", kept)
	}

	must(f.EditAlerts(f.ctx, ada.ID, func(a *detection.Alerts) { a.Declines, a.DeclinedAt = math.MaxUint8, f.clock.Unix() }))
	f.ok(f.DeclineOffer(f.ctx, ada, f.clock))
	if got := must(f.Alerts(f.ctx, ada.ID)).Declines; got != math.MaxUint8 {
		t.Errorf("the longest row went on to %d", got)
	}
}

func TestErasureEndsAPauseAndForgetsDeclines(t *testing.T) {
	f := open(t)
	ada := f.user("ada", Proband)
	must(f.EditAlerts(f.ctx, ada.ID, func(a *detection.Alerts) { a.Amount, a.PausedUntil = rules.MoreAlerts, f.clock.Unix()+3600 }))
	f.ok(f.DeclineOffer(f.ctx, ada, f.clock))
	f.ok(f.Erase(f.ctx, ada.ID))
	// This request began before the erasure.
	f.ok(f.DeclineOffer(f.ctx, ada, f.pass(time.Minute)))
	alerts, answered := must(f.Alerts(f.ctx, ada.ID)), must(f.Number(f.ctx, "SELECT max(answered_offer) FROM users"))
	if alerts != (detection.Alerts{}) || answered != 0 || len(must(f.Settings(f.ctx))) != 1 {
		t.Errorf("left are the alerts %+v, the answer at %d and the settings %+v", alerts, answered, must(f.Settings(f.ctx)))
	}
}
