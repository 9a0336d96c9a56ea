package e2e

import (
	"errors"
	"fmt"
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

func TestTheBacklogWaitsInKafkaWhileClickHouseIsAway(t *testing.T) {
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
