package workspace

import (
	"fmt"
	"math"
	"slices"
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
func (d *depot) send(from, to detection.Time) { d.sendOf(d.crew.Wearers, from, to) }

func (d *depot) sendOf(wearers []simulate.Wearer, from, to detection.Time) {
	d.Publish(func(visit func(*detection.Packet) error) (err error) {
		for at := from; at < to && err == nil; at += 10 * second {
			err = visit(&detection.Packet{Place: d.crew.Wearers[0].Place, Type: detection.TypeCO2, Time: at, Seq: detection.NoSeq, Values: []float32{1500}})
		}
		return err
	})
	d.Drain()
	d.Publish(func(visit func(*detection.Packet) error) (err error) {
		for at := from; at <= to+9*second; at += second {
			for i, w := range wearers {
				if err == nil {
					err = visit(&detection.Packet{Place: w.Place, Device: w.Device, Type: detection.TypeHR, Time: at, Seq: detection.NoSeq, Values: []float32{70 + float32(i)}})
				}
			}
		}
		return err
	})
	d.Drain()
}

func noon(daysAgo int) detection.Time {
	return detection.TimeOf(time.Now().Truncate(24*time.Hour)) + detection.Time(12-24*daysAgo)*detection.Hour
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
	// One person worked alone the day before.
	d.sendOf(d.crew.Wearers[:1], noon(2), noon(2)+10*minute)
	began := noon(1)
	d.send(began, began+10*minute)
	const windows = 55

	unchanged := d.backtest("hr > 199").Has(normal+"active/value", hoursOf(people*windows), normal+"draft/value", hoursOf(people*windows),
		overload+"draft/suppressed", "true", breathing+"draft/suppressed", "true")
	everyone := d.backtest("hr > 0").Has(overload+"draft/value", hoursOf(people*windows), breathing+"draft/value", "7",
		"comparison/changes/0/from", "normal", "comparison/changes/0/to", "overload")
	yesterday := d.analyzer.Post(draft(d.analyzer, "hr > 0")+"/backtest", object{"from": began.UTC().Format(time.DateOnly)}).Want(202)
	ended(d.analyzer, "trials/"+yesterday.Text("id")).Has("comparison", everyone.Text("comparison"))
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
	evening := noon(2) + 11*detection.Hour
	d.send(evening, evening+10*minute)
	for _, user := range d.crew.Users {
		testenv.Eventually(t, func() error {
			stored := running.Stored(t, d.Store, user.Pseudonym)
			if stored = slices.DeleteFunc(stored, func(w detection.Window) bool { return w.End < evening || w.End >= began }); len(stored) < windows {
				return fmt.Errorf("only %d late windows are stored", len(stored))
			}
			return nil
		})
	}
	before := d.analyzer.Post(draft(d.analyzer, "(co2 ?? 0) > 1000")+"/backtest", object{"to": evening.UTC().Format(time.DateOnly)}).Want(202)
	if late, _ := ended(d.analyzer, "trials/"+before.Text("id")).Value(overload + "draft/value").(float64); late < people*windows*10.0/3600 {
		t.Errorf("the late readings gave %v hours", late)
	}

	// Without someone who was erased, the same cells would differ by that person. Only the few windows that the late
	// readings brought to the start of yesterday's work may make a new one.
	must(0, d.Registry.Erase(t.Context(), d.crew.Users[0].ID))
	if left, _ := d.backtest("hr > 0").Value(overload + "draft/value").(float64); left >= windows*10.0/3600 {
		t.Errorf("the cells of an erased person gave %v hours", left)
	}
	version := draft(d.analyzer, "hr > 1")
	d.analyzer.Post(version+"/backtest", object{"from": "2020-01-01"}).Want(400, "92 days")
	d.analyzer.Post(version+"/backtest", object{"from": "2020-01-02", "to": "2020-01-01"}).Want(400, "first day")
	d.analyzer.Post(version+"/backtest", object{"from": "2020-01-01T03:00:00", "to": "2020-01-01T03:10:00"}).Want(202).
		Has("from", "2020-01-01T00:00:00Z", "to", "2020-01-02T00:00:00Z")
	d.analyzer.Post(version+"/backtest", object{"from": noon(0).UTC().Format(time.DateOnly)}).Want(400, "only finished days")
	d.analyzer.Post("rulesets/2/backtest", nil).Want(409, "active one")
}

func TestAShadowCountsEachFinishedDayOnceAndTriggersNothing(t *testing.T) {
	d := startDepot(t)
	const windows = 55
	// shadow starts one as if that had been three days ago.
	shadow := func(version string) string {
		id := d.analyzer.Post(version+"/shadow", nil).Want(202).Text("id")
		must(0, d.Registry.Exec(t.Context(), "UPDATE trials SET starts = $1 WHERE id = $2", (noon(3)-12*detection.Hour).UTC(), must(strconv.Atoi(id))))
		return "trials/" + id
	}
	await := func(path, figure string) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if a := d.analyzer.Get(path); a.Text(figure) != hoursOf(2*people*windows) {
				return fmt.Errorf("the shadow is %s", a.Body)
			}
			return nil
		})
	}
	d.send(noon(3), noon(3)+10*minute)
	d.send(noon(2), noon(2)+10*minute)
	today := detection.TimeOf(time.Now().Truncate(time.Minute))
	d.send(max(today-10*minute, noon(0)-12*detection.Hour), today)
	version := draft(d.analyzer, "hr > 0")
	path := shadow(version)
	d.analyzer.Post(version+"/shadow", nil).Want(409, "already")
	await(path, overload+"draft/value")
	d.restart(d.analyzer)
	single := shadow(draft(d.analyzer, "hr > 75.5"))
	await(single, normal+"draft/value")
	d.analyzer.Get(path).Has("state", "running", normal+"active/value", hoursOf(2*people*windows))
	singled := d.analyzer.Get(single).Has(overload+"draft/suppressed", "true", breathing+"draft/suppressed", "true")
	if singled.Text(normal+"active") != singled.Text(normal+"draft") {
		t.Errorf("the totals give one person away: %s", singled.Body)
	}
	for _, user := range d.crew.Users {
		for _, w := range running.Stored(t, d.Store, user.Pseudonym) {
			if w.Version != 2 || w.State == rules.Overload || w.Intervention.Type != rules.NoIntervention {
				t.Fatalf("the shadow reached a wearer: %+v", w)
			}
		}
	}

	d.nobody.As(d.crew.Tokens[0]).Post("deletedata", nil).Want(200)
	d.analyzer.Post(single+"/stop", nil).Want(200).Has("state", "stopped")
	d.admin.Post(version+"/activate", nil).Want(200)
	ended(d.analyzer, path).Has("state", "done", overload+"draft/value", hoursOf(2*people*windows)).Want(200, "became active")
}

func TestATrialGivesFewerAlertsToThoseWhoWantThemAndIgnoresAPause(t *testing.T) {
	d := startDepot(t)
	began := noon(1)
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
