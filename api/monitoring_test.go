package api_test

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

// wearing adds a wearer with a device and a gateway that are named like them.
func (f *fixture) wearing(name string) (*apitest.Client, string) {
	app, person := f.user(name, registry.Proband)
	f.admin.Post("admin/gateways", object{"identifier": name, "kind": "wearable", "site": "tram 12"}).Want(201)
	f.admin.Post("admin/devices", object{"identifier": name}).Want(201)
	app.Post("device", object{"DeviceIdentifier": name}).Want(200)
	return app, person
}

func TestAWearerIsToldWhyMonitoringHasStopped(t *testing.T) {
	var delay atomic.Int64
	f := start(t, func(c *api.Config) { c.Delay = func() time.Duration { return time.Duration(delay.Load()) } })
	const m, slow = time.Minute, -10 * time.Minute
	for _, c := range []struct {
		name string
		// These are the ages of the last window, and of what last came from the device and from the gateway.
		window, device, gateway time.Duration
		state                   rules.State
		offset, delay           time.Duration
		steady                  bool
		cause, says             string
	}{
		{name: "all is well"},
		{name: "a short tunnel", window: m, device: m, gateway: m},
		{name: "the first minute", window: 20 * time.Hour},
		{name: "after the shift", window: 2 * time.Hour, device: 2 * time.Hour},
		{name: "moving", state: rules.Active},
		{name: "an empty battery", window: 3 * m, device: 3 * m, cause: "wearable_off", says: "Nothing is arriving from your wearable"},
		{name: "on the desk", state: rules.NotWorn, cause: "wearable_off", says: "not seem to be worn"},
		{name: "no network", window: 3 * m, device: 3 * m, gateway: 3 * m, cause: "gateway_silent", says: "gateway at tram 12"},
		{name: "a slow clock", window: 10 * m, offset: slow, steady: true, cause: "clock_wrong", says: "10 minutes slow"},
		{name: "a fast clock", window: 20 * time.Hour, offset: 2 * time.Hour, cause: "clock_wrong", says: "2 hours fast"},
		{name: "a backlog", window: 10 * m, offset: slow, cause: "gateway_behind", says: "10 minutes late"},
		{name: "no router", window: 3 * m, device: 3 * m, gateway: 3 * m, delay: 3 * m, cause: "service_behind", says: "service is behind"},
		{name: "no detector", window: 3 * m, delay: 3 * m, cause: "service_behind", says: "service is behind"},
	} {
		name := strings.ReplaceAll(c.name, " ", "-")
		app, person := f.wearing(name)
		w := window(person, c.window)
		if w.Gateway = name; c.state != "" {
			w.State, w.Level = c.state, 0
		}
		f.detect(w)
		delay.Store(int64(c.delay))
		f.ok(f.config.Registry.RecordActivity(f.ctx, []registry.GatewayActivity{{Identifier: name, LastSeen: time.Now().Add(-c.gateway)}},
			[]registry.DeviceActivity{{Identifier: name, LastSeen: time.Now().Add(-c.device), ClockOffset: c.offset, ClockSteady: c.steady}}))
		for _, path := range []string{"state", "notifications"} {
			answer := app.Get(path).Want(200)
			if c.cause == "" && answer.Len("notices") > 0 || c.cause != "" && (answer.Text("notices/0/Cause") != c.cause ||
				answer.Text("notices/0/Kind") != "monitoring_stopped" || !strings.Contains(answer.Text("notices/0/Message"), c.says)) {
				t.Errorf("%s: %s has the notices %s", c.name, path, answer.Text("notices"))
			}
		}
		if state := app.Get("state"); c.cause != "" && c.state == "" {
			state.Has("data/Cause", "silent", "data/Reason", state.Text("notices/0/Message"))
		}
	}
}

func TestOnlyAStreamThatAsksIsToldOfMonitoring(t *testing.T) {
	f := start(t)
	app, person := f.wearing("cab")
	f.detect(window(person, 5*time.Minute))
	plain, asking := listen(app, ""), listenAt(app, "notifications/stream?monitoring=true", "")
	if id, data := asking.next(); id != "" || !strings.Contains(data, `"Cause":"gateway_silent"`) {
		t.Fatalf("the first event is %q with %s", id, data)
	}
	again := offer(person, 0)
	f.detect(again)
	plain.want(t, id(again))
	asking.want(t, id(again))
	if _, data := asking.next(); data != "null" {
		t.Errorf("once windows come again, the event is %s", data)
	}
	app.Get("notifications/stream?monitoring=perhaps").Want(400)
}

func TestAClockCorrectionIsCheckedAndLogged(t *testing.T) {
	f := start(t)
	for _, name := range []string{"cab", registry.PhoneGateway} {
		f.admin.Post("admin/gateways", object{"identifier": name, "kind": "wearable", "site": name}).Want(201)
		f.ok(f.config.Registry.RecordActivity(f.ctx,
			[]registry.GatewayActivity{{Identifier: name, LastSeen: time.Now(), ClockOffset: 90 * time.Second, ClockSteady: true}}, nil))
	}
	f.admin.Get("admin/gateways/cab/diagnosis").Want(200, "90 seconds fast", "correction of -90 seconds").Has("gateway/trouble", "clock_wrong")
	f.admin.Patch("admin/gateways/cab", object{"clock_correction": -89.5}).Want(200).Has("clock_offset", "0.5", "trouble", "null")
	f.admin.Patch("admin/gateways/cab", object{"site": "tram"}).Want(200).Has("clock_correction", "-89.5", "clock_offset", "0.5")
	f.admin.Get("admin/logs").Want(200, "clock correction")
	for _, bad := range []any{"soon", "NaN", 1e12} {
		f.admin.Patch("admin/gateways/cab", object{"clock_correction": bad}).Want(400, "number of seconds").Has("field", "clock_correction")
	}
	f.admin.Patch("admin/gateways/"+registry.PhoneGateway, object{"clock_correction": 5}).Want(400, "take no correction")
	f.admin.Get("admin/gateways/"+registry.PhoneGateway).Has("trouble", "null")
}

func TestPagingThroughTheLogGoesOnPastADeletedEntry(t *testing.T) {
	f := start(t)
	app, _ := f.user("ada", registry.Proband)
	// An app dates its entries itself, so their order is not that of their ids.
	for _, day := range []string{"1", "3", "2"} {
		app.Post("systemlog", object{"LogMessage": day, "LogLevel": 4, "LogDate": "2020-01-0" + day}).Want(200)
	}
	page := f.admin.Get("admin/logs?level=error&limit=1").Want(200, "reports: 3")
	f.admin.Delete("admin/logs/" + page.Text("entries/0/id")).Want(204)
	f.admin.Get(page.Text("next")).Want(200, "reports: 2")
}
