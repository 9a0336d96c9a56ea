package web_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/store/registry"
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
