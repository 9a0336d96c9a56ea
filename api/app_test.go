package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

const (
	success    = `{"status":"success","data":null}`
	validation = "Validation failed for one or more entities. See 'EntityValidationErrors' property for more details."
)

func TestTheRequestsOfOldAppsWorkUnchanged(t *testing.T) {
	f := start(t)
	f.admin.Patch("admin/preferences", object{"time_zone": "Europe/Berlin"}).Want(200)
	f.admin.Post("admin/users", object{"username": "username", "password": "password", "role": "proband"}).Want(201)
	f.admin.Post("admin/devices", object{"identifier": "device1", "manufacturer": "siemens"}).Want(201)

	login := f.Do("POST", "/token", "grant_type=password&username=username&password=password", "Content-Type", "application/x-www-form-urlencoded").Want(200)
	issued, expires := must(http.ParseTime(login.Text(".issued"))), must(http.ParseTime(login.Text(".expires")))
	if left := login.Value("expires_in").(float64); expires.Sub(issued) != 24*time.Hour || left > 86399 || left < 86300 {
		t.Errorf("the token: %s, want it to last a day", login.Body)
	}
	app := f.As(login.Text("access_token"))

	app.Post("/systemlog", `{ LogMessage : "Log Message", LogLevel: "1", LogDate: "2015-09-08T13:03:43" }`).Want(200, success)
	f.admin.Get("admin/logs?level=trace&from=08.09.2015&to=08.09.2015").Want(200).
		Has("entries/0/time", "2015-09-08T11:03:43Z", "entries/0/message", `The app of "username" reports: Log Message`)
	app.Get("/DeviceList").Want(200,
		`[{"DeviceId":1,"DeviceIdentifier":"device1","Manufacturer":"siemens","Used":0,"Description":null,"DeviceType":null}]`)
	app.Get("/api/v1/InterventionList").Want(200,
		`[{"InterventionType":1,"InterventionTypeName":"Light","InterventionTypeDescription":"Light shower / Light intervention"},`).
		Has("5/InterventionTypeName", "Assistance")
	app.Get("/intervention/").Want(200).Has("0/InterventionSelected", "false", "1/InterventionSelected", "true", "1/InterventionRating", "0")
	app.Post("/intervention", `{InterventionReason: 'It\'s "late"', interventiontype: "4", InterventionDate: "2015-09-08T13:03:43"}`).Want(200, success)
	app.Post("/stressdata", `{DoIntervention: "True", Level: "7.5", DetectionTime: "2015-09-08T13:03:43"}`).Want(200, success)
	const query = "/stressdata?f=01.01.2015%20:20:20%20am&t=31.12.2015%20:20:20%20am"
	app.Get(query).Want(200).Has("data/0/DetectionTime", "2015-09-08T13:03:43+02:00", "data/0/Level", "7.5",
		"data/0/DoIntervention", "true", "data/0/Source", "app")
	app.Post("/deletedata", nil).Want(200, success)
	app.Get(query).Want(200, `{"status":"success","data":[]}`)

	f.Get("/stressdata").Want(401, `{"message":"Authorization has been denied for this request."}`)
	if allow := app.Get("/deletedata").Want(405, `{"message":"The requested resource does not support http method."}`).Header.Get("Allow"); allow != "POST" {
		t.Errorf("Allow: %q, want POST", allow)
	}
	f.TryLogin("username", "wrong").Want(400, `{"error":"invalid_grant","error_description":"The user name or password is incorrect."}`)
}

