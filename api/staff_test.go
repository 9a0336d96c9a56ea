package api_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

func TestUsersAreManaged(t *testing.T) {
	f := start(t)
	add := func(name, role string, more ...string) object {
		user := object{"username": name, "password": secret, "role": role}
		if more != nil {
			user[more[0]] = more[1]
		}
		return user
	}
	const odd = `<b>O'Brien"; --%s`
	f.admin.Post("admin/users", add(odd, "analyzer", "email", "ob@example.org")).Want(201).Has("username", odd, "last_login", "null")
	f.admin.Post("admin/users", add(strings.ToUpper(odd), "proband")).Want(409)
	for field, user := range map[string]object{
		"role": add("x", "boss"), "email": add("x", "proband", "email", "x@example.org"), "password": add("x", "admin", "password", "short"),
		"username": add("two\nlines", "admin"), "emial": add("x", "admin", "emial", "x@example.org"),
	} {
		f.admin.Post("admin/users", user).Want(400).Has("field", field)
	}
	f.Login(odd, secret)
	shown := f.admin.Get("admin/users").Want(200).Value("users/0").(object)
	if shown["last_login"] == nil {
		t.Errorf("no last login in %v", shown)
	}

	f.admin.Patch("admin/preferences", object{"analyzers_enabled": false}).Want(200)
	f.admin.Post("admin/users", add("x", "analyzer")).Want(400, "switched off")
	f.admin.Patch("admin/users/admin", object{"active": false}).Want(409, "last administrator")
	f.admin.Delete("admin/users/admin").Want(409, "last administrator")
	const path = "admin/users/%3Cb%3EO'Brien%22;%20--%25s"
	f.admin.Patch(path, object{"role": "proband", "email": nil}).Want(400, "second account")
	shown["role"] = "admin"
	f.admin.Do("PUT", path, shown).Want(200).Has("role", "admin", "email", "ob@example.org")
	f.admin.Delete(path).Want(204)
	f.admin.Get(path).Want(404)
	f.admin.Get("admin/logs").Has("entries/1/message", fmt.Sprintf(`admin edited the admin %q: role "analyzer" to "admin".`, odd))
}

func TestNothingIsDeletedWhileItsDataExists(t *testing.T) {
	f := start(t)
	app, person := f.user("ada", registry.Proband)
	for _, name := range []string{"cab", "spare"} {
		f.admin.Post("admin/gateways", object{"identifier": name, "kind": "wearable", "site": name}).Want(201)
		f.admin.Post("admin/devices", object{"identifier": name + "-band", "SerialNumber": 17}).Want(201).Has("serial_number", "17")
	}
	app.Post("device", object{"DeviceIdentifier": "cab-band"}).Want(200)
	f.detect(window(person, 0))
	f.admin.Delete("admin/gateways/spare").Want(204)
	f.admin.Delete("admin/devices/spare-band").Want(204)
	for _, path := range []string{"admin/users/ada", "admin/gateways/cab", "admin/devices/cab-band"} {
		f.admin.Delete(path).Want(409, "inactive")
	}
	f.admin.Patch("admin/devices/cab-band", object{"active": false}).Want(200).Has("claimed", "false")
	app.Get("devicelist").Want(200, "[]")
	app.Post("device", object{"DeviceIdentifier": "cab-band"}).Want(409, "out of use")

	app.Post("deletedata", nil).Want(200)
	f.admin.Delete("admin/devices/cab-band").Want(204)
	f.admin.Delete("admin/users/ada").Want(204)
	if log := f.admin.Get("admin/logs").Has("entries/0/message", "admin deleted a proband."); strings.Contains(string(log.Body), "ada") {
		t.Errorf("the log still names her: %s", log.Body)
	}
}

