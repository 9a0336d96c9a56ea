package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

func TestTheBacklogWaitsInKafkaWhileClickHouseIsAway(t *testing.T) {
	t.Parallel()
	var relay *testenv.Relay
	s, start := running.Start(t, func(c *service.Config) {
		relay = testenv.NewRelay(t, c.ClickHouse, nil)
		c.ClickHouse = relay.DSN
	}), ago(3*time.Hour)
	crew := running.NewCrew(t, s.Registry, simulate.Config{Wearers: 50, PerSite: 25, Kits: []simulate.Kit{simulate.PulseOnly}})
	routed := func() int { return metric(t, s, "readings_total") }
	s.Drain()

	relay.Cut()
	const seconds = 2*3600 + 9
	s.Publish(crew.Span(start, start+seconds*second))
	testenv.Eventually(t, func() error {
		if status, _ := s.Try("", http.MethodGet, "/readyz", nil); status != http.StatusServiceUnavailable || !strings.Contains(s.Log.String(), "cannot store") {
			return errors.New("the outage does not show yet")
		}
		return nil
	})
	// Kafka holds the backlog, so the router does not wait.
	testenv.Eventually(t, func() error {
		if all := routed(); all < 50*seconds {
			return fmt.Errorf("only %d readings were routed", all)
		}
		return nil
	})

	relay.Restore()
	s.Drain()
	if stored := testenv.ClickHouseQuery(t, s.ClickHouseDSN, "SELECT sum(packets) FROM reading_chunks FINAL"); strings.TrimSpace(stored) != strconv.Itoa(routed()) {
		t.Errorf("%d readings were routed, and %s stored", routed(), stored)
	}
	crew.Check(s.Store)
}

func TestAlertsGoOnWhileClickHouseIsFrozenAndStorageCatchesUp(t *testing.T) {
	t.Parallel()
	var relay *testenv.Relay
	s, start := running.Start(t, onePartition, func(c *service.Config) {
		relay = testenv.NewRelay(t, c.ClickHouse, nil)
		c.ClickHouse, c.OutageWindows = relay.DSN, 100
	}), ago(time.Hour)
	source := strings.Replace(strainRules, "offer: Breathing", "offer: Light", 1)
	activation := activate(t, s, source)
	crew := running.NewCrew(t, s.Registry, simulate.Config{Wearers: 3, Kits: []simulate.Kit{simulate.PulseOnly}})
	ruleset, err := rules.Parse([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	crew.Engine.Activate(detection.Activation{Epoch: activation.Epoch, Version: activation.Version, Rules: ruleset, Zone: time.UTC})
	s.AddGateway(detection.Place{Gateway: "cab", Site: "tram"})
	driver := s.AddWearer("driver", "band")
	if _, err := s.Registry.EditPreferences(t.Context(), user(t, s, "driver").ID, func(p *detection.Preferences) {
		p[rules.Light-1] = detection.Preference{Selected: true, Rating: 5}
	}); err != nil {
		t.Fatal(err)
	}
	s.Drain()

	// The crew's first ten minutes fill the memory, and a refusal gives the router something to store.
	thaw := relay.Freeze()
	defer thaw()
	s.Publish(crew.Span(start, start+10*minute+settled))
	s.Publish(pulse("stranger", "band", start, start+second, 70))
	testenv.Eventually(t, func() error {
		if !strings.Contains(s.Log.String(), "scored again once it is back") {
			return errors.New("the worker still holds every window")
		}
		return nil
	})
	s.Publish(crew.Span(start+10*minute+settled, start+40*minute+settled))

	// The driver's app has asked nothing yet, so the API knows only what is announced.
	s.Publish(pulse("cab", "band", byClock(-80*time.Second), byClock(0), 110))
	testenv.Eventually(t, func() error {
		if !strings.Contains(strings.Join(readPartition(t, s, stream.TopicInterventions, 0), ""), `"site":"tram"`) {
			return errors.New("the site's equipment has no record")
		}
		return nil
	})
	step := live(s, "cab", "band", 0)
	awaitAnswer(t, s, step, driver, "notifications?pending=true", "Light")
	awaitAnswer(t, s, step, driver, "state", `"Level":9`)
	testenv.Eventually(t, func() error {
		if g, err := s.Registry.Gateway(t.Context(), "cab"); err != nil || g.LastSeen.IsZero() {
			return fmt.Errorf("the gateway has not been seen (%w)", err)
		}
		return nil
	})
	if stored := metric(t, s, "windows_total"); stored > 0 {
		t.Fatalf("%d windows passed the frozen relay", stored)
	}

	thaw()
	s.Drain()
	for _, user := range crew.Users {
		crew.AwaitRescored(s.Store, user.Pseudonym, start+40*minute)
	}
	crew.Check(s.Store)
	if held := metric(t, s, "windows_total"); held > 3*11*6+30 {
		t.Errorf("the worker held %d windows", held)
	}
	if offers, err := s.Store.Interventions(t.Context(), user(t, s, "driver").Pseudonym, 0, 0); len(offers) != 1 || err != nil {
		t.Errorf("the stored offers are %v, %v", offers, err)
	}
	if refused := refusals(t, s); refused["stranger unknown_gateway"] != 1 {
		t.Errorf("refused: %v", refused)
	}
}
