package web_test

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// asksFor checks that a page's form has exactly these fields.
func (p *page) asksFor(names ...string) {
	p.t.Helper()
	var got []string
	for _, match := range regexp.MustCompile(`<(?:input|select|textarea) [^>]*id="(\w+)"`).FindAllStringSubmatch(p.html, -1) {
		got = append(got, match[1])
	}
	if !slices.Equal(got, names) {
		p.t.Errorf("%s asks for %q, want %q", p.path, got, names)
	}
}

func TestUserManagement(t *testing.T) {
	f := start(t)
	v := f.admin
	v.get("/users/add").asksFor("username", "password", "role", "email", "phone")
	add := func(name, role string, more ...string) *page {
		return v.post("/users/add", append([]string{"username", name, "password", running.Password, "role", role}, more...)...)
	}
	add("ana", "analyzer", "email", "nonsense", "phone", "123").shows(400, "must look like").find(`name="phone"[^>]*value="123"`)
	add("ana", "analyzer", "email", "ana@example.org", "phone", "123").shows(200, "The user is added.", "Last login Never")
	add("ANA", "admin").shows(409, "is taken")
	add("pro", "proband", "email", "pro@example.org").shows(400, "a user name and a password only")
	add("pro", "proband").shows(200).lacks("Email")
	v.get("/users/edit?name=pro").asksFor("active")
	v.get("/users").shows(200, "User Name Email Phone Number Action", "ana Analyzer ana@example.org 123 Edit Info Delete", "1 to 3 of 3").
		links("Add User", "/users/add", "Edit", "/users/edit?name=pro", "Info", "/users/info?name=pro", "Delete", "/users/delete?name=pro")

	v.post("/users/edit?name=admin", "role", "analyzer", "active", "on").shows(409, "administrator")
	v.post("/users/edit?name=ana", "role", "admin", "active", "on").shows(200, "Role Administrator Status Active")
	generated := v.post("/users/password?name=ana").shows(200, "not shown again").find(`class="secret">([^<]+)`)
	f.stranger().login("ana", generated).shows(200, "An administrator has reset your password")
	v.post("/users/delete?name=ana").shows(200, "The user is deleted.", "1 to 2 of 2")
	v.get("/users/info?name=ana").shows(404)
}

func TestWhatHasDataIsOnlySetToInactive(t *testing.T) {
	f := start(t)
	f.AddGateway(detection.Place{Gateway: "cab", Site: "cab"})
	f.AddWearer("pro", "band")
	f.Publish(func(visit func(*detection.Packet) error) error {
		return visit(f.packet("cab", "band", 123.25))
	})
	f.Drain()
	v := f.admin
	for _, path := range []string{"/users/delete?name=pro", "/devices/delete?id=band", "/gateways/delete?id=cab"} {
		v.post(path).shows(409, "inactive instead")
	}
	pseudonym := must(f.Registry.User(f.ctx, "pro")).Pseudonym
	for _, path := range []string{"/users", "/users/info?name=pro", "/devices/info?id=band", "/gateways/info?id=cab", "/status", "/statistics"} {
		v.get(path).shows(200).lacks("123.2", pseudonym)
	}
	v.get("/devices/info?id=band").shows(200, "Claimed Yes").lacks(" pro ")
	v.post("/devices/free?id=band").shows(200, "Claimed No")
	v.post("/users/edit?name=pro").shows(200, "Status Inactive")
	v.post("/devices/edit?id=band").shows(200, "Inactive switched off")
	v.post("/gateways/edit?id=cab", "kind", "wearable", "site", "cab").shows(200, "The gateway is switched off")
}

func TestDevicesAndTheirTypes(t *testing.T) {
	v := start(t).admin
	v.get("/devices").shows(200, "No wearables yet")
	v.post("/devices/types/add", "name", "Strap", "kind", "wearable").shows(200, "Strap Wearable")
	v.post("/devices/types/add", "name", "Air box", "kind", "environmental").shows(200, "Air box Environmental")
	v.get("/devices/add").shows(200, "None Strap").lacks("Air box")
	v.post("/devices/add", "identifier", "a/b", "serial_number", "S-1", "manufacturer", "Maker", "type", "Strap", "description", "Spare").
		shows(200, "Device Id 1 Identifier a/b Serial number S-1 Manufacturer Maker Type Strap Description Spare", "Status Inactive")
	v.get("/devices/edit?id=a/b").asksFor("serial_number", "manufacturer", "type", "description", "claim_code", "active")
	v.post("/devices/edit?id=a/b", "serial_number", strings.Repeat("9", 200)).shows(400, "The serial number is longer than")
	v.post("/devices/edit?id=a/b", "identifier", "other", "type", "Strap", "active", "on").shows(200, "Identifier a/b Serial number –")
	v.post("/devices/types/edit?id=1", "name", "Chest strap", "kind", "wearable").shows(200, "Chest strap")
	v.post("/devices/types/delete?id=1").shows(409)
	v.post("/devices/delete?id=a/b").shows(200, "The device is deleted.", "No wearables yet")
	v.post("/devices/types/delete?id=1").shows(200, "1 to 1 of 1")
}

