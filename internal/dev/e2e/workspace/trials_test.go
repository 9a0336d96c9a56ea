package workspace

import (
	"fmt"
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

const (
	second, minute = detection.Second, detection.Minute
	people         = 7
	// The rows of a comparison.
	normal, overload, breathing = "comparison/states/1/", "comparison/states/2/", "comparison/interventions/3/"
)

// depot is a service whose active rules find nothing, with seven people at one site. Their pulses are 70 to 76.
type depot struct {
	*fixture
	crew     *running.Crew
	analyzer *apitest.Client
}

func startDepot(t *testing.T) *depot {
	f := start(t, func(c *service.Config) { c.ShadowInterval = service.Span(100 * time.Millisecond) })
	f.admin.Post(draft(f.admin, "hr > 200")+"/activate", nil).Want(200)
	testenv.Eventually(t, func() error {
		if f.rows("outbox") > 0 {
			return fmt.Errorf("the activation is not sent")
		}
		return nil
	})
	return &depot{f, running.NewCrew(t, f.Registry, simulate.Config{Wearers: people, PerSite: people}), f.user("analyzer", registry.Analyzer)}
}

// send publishes stale air, and then everyone's pulse. It ends 9 s after to, where no window waits for ticks.
func (d *depot) send(from, to detection.Time) {
	d.Publish(func(visit func(*detection.Packet) error) (err error) {
		for at := from; at < to && err == nil; at += 10 * second {
			err = visit(&detection.Packet{Place: d.crew.Wearers[0].Place, Type: detection.TypeCO2, Time: at, Seq: detection.NoSeq, Values: []float32{1500}})
		}
		return err
	})
	d.Drain()
	d.Publish(func(visit func(*detection.Packet) error) (err error) {
		for at := from; at <= to+9*second; at += second {
			for i, w := range d.crew.Wearers {
				if err == nil {
					err = visit(&detection.Packet{Place: w.Place, Device: w.Device, Type: detection.TypeHR, Time: at, Seq: detection.NoSeq, Values: []float32{70 + float32(i)}})
				}
			}
		}
		return err
	})
	d.Drain()
}

// hoursOf gives the figure for so many windows.
func hoursOf(windows int) string {
	return strconv.FormatFloat(math.Round(float64(windows)*10/3600*100)/100, 'f', -1, 64)
}

func (d *depot) backtest(condition string) *apitest.Answer {
	d.t.Helper()
	return ended(d.analyzer, "trials/"+d.analyzer.Post(draft(d.analyzer, condition)+"/backtest", nil).Want(202).Text("id")).Has("state", "done")
}

func TestHistoryShowsWhatFivePeopleShareAndNothingElse(t *testing.T) {
	d := startDepot(t)
	began := detection.TimeOf(time.Now().Add(-time.Hour).Truncate(time.Minute))
	d.send(began, began+10*minute)
	const windows = 55

	unchanged := d.backtest("hr > 199").Has(normal+"active/value", hoursOf(people*windows), normal+"draft/value", hoursOf(people*windows),
		overload+"draft/suppressed", "true", breathing+"draft/suppressed", "true")
	everyone := d.backtest("hr > 0").Has(overload+"draft/value", hoursOf(people*windows), breathing+"draft/value", "7",
		"comparison/changes/0/from", "normal", "comparison/changes/0/to", "overload")
	same := func(condition string, want *apitest.Answer, parts ...string) {
		t.Helper()
		got := d.backtest(condition)
		for _, part := range parts {
			if diff := cmp.Diff(want.Value(part), got.Value(part)); diff != "" {
				t.Errorf("the rule %q shows in %s:\n%s", condition, part, diff)
			}
		}
	}
	// A rule that singles out one person, or four, cannot be told from one that finds nobody.
	same("hr > 75.5", unchanged, "comparison", "done", "total")
	same("hr > 72.5", unchanged, "comparison")
	// Nor does a total give away the one whom a rule leaves out.
	same("hr < 75.5", everyone, "comparison/states", "comparison/changes")
	d.backtest("hr > 71.5").Has(breathing+"draft/value", "5")

	// Late readings count, and so does the air that came with them, once they are scored.
	d.send(began-30*minute, began-20*minute)
	for _, user := range d.crew.Users {
		testenv.Eventually(t, func() error {
			if stored := running.Stored(t, d.Store, user.Pseudonym); len(stored) < 2*windows {
				return fmt.Errorf("only %d windows are stored", len(stored))
			}
			return nil
		})
	}
	if late, _ := d.backtest("(co2 ?? 0) > 1000").Value(overload + "draft/value").(float64); late < 2*people*windows*10.0/3600 {
		t.Errorf("the late readings gave %v hours", late)
	}

	for _, user := range d.crew.Users[:3] {
		must(0, d.Registry.Erase(t.Context(), user.ID))
	}
	if got := d.backtest("hr > 0").Text("comparison"); got != `{"suppressed":true}` {
		t.Errorf("four people gave %s", got)
	}
	if d.rows("trial_people") != 0 {
		t.Error("people's tallies outlive their trials")
	}
	version := draft(d.analyzer, "hr > 1")
	d.analyzer.Post(version+"/backtest", object{"from": "2020-01-01"}).Want(400, "92 days")
	d.analyzer.Post(version+"/backtest", object{"from": "2020-01-02", "to": "2020-01-01"}).Want(400, "first day")
	d.analyzer.Post(version+"/backtest", object{"from": "2020-01-01T03:00:00", "to": "2020-01-01T03:10:00"}).Want(202).
		Has("from", "2020-01-01T00:00:00Z", "to", "2020-01-02T00:00:00Z")
	d.analyzer.Post("rulesets/2/backtest", nil).Want(409, "active one")
}

func TestAShadowKeepsUpThroughARestartAndTriggersNothing(t *testing.T) {
	d := startDepot(t)
	version := draft(d.analyzer, "hr > 0")
	single := "trials/" + d.analyzer.Post(draft(d.analyzer, "hr > 75.5")+"/shadow", nil).Want(202).Text("id")
	started := d.analyzer.Post(version+"/shadow", nil).Want(202)
	d.analyzer.Post(version+"/shadow", nil).Want(409, "already")
	path := "trials/" + started.Text("id")
	began := detection.TimeOf(must(time.Parse(time.RFC3339, started.Text("from"))).Truncate(10 * time.Second))

	// Readings may be two minutes ahead. A shadow is one window behind the detector.
	await := func(windows int) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if a := d.analyzer.Get(path); a.Text(overload+"draft/value") != hoursOf(people*windows) {
				return fmt.Errorf("the shadow is %s", a.Body)
			}
			return nil
		})
	}
	d.send(began-5*minute, began+40*second)
	await(3)
	d.restart(d.analyzer)
	d.send(began+50*second, began+100*second)
	await(9)
	d.analyzer.Get(path).Has("state", "running", normal+"active/value", hoursOf(people*9))
	testenv.Eventually(t, func() error {
		if a := d.analyzer.Get(single); a.Value(normal+"draft/value") == nil || d.rows("trial_people") != 2*people {
			return fmt.Errorf("the other shadow is %s", a.Body)
		}
		return nil
	})
	singled := d.analyzer.Get(single).Has(overload+"draft/suppressed", "true", breathing+"draft/suppressed", "true")
	if singled.Text(normal+"active") != singled.Text(normal+"draft") {
		t.Errorf("the totals give one person away: %s", singled.Body)
	}
	for _, user := range d.crew.Users {
		for _, w := range running.Stored(t, d.Store, user.Pseudonym) {
			if w.Version != 2 || w.State != rules.Normal || w.Intervention.Type != rules.NoIntervention {
				t.Fatalf("the shadow reached a wearer: %+v", w)
			}
		}
	}

	d.nobody.As(d.crew.Tokens[0]).Post("deletedata", nil).Want(200)
	if got := d.rows("trial_people"); got != 2*(people-1) {
		t.Errorf("%d people's states are left after an erasure", got)
	}
	d.analyzer.Post(single+"/stop", nil).Want(200).Has("state", "stopped")
	d.admin.Post(version+"/activate", nil).Want(200)
	ended(d.analyzer, path).Has("state", "done", overload+"draft/value", hoursOf(people*9)).Want(200, "became active")
	if d.rows("trial_people") != 0 {
		t.Error("people's states outlive their shadows")
	}
}

func TestATrialGivesFewerAlertsToThoseWhoWantThemAndIgnoresAPause(t *testing.T) {
	d := startDepot(t)
	began := detection.TimeOf(time.Now().Add(-time.Hour).Truncate(time.Minute))
	d.send(began, began+10*minute)
	for _, token := range d.crew.Tokens[:5] {
		d.nobody.As(token).Do("PUT", "alerts", object{"Amount": "fewer", "PauseMinutes": 60}).Want(200)
	}
	version := d.analyzer.Post("rulesets", "name: often\nlevel: {start: 5, terms: {heart: 0 * hr}}\n"+
		"interventions: [{when: hr > 0, offer: Breathing, cooldown: 2m}]").Want(201).Text("version")
	trial := d.analyzer.Post("rulesets/"+version+"/backtest", nil).Want(202).Text("id")
	// Nine minutes of windows hold three offers that are four minutes apart, or five that are two apart.
	ended(d.analyzer, "trials/"+trial).Has(breathing+"draft/value", strconv.Itoa(5*3+2*5))
}