func TestDeviceTypesAndFixedIdentifiers(t *testing.T) {
	f := start(t)
	path := "admin/devicetypes/" + f.admin.Post("admin/devicetypes", object{"name": "E4", "kind": "wearable"}).Want(201).Text("id")
	f.admin.Post("admin/devicetypes", object{"name": "E4", "kind": "wearable"}).Want(409)
	f.admin.Post("admin/gateways", object{"identifier": "room", "kind": "environmental", "site": "room", "type": "E4"}).Want(400).Has("field", "type")
	f.admin.Post("admin/gateways", object{"identifier": "room", "kind": "environmental"}).Want(400).Has("field", "site")
	f.admin.Post("admin/gateways", object{"identifier": "room", "kind": "environmental", "site": "room"}).Want(201)
	f.admin.Patch("admin/gateways/room", object{"identifier": "hall"}).Want(400, "cannot be changed")
	f.ok(f.config.Registry.RegisterDevices(f.ctx, []string{"band"}))
	f.admin.Patch("admin/devices/band", object{"identifier": "strap"}).Want(400, "cannot be changed")
	f.admin.Patch("admin/devices/band", object{"type": "E4"}).Want(200).Has("self_registered", "true")
	f.admin.Patch(path, object{"name": "Empatica E4"}).Want(200)
	f.admin.Get("admin/devices").Has("devices/0/type", "Empatica E4")
	f.admin.Patch(path, object{"kind": "environmental"}).Want(409)
	f.admin.Delete(path).Want(409)
	f.admin.Patch("admin/devices/band", object{"type": nil}).Want(200)
	f.admin.Get(path).Has("name", "Empatica E4")
	f.admin.Delete(path).Want(204)
	f.admin.Get("admin/devicetypes").Has("device_types", "[]")
}

func TestADiagnosisSaysWhatToDo(t *testing.T) {
	f := start(t)
	f.admin.Post("admin/gateways", object{"identifier": "cab", "kind": "wearable", "site": "cab"}).Want(201)
	const path = "admin/gateways/cab/diagnosis"
	seen := func(age time.Duration) {
		activity := registry.GatewayActivity{Identifier: "cab", LastSeen: time.Now().Add(-age), Rate: 4, ClockOffset: -1500 * time.Millisecond}
		f.ok(f.config.Registry.RecordActivity(f.ctx, []registry.GatewayActivity{activity}, nil))
	}
	f.admin.Get(path).Want(200, "Nothing has arrived under this identifier").Has("gateway/status", "inactive")
	seen(11 * time.Minute)
	f.admin.Get(path).Want(200, "more than ten minutes").Has("gateway/status", "inactive", "gateway/rate", "0")
	seen(0)
	f.admin.Get(path).Want(200, "none was refused").Has("gateway/status", "active", "gateway/rate", "4", "gateway/clock_offset", "-1.5")
	f.ok(f.config.Store.WriteRefusals(f.ctx, []analytics.Refusal{
		{Partition: 2, Offset: 40, Time: time.Now(), Gateway: "cab", Reason: string(stream.InFuture), Count: 3},
		{Partition: 2, Offset: 41, Time: time.Now(), Gateway: "cba", Reason: string(stream.UnknownGateway), Count: 9},
	}))
	f.admin.Get(path).Want(200, "refused as future").Has("refusals/0/advice", stream.InFuture.Advice(), "refusals/0/last/offset", "40", "refusals/1", "null")
	f.admin.Get("admin/refusals").Has("refusals/0/gateway", "cba", "refusals/0/count", "9")
	f.admin.Get("admin/refusals?since=9999-01-01").Want(200).Has("refusals", "[]")
}

func TestTheLogIsFilteredAndDeletedWithATrace(t *testing.T) {
	f := start(t)
	app, _ := f.user("ada", registry.Proband)
	for day := 1; day <= 3; day++ {
		app.Post("systemlog", object{"LogMessage": day, "LogLevel": 4, "LogDate": fmt.Sprintf("2020-01-0%dT23:59:59", day)}).Want(200)
	}
	page := f.admin.Get("admin/logs?level=Error&to=2020-01-02&limit=1").Want(200, "reports: 2")
	last := f.admin.Get(page.Text("next")).Want(200, "reports: 1").Has("next", "null")
	f.admin.Delete("admin/logs").Want(400, "all=true")
	f.admin.Delete("admin/logs?severity=error&all=true").Want(400).Has("field", "severity")
	f.admin.Delete("admin/logs/" + last.Text("entries/0/id")).Want(204)
	f.admin.Delete("admin/logs?from=2020-01-03&level=4").Want(200).Has("deleted", "1")
	f.admin.Delete("admin/logs?all=true").Want(200)
	f.admin.Get("admin/logs").Has("entries/0/message", "admin deleted entries of the system log, 4 in all.", "entries/1", "null")
}

func TestPreferencesAreChecked(t *testing.T) {
	f := start(t)
	for field, value := range map[string]any{"time_zone": "Mars/Olympus", "token_lifetime_hours": 0, "log_retention_days": 1.5, "colour": "red"} {
		f.admin.Patch("admin/preferences", object{field: value, "operator": "Northern Haulage"}).Want(400).Has("field", field)
	}
	f.admin.Get("admin/preferences").Has("operator", "")
	f.admin.Patch("admin/preferences", object{"token_lifetime_hours": 1}).Want(200)
	f.admin.Get("admin/preferences/token_lifetime_hours").Has("value", "1")
	f.admin.Get("admin/preferences/colour").Want(404)
	if left := f.TryLogin("admin", secret).Value("expires_in").(float64); left > 3600 {
		t.Errorf("the token lasts %v s, want an hour", left)
	}
}

