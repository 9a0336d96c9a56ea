package api_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

// The tests in this file run against the whole service.

// eagerRules offer help at a pulse over 100, and declare a type of reading.
const eagerRules = `name: eager
types:
  blinks: {unit: 1/min}
level: {start: 5, terms: {heart: (hr - 70) * 0.0713}}
interventions:
  - {when: level > 7, offer: [Breathing, Quiz], reason: Your pulse is high., cooldown: 1m}
`

func pulse(from time.Time, seconds int, bpm float64) string {
	var lines strings.Builder
	for i := range seconds {
		fmt.Fprintf(&lines, `{"device":"band","type":"hr","unit":"bpm","time":%d,"value":%v}`+"\n", from.Unix()+int64(i), bpm)
	}
	return lines.String()
}

func TestAReadingBecomesAnEventAtAnotherInstanceAndNoLogHoldsASecret(t *testing.T) {
	s := running.Start(t)
	second := s.Another(t, func(c *service.Config) { c.Roles = []string{service.RoleAPI} })
	client := apitest.New(t, s.URL)
	admin := client.As(s.Admin())
	gateway := client.As(s.AddGateway(detection.Place{Gateway: "cab", Site: "cab"}))
	app := client.As(s.AddWearer("ada-lovelace", "band"))
	blinks := fmt.Sprintf(`{"device":"band","type":"blinks","unit":"1/min","time":%d,"value":12}`, time.Now().Add(-8*time.Minute).Unix())
	gateway.Post("readings", blinks).Want(400).Has("refusals/0/reason", string(stream.UnknownType))
	admin.Post("rulesets", eagerRules).Want(201)
	admin.Post("rulesets/2/activate", nil).Want(200)
	gateway.Post("readings", blinks).Want(202).Has("accepted", "1")
	app.Do("PUT", "intervention", object{"InterventionType": "Quiz", "InterventionRating": 5}).Want(200)

	events := listen(app.At(second.URL), "")
	start := time.Now().Add(-5 * time.Minute)
	gateway.Post("readings", pulse(start, 200, 70)+pulse(start.Add(200*time.Second), 50, 133.625)).Want(202).Has("accepted", "250", "refused", "0")
	first, data := events.next()
	if !strings.Contains(data, `"InterventionTypeName":"Quiz","InterventionReason":"Your pulse is high."`) {
		t.Fatalf("the event: %q, want her best-rated type", data)
	}
	events.Close()
	gateway.At(second.URL).Post("readings", pulse(start.Add(250*time.Second), 60, 133.625)).Want(202)
	if next, _ := listen(app, first).next(); next <= first {
		t.Fatalf("resumed after %s, the stream gave %q", first, next)
	}
	app.Post("notifications/"+first+"/ack", nil).Want(200)
	if acknowledged := app.At(second.URL).Get("notifications").Has("data/0/Id", first).Value("data/0/Acknowledged"); acknowledged == nil {
		t.Error("the other instance does not show the acknowledgement")
	}
	var level string
	testenv.Eventually(t, func() error {
		if level = app.At(second.URL).Get("state").Text("data/Level"); level != "9.54" {
			return fmt.Errorf("the level is %s", level)
		}
		return nil
	})

	faulty := `junk 133.625` + "\n" + pulse(time.Now().Add(24*time.Hour), 1, 133.625) + pulse(start, 1, 7133.625) +
		strings.Replace(pulse(start, 1, 70), "{", `{"gateway":"other",`, 1) + pulse(start, 1, 70)
	gateway.Post("readings", faulty).Want(202).Has("accepted", "1", "refused", "4", "refusals/0/reason", "malformed",
		"refusals/1/reason", "future", "refusals/2/line", "3", "refusals/3/advice", stream.WrongGateway.Advice())
	gateway.Post("readings", strings.Repeat(" ", stream.MaxRecord+1)).Want(413)
	client.TryLogin("typed-password", "ada-lovelace").Want(400)
	client.TryLogin("ada-lovelace", "almost-the-password").Want(400)
	app.Post("stressdata?access_token="+app.Token, `{Level: 9.54, DetectionTime: 133.625}`).Want(400)
	generated := admin.Post("admin/users/ada-lovelace/password", nil).Want(200).Text("generated_password")
	renewed := admin.Post("admin/gateways/cab/token", nil).Want(200).Text("token")
	gateway.Post("readings", "[]").Want(401)
	s.Drain()

	process := regexp.MustCompile(`"took":[\d.]+`).ReplaceAllString(s.Log.String()+second.Log.String(), "")
	shown := regexp.MustCompile(`"time":"[^"]+"`).ReplaceAllString(
		string(admin.Get("admin/logs").Want(200, "ada-lovelace").Body)+string(admin.Get("admin/refusals").Want(200, "wrong_gateway").Body), "")
	if !strings.Contains(process, "POST /readings") || strings.Contains(process, "ada-lovelace") {
		t.Error("the process's log should have the requests, and no proband's name")
	}
	for _, secret := range []string{
		running.AdminPassword, running.Password, "typed-password", "almost-the-password", generated,
		admin.Token, app.Token, gateway.Token, renewed, "133.6", level,
	} {
		if strings.Contains(process+shown, secret) {
			t.Errorf("a log holds %q", secret)
		}
	}
}

