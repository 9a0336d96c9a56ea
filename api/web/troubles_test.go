package web_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/api/web"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

// trouble adds ten gateways that have fallen silent, one whose clock is slow, and one that is well.
func (f *fixture) trouble() {
	seen := []registry.GatewayActivity{
		{Identifier: "tram-slow", LastSeen: time.Now(), Rate: 5, ClockOffset: -10 * time.Minute, ClockSteady: true},
		{Identifier: "tram-well", LastSeen: time.Now(), Rate: 5},
	}
	for i := range 10 {
		seen = append(seen, registry.GatewayActivity{Identifier: fmt.Sprint("cab-", i), LastSeen: time.Now().Add(-time.Duration(4+i) * time.Minute)})
	}
	for _, g := range seen {
		f.admin.post("/gateways/add", "identifier", g.Identifier, "kind", "wearable", "site", g.Identifier)
	}
	f.ok(f.Registry.RecordActivity(f.ctx, seen, nil))
}

func TestTheHomePageNamesSilentGatewaysAndWrongClocks(t *testing.T) {
	f := start(t)
	f.admin.get("/").shows(200).lacks("Fallen silent", "Wrong clock")
	f.trouble()
	f.admin.get("/").shows(200, "Fallen silent: cab-0 (4 min", "2 more", "Wrong clock: tram-slow (10 minutes slow)").lacks("tram-well", "cab-8")
	f.as(f.user("ana", registry.Analyzer)).get("/").shows(200).lacks("cab-0")

	f.admin.get("/gateways/info?id=tram-slow").shows(200, "clock correction of 600 seconds")
	edit := func(name string, fields ...string) *page {
		return f.admin.post("/gateways/edit?id="+name, append(fields, "kind", "wearable", "site", name)...)
	}
	edit("tram-slow", "active", "on", "clock_correction", "ten").shows(400, "must be a number of seconds")
	edit("tram-slow", "active", "on", "clock_correction", "600").shows(200, "Clock correction +600 s")
	edit("cab-0")
	f.admin.get("/").shows(200, "Fallen silent: cab-1").lacks("Wrong clock", "cab-0")
}

func TestHomeNamesAGatewayThatLosesManyOfItsReadings(t *testing.T) {
	f := start(t)
	now := time.Now()
	for i, r := range []analytics.Refusal{
		{Gateway: "tram-lossy", Reason: string(stream.UnknownUnit), Count: 400, Time: now},
		{Gateway: "tram-slight", Reason: string(stream.UnknownUnit), Count: 40, Time: now},
		{Gateway: "tram-mended", Reason: string(stream.UnknownUnit), Count: 400, Time: now.Add(-4 * time.Minute)},
		{Gateway: "tram-overhearing", Reason: string(stream.Unclaimed), Count: 400, Time: now},
	} {
		r.Offset = int64(i)
		f.admin.post("/gateways/add", "identifier", r.Gateway, "kind", "wearable", "site", r.Gateway)
		f.ok(f.Registry.RecordActivity(f.ctx, []registry.GatewayActivity{{Identifier: r.Gateway, LastSeen: now, Rate: 1, Accepted: true, Refused: true}}, nil))
		f.ok(f.Store.WriteRefusals(f.ctx, []analytics.Refusal{r}))
	}
	f.admin.await("/", "Many readings refused: tram-lossy").lacks("tram-slight", "tram-mended", "tram-overhearing", "All readings refused")
}

func TestHomeSaysThatAStoreIsSlowAndTheServiceBehind(t *testing.T) {
	f := start(t)
	pages := web.New(&api.Services{Registry: f.Registry, Store: f.Store, Admin: admin.New(admin.Config{
		Registry: f.Registry, Store: f.Store, Delay: func() time.Duration { return 5 * time.Minute },
		Health: func(ctx context.Context) []admin.ComponentHealth {
			<-ctx.Done()
			return []admin.ComponentHealth{{Name: "clickhouse", Err: ctx.Err()}}
		},
	})}, web.Options{})
	answer, request := httptest.NewRecorder(), httptest.NewRequestWithContext(f.ctx, http.MethodGet, "/", nil)
	request.AddCookie(&http.Cookie{Name: "transsafe-session", Value: f.admin.token})
	pages.ServeHTTP(answer, request)
	for _, want := range []string{"Not available", "The service is behind", "5 minutes"} {
		if answer.Code != http.StatusOK || !strings.Contains(answer.Body.String(), want) {
			t.Fatalf("the answer %d lacks %q: %s", answer.Code, want, answer.Body)
		}
	}
}

// pulse sends one reading, and waits until it has been routed.
func (f *fixture) pulse(gateway, device, unit string) {
	body := fmt.Appendf(nil, `{"gateway":%q,"device":%q,"type":"hr","unit":%q,"time":%d,"value":70}`, gateway, device, unit, time.Now().UnixMilli())
	producer := stream.NewProducer(f.Cluster)
	defer producer.Close()
	f.ok(producer.Publish(f.ctx, stream.Record{Gateway: gateway, Body: body}))
	f.Drain()
}

func TestHomeLeadsFromAnEmptyInstallationToAcceptedReadings(t *testing.T) {
	f := start(t)
	v := f.admin
	v.get("/").shows(200, "Steps to the first level", "0 of 5 done").lacks("Needs attention")
	wearer := f.user("kim", registry.Proband)
	f.pulse("cab", "band", "bpm")
	v.await("/", "Not added: cab")

	v.post("/gateways/add", "identifier", "cab", "kind", "wearable", "site", "bus")
	f.pulse("cab", "band", "furlongs")
	v.await("/", "All readings refused: cab").shows(200, "3 of 5 done", "0 of 1 active").lacks("Not added")
	v.get("/gateways?status=refused").shows(200, "cab Refused")
	v.get("/gateways?status=active").shows(200, "Nothing matches")
	v.get("/gateways/info?id=cab").shows(200, "all are refused, lately as unknown_unit", "Status Refused")

	f.pulse("cab", "band", "bpm")
	v.await("/", "Sending unclaimed: band")
	f.ok(f.Registry.ClaimDevice(f.ctx, wearer.ID, "band", time.Hour))
	f.pulse("cab", "band", "bpm")
	v.await("/gateways", "cab Active")
	v.await("/", "Nothing needs attention").lacks("Steps to the first level")

	v.save(draft)
	v.get("/").shows(200, "Drafts that wait: version 2 (by admin")
	v.post("/rules/activate?v=2")
	v.get("/").shows(200, "Nothing needs attention")
}

func TestAGatewayIsRefusedOnlyWhileNothingGetsThrough(t *testing.T) {
	now := time.Now()
	ago := func(minutes time.Duration) time.Time { return now.Add(-minutes * time.Minute) }
	for name, c := range map[string]struct {
		accepted, refused time.Time
		want              bool
	}{
		"only heartbeats": {}, "heartbeats since": {refused: ago(11)}, "some refused": {accepted: ago(1), refused: now},
		"mended": {accepted: now, refused: ago(1)}, "from the start": {refused: now, want: true}, "broken since": {ago(3), now, true},
	} {
		g := registry.Gateway{Active: true, LastSeen: now, LastAccepted: c.accepted, LastRefused: c.refused}
		if g.AllRefused(now) != c.want {
			t.Errorf("%s: refused is not %t", name, c.want)
		}
	}
}