func TestGatewayManagement(t *testing.T) {
	f := start(t)
	v := f.admin
	v.get("/gateways").shows(200, "No gateways yet")
	v.post("/gateways/add", "identifier", "cab", "kind", "wearable").shows(400, "The site is required.")
	old := v.post("/gateways/add", "identifier", "cab", "kind", "wearable", "site", "bus").find(`class="secret">([^<]+)`)
	v.post("/gateways/add", "identifier", "air", "kind", "environmental", "site", "bus", "description", "Roof").shows(200)
	v.get("/gateways/wearable").shows(200, "cab Inactive Wearable bus Never", "1 to 1 of 1").links("Info", "/gateways/info?id=cab")
	v.get("/gateways/environmental").shows(200, "air Inactive Environmental bus Never", "1 to 1 of 1")
	v.get("/gateways/info?id=air").shows(200, "Gateway Id 2 Identifier air", "Description Roof Modified 20", "Last data received Never", "Nothing has arrived")

	fresh := v.post("/gateways/token?id=cab").find(`class="secret">([^<]+)`)
	if _, err := f.Registry.GatewayByToken(f.ctx, old); err == nil || must(f.Registry.GatewayByToken(f.ctx, fresh)).Identifier != "cab" {
		t.Error("the token was not renewed")
	}
	v.get("/gateways/info?id=cab").lacks(fresh)
	v.post("/gateways/delete?id=cab").shows(200, "The gateway is deleted.", "1 to 1 of 1")
	v.get("/gateways/info?id=cab").shows(404, "No gateway is called cab")
}

func TestActiveMeansDataInTheLastTenMinutes(t *testing.T) {
	f := start(t)
	for name, age := range map[string]time.Duration{"fresh": 8 * time.Minute, "stale": 11 * time.Minute} {
		f.admin.post("/gateways/add", "identifier", name, "kind", "environmental", "site", name)
		f.admin.post("/devices/add", "identifier", name)
		seen := time.Now().Add(-age)
		f.ok(f.Registry.RecordActivity(f.ctx,
			[]registry.GatewayActivity{{Identifier: name, LastSeen: seen, Rate: 4.5, ClockOffset: -42 * time.Second}},
			[]registry.DeviceActivity{{Identifier: name, LastSeen: seen}}))
	}
	for _, list := range []string{"/gateways", "/devices"} {
		f.admin.get(list).shows(200, "fresh Active", "stale Inactive")
		f.admin.get(list+"?status=active").shows(200, "fresh").lacks("stale")
	}
	f.admin.get("/gateways/info?id=fresh").shows(200, "Rate 4.5", "Clock offset 42 s behind", "Nothing has arrived for 8 minutes")
	f.admin.get("/gateways/info?id=stale").shows(200, "more than ten minutes").lacks("Rate 4.5")
}

func (f *fixture) packet(gateway, device string, pulse float32) *detection.Packet {
	return &detection.Packet{
		Place: detection.Place{Gateway: gateway}, Device: device, Type: detection.TypeHR,
		Time: detection.TimeOf(time.Now()), Seq: detection.NoSeq, Values: []float32{pulse},
	}
}

func TestAGatewaysPageSaysWhyNothingArrives(t *testing.T) {
	f := start(t)
	f.AddGateway(detection.Place{Gateway: "cab-12", Site: "cab"})
	f.Publish(func(visit func(*detection.Packet) error) error {
		f.ok(visit(f.packet("cab12", "band", 70)))
		return visit(f.packet("cab-12", "band", 70))
	})
	f.Drain()
	testenv.Eventually(t, func() error {
		_, err := f.Registry.Device(f.ctx, "band")
		return err
	})
	v := f.admin
	v.get("/devices/info?id=band").shows(200, "By its first reading")
	v.get("/gateways/info?id=cab-12").shows(200, "Unclaimed device 1 The wearer must claim")
	v.get("/gateways").shows(200, "have not been added").links("cab12", "/gateways/info?id=cab12")
	v.get("/gateways/refusals?q=unknown").shows(200, "cab12 Unknown gateway 1", "1 to 1 of 1")
	v.get("/gateways/info?id=cab12").shows(200, "Readings arrive under that name").links("Add Gateway", "/gateways/add?id=cab12")
	v.post("/gateways/add", "identifier", "cab12", "kind", "wearable", "site", "cab")
	v.get("/gateways").lacks("have not been added")
}