func TestAnExportScoresToTheLevelsThatTheAppShows(t *testing.T) {
	s := running.Start(t)
	config := simulate.Config{Seed: 5, Wearers: 2, Environment: true}
	crew := running.NewCrew(t, s.Registry, config)
	start := detection.TimeOf(time.Now().Add(-time.Hour).Truncate(time.Minute))
	end := start + 8*detection.Minute
	// The environment holds no window back, so in a backlog it must go first in order to count.
	for _, environment := range []bool{true, false} {
		s.Publish(func(visit func(*detection.Packet) error) error {
			return must(simulate.New(config)).Generate(start, end+9*detection.Second, func(p *detection.Packet) error {
				if (p.Device == "") != environment {
					return nil
				}
				return visit(p)
			})
		})
		s.Drain()
	}
	app := apitest.New(t, s.URL).As(crew.Tokens[0])
	shown := s.AwaitLevel(app.Token, end.UTC())
	app.Post("stressdata", object{"Level": 2.5, "DetectionTime": time.Now()}).Want(200)
	app.Post("intervention", object{"InterventionType": 5, "InterventionReason": "A walk."}).Want(200)
	app.Post("phone", object{"PhoneIdentifier": "her-phone"}).Want(200)

	body := app.Get("export").Want(200).Body
	archive := must(zip.NewReader(bytes.NewReader(body), int64(len(body))))
	read := func(name string) string { return string(must(fs.ReadFile(archive, name))) }
	for name, want := range map[string]string{
		"account.json": "her-phone", "taken.jsonl": "A walk.", "app-results.jsonl": `"level":2.5`,
		"windows.jsonl": `"co2":`, "readings.jsonl": `"type":"co2"`, "README.txt": "transsafe score",
	} {
		if !strings.Contains(read(name), want) {
			t.Errorf("%s lacks %s", name, want)
		}
	}
	for _, file := range archive.File {
		for _, foreign := range []string{crew.Wearers[1].Device, crew.Wearers[1].Site, crew.Users[0].Pseudonym, app.Token} {
			if strings.Contains(read(file.Name), foreign) {
				t.Errorf("%s holds %q", file.Name, foreign)
			}
		}
	}

	path := filepath.Join(t.TempDir(), "export.zip")
	must(0, os.WriteFile(path, body, 0o600))
	exported := must(recording.Open(t.Context(), path, recording.Options{}))
	defer exported.Close()
	engine := detection.NewEngine(detection.Activation{Epoch: 1, Rules: must(rules.Parse([]byte(read("rules/version-1.yaml")))), Zone: time.UTC})
	person := engine.NewPerson("")
	var scored []running.Level
	var lastCO2 float64
	must(0, exported.Each(func(p *detection.Packet) error {
		if p.Device == "" {
			engine.AddEnvironment(p)
			return nil
		}
		engine.Add(person, p, func(w *detection.Window) {
			if lastCO2, _ = w.Feature("co2"); w.State.HasLevel() {
				scored = append(scored, running.Level{
					DetectionTime: w.End.UTC(), Level: w.Level, State: string(w.State), DoIntervention: w.Intervention.Type != rules.NoIntervention,
				})
			}
		})
		return nil
	}))
	if diff := cmp.Diff(shown, scored); diff != "" || len(scored) < 20 {
		t.Errorf("%d levels were scored: %s", len(scored), diff)
	}
	var last struct{ Features map[string]float32 }
	windows := strings.TrimSpace(read("windows.jsonl"))
	must(0, json.Unmarshal([]byte(windows[strings.LastIndexByte(windows, '\n'):]), &last))
	if last.Features["co2"] != float32(lastCO2) {
		t.Errorf("the last window had a CO2 of %v live, and has %v from the export", last.Features["co2"], lastCO2)
	}
}