const failingRules = `name: failing
level: {start: 5, terms: {heart: hr - 70}}
states:
  overload: {enter: level >= 7, leave: level < 6}
tests:
  - name: rest is overload
    steps:
      - {for: 10m, given: {hr: 70}, state: overload}
`

func TestRulesetsAreDraftedActivatedAndRolledBack(t *testing.T) {
	f := start(t)
	analyzer, _ := f.user("ana", registry.Analyzer)
	source := string(rules.DefaultSource())
	analyzer.Post("rulesets/check", "name: x\nwindow: soon\n").Want(200).Has("ok", "false", "warnings", "[]")
	analyzer.Post("rulesets/check", "name: x\nlevel:\n  start: 5\n  terms:\n    heart: hr - baseline.hr ?? 70\n").
		Has("ok", "true", "errors", "[]", "warnings/0/line", "5", "warnings/0/column", "29")
	analyzer.Post("rulesets", object{"source": source + "\nwindoww: 1s\n"}).Want(400).Has("check/errors/0/line", fmt.Sprint(strings.Count(source, "\n")+2))
	f.admin.Post("rulesets/rollback", nil).Want(409)

	analyzer.Post("rulesets", object{"source": source, "note": "second"}).Want(201).Has("version", "2", "author", "ana", "check/ok", "true")
	wide := must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(source))
	analyzer.Post("rulesets?note=third", wide).Want(201)
	analyzer.Get("rulesets/3").Has("source", source, "note", "third", "active", "false")
	analyzer.Do("PUT", "rulesets/3", source).Want(405)
	analyzer.Post("rulesets", failingRules).Want(201).Has("check/ok", "false")
	f.admin.Post("rulesets/4/activate", nil).Want(409, "fail their own test")
	f.admin.Post("rulesets/9/activate", nil).Want(404)

	f.admin.Post("rulesets/3/activate", object{"from": time.Now().AddDate(1, 0, 0)}).Want(400).Has("field", "from")
	f.admin.Post("rulesets/3/activate", object{"from": time.Now().Add(time.Hour)}).Want(200)
	analyzer.Get("rulesets").Has("active", "1")
	f.admin.Post("rulesets/2/activate", nil).Want(200).Has("epoch", "3")
	f.admin.Get("admin/status").Has("ruleset/version", "2")
	// Version 3 was activated in between, but was never in force.
	f.admin.Post("rulesets/rollback", nil).Want(200).Has("version", "1", "epoch", "4")
	f.admin.Get("admin/logs").Has("entries/0/message", "admin rolled back to version 1 of the rules.")
}

func TestStatisticsNeedFivePeopleAndDropTheErased(t *testing.T) {
	f := start(t)
	analyzer, _ := f.user("ana", registry.Analyzer)
	analyzer.Get("statistics").Want(200, `{"suppressed":true}`)
	app, person := f.user("ada", registry.Proband)
	windows := []*detection.Window{offer(person, 72*time.Hour)}
	for i := range 4 {
		other := *windows[0]
		other.Person = fmt.Sprint("other-", i)
		windows = append(windows, &other)
	}
	f.detect(windows...)
	day := windows[0].Start.UTC().AddDate(0, 0, -1).Format(time.DateOnly)
	analyzer.Get("statistics?from="+day+"&group=north&group=south").Want(200).Has("total/interventions/value", "5", "groups/1/suppressed", "true")
	if csv := analyzer.Get("statistics?format=csv").Want(200, "north"); !strings.HasPrefix(csv.Header.Get("Content-Type"), "text/csv") {
		t.Errorf("the CSV has the header %v", csv.Header)
	}
	analyzer.Get("statistics?question=monitoring").Want(200).Has("answers/0/series/1/points/0/value", "1")
	analyzer.Get("statistics?question=groups&format=csv").Want(200, "measure,unit,name,value,low,high,days,suppressed", "north")
	analyzer.Get("statistics?change="+day).Want(200, "The day of the change is left out.")
	analyzer.Get("statistics?question=who").Want(400, "hour_of_day")
	analyzer.Get("statistics?from=2026-02-01&to=2026-01-01").Want(400, "before it begins")
	app.Post("deletedata", nil).Want(200)
	analyzer.Get("statistics").Want(200, `{"suppressed":true}`)
}