func TestBadAppInputIsRefusedByItsField(t *testing.T) {
	f := start(t)
	app, _ := f.user("ada", registry.Proband)
	for _, c := range []struct{ method, path, body, field string }{
		{"POST", "stressdata", `{"Level":10.5,"DetectionTime":"2026-01-01"}`, "Level"},
		{"POST", "stressdata", `{"Level":"NaN","DetectionTime":"2026-01-01"}`, "Level"},
		{"POST", "stressdata", `{"Level":5,"DetectionTime":"9999-01-01"}`, "DetectionTime"},
		{"POST", "stressdata", `{"Level":5,"DetectionTime":"2026-01-01","DoIntervention":"maybe"}`, "DoIntervention"},
		{"POST", "stressdata", ``, "Level"},
		{"POST", "stressdata", `{"Level":`, ""},
		{"POST", "stressdata", strings.Repeat("[", 60_000), ""},
		{"GET", "stressdata?f=30.02.2026", ``, "f"},
		{"POST", "systemlog", `{"LogMessage":"x","LogLevel":5}`, "LogLevel"},
		{"POST", "systemlog", `{"LogMessage":{"a":1},"LogLevel":1}`, "LogMessage"},
		{"POST", "intervention", `{"InterventionType":7}`, "InterventionType"},
		{"PUT", "intervention", `[{"InterventionType":1,"InterventionSelected":true},{"InterventionType":2,"InterventionRating":6}]`, "InterventionRating"},
		{"PUT", "intervention", `{"InterventionType":1,"Selected":true}`, "InterventionSelected"},
	} {
		app.Do(c.method, c.path, c.body).Want(400).Has("message", validation, "EntityValidationErrors/0/PropertyName", c.field)
	}
	app.Get("intervention").Has("0/InterventionSelected", "false")
	app.Post("systemlog", object{"LogLevel": 1, "LogMessage": strings.Repeat("x", 70_000)}).Want(413, "65536 bytes")
	app.Get("stressdata?f=0001-01-01&t=9999-12-31").Want(200).Has("data", "[]")
	app.Get("stressdata?f=2026-02-01&t=2026-01-01").Want(200).Has("data", "[]")
	app.Get("nowhere").Want(404, "openapi.json")
}

func TestPagesGiveEachLevelOnce(t *testing.T) {
	f := start(t)
	app, person := f.user("ada", registry.Proband)
	first := window(person, 24*time.Hour)
	windows := make([]*detection.Window, 5003)
	for i := range windows {
		w := *first
		w.End += detection.Time(i) * w.Step
		windows[i] = &w
	}
	windows[0].State, windows[0].Level = rules.Calibrating, 0
	f.detect(append(windows, window("someone else", time.Hour))...)
	// The page ends between a window and the app's result for the same time.
	f.ok(f.config.Store.RecordAppResult(f.ctx, person, analytics.AppResult{At: windows[5000].End, Level: 2}))
	at := func(i int) string { return windows[i].End.UTC().Format(time.RFC3339) }

	page := app.Get("stressdata?F=2020-01-01&t="+at(5001)).Want(200).Has("data/0/DetectionTime", at(1), "data/4999/DetectionTime", at(5000))
	rest := app.Get(page.Text("next")).Want(200).Has("data/0/Source", "app", "data/1/DetectionTime", at(5001), "next", "null")
	if page.Len("data") != 5000 || rest.Len("data") != 2 {
		t.Errorf("pages of %d and %d rows, want 5000 and 2", page.Len("data"), rest.Len("data"))
	}
}

func TestStateSaysWhyThereIsNoLevel(t *testing.T) {
	f := start(t)
	app, person := f.user("ada", registry.Proband)
	noLevel := func(cause string) {
		t.Helper()
		app.Get("state").Want(200).Has("data/State", "no_data", "data/Level", "null", "data/Cause", cause)
	}
	noLevel("no_device")
	f.admin.Post("admin/devices", object{"identifier": "band"}).Want(201)
	app.Post("device", object{"DeviceIdentifier": "band"}).Want(200)
	f.detect(window(person, time.Hour))
	noLevel("silent")
	f.ok(f.config.Registry.RecordActivity(f.ctx, nil, []registry.DeviceActivity{{Identifier: "band", LastSeen: time.Now()}}))
	noLevel("waiting")

	moving := window(person, 20*time.Second)
	moving.State, moving.Level, moving.Reason = rules.Active, 0, "You are moving."
	f.detect(moving)
	app.Get("state").Has("data/State", "active", "data/Level", "null", "data/Reason", "You are moving.", "data/Cause", "null")
	f.detect(window(person, 0))
	for _, instance := range []string{f.URL, f.instance()} {
		app.At(instance).Get("state").Has("data/State", "normal", "data/Level", "5.25", "data/Version", "1",
			"data/Features", `{"hr":71.3}`, "data/Terms", `{"heart":0.25}`, "data/LeftOut", `["sweat"]`)
	}
}

