package e2e

import (
	"errors"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/service"
)

func TestAWorkerHoldsABoundedBacklogWhileClickHouseIsAway(t *testing.T) {
	t.Parallel()
	var relay *testenv.Relay
	s, start := running.Start(t, func(c *service.Config) {
		relay = testenv.NewRelay(t, c.ClickHouse, nil)
		c.ClickHouse = relay.DSN
	}), ago(3*time.Hour)
	crew := running.NewCrew(t, s.Registry, simulate.Config{Wearers: 50, PerSite: 25, Kits: []simulate.Kit{simulate.PulseOnly}})
	routed := func() int {
		_, metrics := s.Try(running.ScrapeToken, http.MethodGet, "/metrics", nil)
		count, _ := strconv.ParseFloat(string(regexp.MustCompile(`(?m)^transsafe_readings_total (\S+)`).FindSubmatch(metrics)[1]), 64)
		return int(count)
	}
	s.Drain()

	relay.Cut()
	const seconds = 2*3600 + 9
	s.Publish(crew.Span(start, start+seconds*second))
	testenv.Eventually(t, func() error {
		if status, _ := s.Try("", http.MethodGet, "/readyz", nil); status != http.StatusServiceUnavailable || !strings.Contains(s.Log.String(), "cannot store readings") {
			return errors.New("the outage does not show yet")
		}
		return nil
	})
	// The router holds one load that it cannot store, and one that it has filled since.
	if held := routed(); held > 260_000 {
		t.Errorf("the router took in %d readings that it could not store", held)
	}

	relay.Restore()
	s.Drain()
	if all := routed(); all < 50*seconds {
		t.Errorf("only %d readings were routed", all)
	}
	crew.Check(s.Store)
}