func TestLongListsArePagedAndSearched(t *testing.T) {
	f := start(t)
	f.ok(f.Registry.Update(f.ctx, func(ctx context.Context) error {
		for i := range 1200 {
			must(f.Registry.CreateUser(ctx, registry.User{Name: fmt.Sprintf("Driver %04d", i), Role: registry.Proband}))
		}
		return nil
	}))
	f.admin.get("/users").shows(200, "1 to 50 of 1,201", "Driver 0048").lacks("Driver 0049", "Previous")
	f.admin.get("/users?page=999").shows(200, "1,201 to 1,201 of 1,201", "Driver 1199").lacks("Next")
	next := f.admin.get("/users?q=DRIVER+%2011&role=proband").find(`rel="next" href="([^"]+)"`)
	f.admin.get(next).shows(200, "51 to 100 of 120")
	f.admin.get("/users?role=analyzer").shows(200, "Nothing matches")
}

func TestSystemStatusFiltersItsLog(t *testing.T) {
	f := start(t)
	must(f.Registry.EditInstallation(f.ctx, func(i *registry.Installation) error {
		i.TimeZone = "Asia/Tokyo"
		return nil
	}))
	// 15:00 UTC is midnight in Tokyo.
	midnight, date := daysAgo(5).Add(15*time.Hour), daysAgo(4).Format(time.DateOnly)
	for message, at := range map[string]time.Duration{"too early": -time.Second, "at dawn": 0, "at night": 24*time.Hour - time.Second, "too late": 24 * time.Hour} {
		must(f.Registry.AddEntry(f.ctx, registry.Entry{Time: midnight.Add(at), Level: registry.LevelWarn, Message: message}))
	}
	for i := range 51 {
		must(f.Registry.AddEntry(f.ctx, registry.Entry{Time: midnight.Add(time.Duration(i) * time.Minute), Level: registry.LevelTrace, Message: fmt.Sprintf("step %d.", i)}))
	}
	v, day := f.admin, "/status?from="+date+"&to="+date
	v.get("/status").shows(200, "Kafka up ClickHouse up Registry up", "Consumer lag", "Active ruleset Version 1",
		"Date From Date To Status Level", "Filter DateTime stamp Status Level Event description")
	v.get(day+"&level=warn").shows(200, date+" 23:59:59 Warn at night", date+" 00:00:00 Warn at dawn").lacks("too early", "too late", "step 1.")
	older := v.get(day+"&level=trace").shows(200, "step 50.", "step 1.").lacks("step 0.").find(`rel="next" href="([^"]+)"`)
	v.get(older).shows(200, "step 0.").lacks("step 1.", "at dawn", "Older")
	v.get(day+"&level=error").shows(200, "No entries")
	v.get("/status?from=31.02.2026").shows(400, "Date From must be a date")
	v.get("/status?from=2026-02-02&to=2026-02-01").shows(400, "Date To is before Date From")
}

func TestPreferences(t *testing.T) {
	f := start(t)
	save := func(zone string) *page {
		return f.admin.post("/preferences", "time_zone", zone, "operator", "The works", "contact", "Room 4\r\nFirst floor",
			"token_lifetime_hours", "8", "log_retention_days", "30")
	}
	save("Mars/Base").shows(400, "The time zone must be a name", "Room 4")
	save("Europe/Berlin").shows(200, "The preferences are saved.")
	want := registry.Installation{TimeZone: "Europe/Berlin", TokenLifetimeHours: 8, LogRetentionDays: 30, Operator: "The works", Contact: "Room 4\nFirst floor"}
	if got := must(f.Registry.Installation(f.ctx)); got != want {
		t.Errorf("got %+v", got)
	}
	f.stranger().get("/contact").shows(200, "run by The works", "Room 4 First floor")
	f.admin.get("/users/add").lacks(`value="analyzer"`)
	f.admin.post("/users/add", "username", "ana", "password", running.Password, "role", "analyzer").shows(400, "switched off")
}