func TestAWearableHasOneHolder(t *testing.T) {
	f := start(t)
	ada, _ := f.user("ada", registry.Proband)
	bob, _ := f.user("bob", registry.Proband)
	claim := object{"DeviceIdentifier": "e4/0A:1B %"}
	const path = "device/e4%2F0A:1B%20%25"
	ada.Post("device", claim).Want(404)
	code := f.admin.Post("admin/devices", object{"identifier": claim["DeviceIdentifier"]}).Want(201).Text("claim_code")
	ada.Post("device", claim).Want(200)
	ada.Post("device", claim).Want(200)
	ada.Get("device").Has("data/0/Used", "1", "data/0/Sending", "false")
	bob.Post("device", claim).Want(409)
	bob.Delete(path).Want(404)
	bob.Get("device").Has("data", "[]")
	ada.Delete(path).Want(200)

	f.admin.Patch("admin/preferences", object{"require_claim_code": true}).Want(200)
	bob.Post("device", claim).Want(403, "claim code")
	claim["ClaimCode"] = strings.ToLower(code)
	bob.Post("device", claim).Want(200)
	f.admin.Patch("admin/users/bob", object{"active": false}).Want(200)
	ada.Post("device", claim).Want(200)
	f.admin.Delete("admin/devices/" + strings.TrimPrefix(path, "device/") + "/claim").Want(204)
	ada.Get("device").Has("data", "[]")
}

func TestANewPasswordOrAnErasureGivesNoMoreGuessesAtClaimCodes(t *testing.T) {
	f := start(t)
	ada, _ := f.user("ada", registry.Proband)
	f.admin.Post("admin/devices", object{"identifier": "e4"}).Want(201)
	f.admin.Patch("admin/preferences", object{"require_claim_code": true}).Want(200)
	guess := object{"DeviceIdentifier": "e4", "ClaimCode": "0000"}
	for range 60 {
		ada.Post("device", guess).Want(403)
	}
	ada = ada.As(ada.Post("password", object{"OldPassword": secret, "NewPassword": secret}).Want(200).Text("data/access_token"))
	ada.Post("device", guess).Want(429)
	ada.Post("deletedata", nil).Want(200)
	ada.Post("device", guess).Want(429)
}

func TestPreferencesReachTheOutbox(t *testing.T) {
	f := start(t)
	app, person := f.user("ada", registry.Proband)
	app.Do("PUT", "intervention", `[{InterventionPrefsId: 1, InterventionSelected: True}, {InterventionType: "Quiz", InterventionRating: "5"}]`).
		Want(200).Has("0/InterventionSelected", "true", "2/InterventionRating", "5", "2/InterventionSelected", "true")
	want := detection.DefaultPreferences()
	want[0].Selected, want[2].Rating = true, 5
	events := must(f.config.Registry.Outbox(f.ctx, 10))
	if last := events[len(events)-1]; last.Kind != registry.EventPreferences || last.Pseudonym != person || last.Preferences != want {
		t.Errorf("the last event: %+v, want the preferences %v", last, want)
	}
}

func TestAProbandKeepsTenPhones(t *testing.T) {
	f := start(t)
	app, _ := f.user("ada", registry.Proband)
	app.Post("phone", object{}).Want(400).Has("field", "PhoneIdentifier")
	for i := range 11 {
		app.Post("phone", object{"PhoneIdentifier": fmt.Sprint("phone-", i), "Platform": "web"}).Want(200)
	}
	app.Delete("phone/phone-0").Want(404)
	app.Delete("phone/phone-1").Want(200)
	app.Get("phone").Want(200).Has("data/0/PhoneIdentifier", "phone-2", "data/8/Platform", "web", "data/9", "null")
}
