package api_test

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

func setAlerts(app *apitest.Client, change any) *apitest.Answer {
	app.T.Helper()
	return app.Do("PUT", "alerts", change)
}

func TestAWearerChoosesHowManyAlertsAndPausesThem(t *testing.T) {
	f := start(t)
	app, _ := f.user("ada", registry.Proband)
	bob, _ := f.user("bob", registry.Proband)
	app.Get("alerts").Has("data/Amount", "usual", "data/PausedUntil", "null", "data/MaxPauseMinutes", "480")
	setAlerts(app, object{"Amount": "Fewer"}).Has("data/Amount", "fewer", "data/PausedUntil", "null")
	until := setAlerts(app, object{"PauseMinutes": 480}).Has("data/Amount", "fewer").Text("data/PausedUntil")
	if left := time.Until(must(time.Parse(time.RFC3339, until))); left.Round(time.Hour) != 8*time.Hour {
		t.Errorf("the pause lasts %v", left)
	}
	setAlerts(app, object{"Amount": "more"}).Has("data/Amount", "more", "data/PausedUntil", until)
	for body, field := range map[string]string{
		`{}`: "Amount", `{"Amount":"none"}`: "Amount", `{"Amount":"usual","PauseMinutes":481}`: "PauseMinutes",
		`{"PauseMinutes":-1}`: "PauseMinutes", `{"PauseMinutes":0.5}`: "PauseMinutes", `{"Amount":"usual","Pause":0}`: "Pause",
	} {
		setAlerts(app, body).Want(400).Has("field", field)
	}
	app.At(f.instance()).Get("state").Has("data/PausedUntil", until)
	bob.Get("state").Has("data/PausedUntil", "null")

	body := app.Get("export").Want(200).Body
	account := must(fs.ReadFile(must(zip.NewReader(bytes.NewReader(body), int64(len(body)))), "account.json"))
	for _, want := range []string{`"amount": "more"`, `"paused_until": "` + until, `"last_declined": null`} {
		if !strings.Contains(string(account), want) {
			t.Errorf("the export lacks %s: %s", want, account)
		}
	}

	must(f.config.Registry.EditAlerts(f.ctx, must(f.config.Registry.User(f.ctx, "ada")).ID, func(a *detection.Alerts) { a.PausedUntil = time.Now().Unix() }))
	app.Get("state").Has("data/PausedUntil", "null")
	app.Get("alerts").Has("data/Amount", "more", "data/PausedUntil", "null")
}

func TestAPauseHoldsBackWhatWasOfferedExceptAssistance(t *testing.T) {
	f := start(t)
	app, person := f.user("ada", registry.Proband)
	before, assistance, held := offer(person, 4*time.Minute), offer(person, 3*time.Minute), offer(person, 2*time.Minute)
	assistance.Intervention.Type = rules.Assistance
	f.detect(before, assistance, held)
	setAlerts(app, object{"PauseMinutes": 30}).Want(200)
	app.Get("notifications?pending=true").Has("data/0/Id", id(assistance), "data/1", "null")
	app.Get("notifications").Has("data/2/Id", id(held))
	events := listen(app, "")
	events.want(t, id(assistance))

	setAlerts(app, object{"PauseMinutes": 0}).Has("data/PausedUntil", "null")
	app.Get("notifications?pending=true").Has("data/0/Id", id(before), "data/2/Id", id(held))
	after := offer(person, time.Minute)
	f.detect(after)
	events.want(t, id(held))
	events.want(t, id(after))
}

func TestADeclineCountsOnceUntilAnOfferIsTaken(t *testing.T) {
	f := start(t)
	app, person := f.user("ada", registry.Proband)
	bob, _ := f.user("bob", registry.Proband)
	seen, first, second, third := offer(person, 4*time.Minute), offer(person, 3*time.Minute), offer(person, 2*time.Minute), offer(person, time.Minute)
	f.detect(seen, first, second, third)
	bob.Post("notifications/"+id(first)+"/decline", nil).Want(404)
	app.Post("notifications/junk/decline", nil).Want(404)
	app.Post("notifications/"+id(seen)+"/ack", nil).Want(200)
	for _, w := range []*detection.Window{first, first, second, first, second} {
		app.Post("notifications/"+id(w)+"/decline", nil).Want(200)
	}
	app.Get("alerts").Has("data/Declines", "2")
	bob.Get("alerts").Has("data/Declines", "0")
	app.Get("notifications?pending=true").Has("data/0/Id", id(third), "data/1", "null")

	app.Post("intervention", object{"InterventionType": 4, "InterventionId": id(seen)}).Want(200)
	app.Get("alerts").Has("data/Declines", "2")
	app.Post("intervention", object{"InterventionType": 4}).Want(200)
	app.Get("alerts").Has("data/Declines", "0", "data/LastDeclined", "null")
}

const patientRules = `name: patient
window: 10s
step: 10s
level: {start: 5, terms: {heart: (hr - 70) * 0.05}}
interventions:
  - {when: level > 7, offer: Breathing, cooldown: 1m, backoff: 30m}
  - {when: level > 7, offer: Assistance, cooldown: 1m}
`

func TestAPauseAndADeclineReachTheDetector(t *testing.T) {
	s := running.Start(t)
	client := apitest.New(t, s.URL)
	admin := client.As(s.Admin())
	gateway := client.As(s.AddGateway(detection.Place{Gateway: "cab", Site: "cab"}))
	app := client.As(s.AddWearer("ada", "band"))
	admin.Post("rulesets", patientRules).Want(201)
	admin.Post("rulesets/2/activate", nil).Want(200)
	at := time.Now().Add(-9 * time.Minute).Truncate(10 * time.Second)
	// strain sends two minutes that begin with 30 s of a racing pulse, and checks how many offers have been made in all.
	strain := func(offers int) {
		t.Helper()
		var lines strings.Builder
		for i, bpm := range slices.Concat(slices.Repeat([]float64{140}, 30), slices.Repeat([]float64{70}, 90)) {
			lines.WriteString(pulse(at, 1, bpm+float64(i%3)))
			at = at.Add(time.Second)
		}
		gateway.Post("readings", lines.String()).Want(202)
		got := 0
		for _, level := range s.AwaitLevel(app.Token, at.Add(-time.Minute)) {
			if level.DoIntervention {
				got++
			}
		}
		if got != offers {
			t.Fatalf("%d offers up to %v, want %d", got, at, offers)
		}
	}

	setAlerts(app, object{"PauseMinutes": 60}).Want(200)
	strain(0)
	setAlerts(app, object{"PauseMinutes": 0}).Want(200)
	strain(1)
	offered := app.Get("notifications").Text("data/0/Id")
	app.Post("notifications/"+offered+"/decline", nil).Want(200)
	strain(1)
	app.Post("intervention", object{"InterventionType": "Breathing", "InterventionId": offered}).Want(200)
	strain(2)
	setAlerts(app, object{"PauseMinutes": 60}).Want(200)
	app.Do("PUT", "intervention", object{"InterventionType": "Assistance", "InterventionSelected": true}).Want(200)
	strain(3)
	app.Get("notifications").Has("data/2/InterventionTypeName", "Assistance")
}
