package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/stream"
)

// strainRules offer help to anyone whose pulse is above 100, once an hour.
const strainRules = `name: strain
level: {start: 5, terms: {heart: 0.1 * (hr - 70)}}
interventions:
  - {when: level > 8, offer: Breathing, cooldown: 1h, budget: {offers: 1, per: 8h}}
`

// byClock returns the present second by a clock that is ahead.
func byClock(ahead time.Duration) detection.Time {
	return detection.TimeOf(time.Now().Add(ahead).Truncate(time.Second))
}

// awaitAnswer repeats a step until the answer to a request holds all of some texts.
func awaitAnswer(t *testing.T, s *running.Service, step func(), token, path string, texts ...string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		step()
		_, answer := s.Try(token, http.MethodGet, path, nil)
		for _, text := range texts {
			if !strings.Contains(string(answer), text) {
				return fmt.Errorf("%s lacks %q: %s", path, text, answer)
			}
		}
		return nil
	})
}

// live returns a step that sends the present second's pulse, once, by a clock that is ahead.
func live(s *running.Service, gateway, device string, ahead time.Duration) func() {
	var sent detection.Time
	return func() {
		if now := byClock(ahead); now != sent {
			sent = now
			s.Publish(pulse(gateway, device, now, now+second, 110))
		}
	}
}

func TestASlowClockIsNamedAndItsCorrectionBringsTheOffersBack(t *testing.T) {
	t.Parallel()
	const slow = -10 * time.Minute
	s := running.Start(t)
	activate(t, s, strainRules)
	s.AddGateway(detection.Place{Gateway: "cab", Site: "tram"})
	driver := s.AddWearer("driver", "band")
	s.Publish(pulse("cab", "band", byClock(slow)-3*minute, byClock(slow), 110))
	step := live(s, "cab", "band", slow)
	awaitAnswer(t, s, step, s.Admin(), "admin/gateways/cab/diagnosis", "Its clock is 10 minutes slow", `"trouble":"clock_wrong"`)
	awaitAnswer(t, s, step, driver, "notifications?pending=true", `"data":[]`, `"Cause":"clock_wrong"`, "alerts cannot reach you")

	s.Call(s.Admin(), http.MethodPatch, "admin/gateways/cab", map[string]int{"clock_correction": 600}, nil)
	s.Publish(pulse("cab", "band", byClock(slow)-2*minute, byClock(slow), 110))
	awaitAnswer(t, s, step, driver, "notifications?pending=true", "Breathing")
	if _, state := s.Try(driver, http.MethodGet, "state", nil); strings.Contains(string(state), "monitoring_stopped") {
		t.Errorf("after the correction, the state is %s", state)
	}
}

func TestAFastGatewayIsNamedAndClosesNoWindowBeforeItsTime(t *testing.T) {
	t.Parallel()
	const fast = 90 * time.Second
	s := running.Start(t)
	activate(t, s, strainRules)
	s.AddGateway(detection.Place{Gateway: "right", Site: "tram"})
	s.AddGateway(detection.Place{Gateway: "fast", Site: "tram"})
	driver := s.AddWearer("driver", "strap")
	s.Call(s.Admin(), http.MethodPost, "admin/devices", map[string]string{"identifier": "band"}, nil)
	s.Call(driver, http.MethodPost, "device", map[string]string{"DeviceIdentifier": "band"}, nil)
	s.Publish(pulse("right", "strap", byClock(0)-3*minute, byClock(0), 70))
	s.Drain()
	right, wrong := live(s, "right", "strap", 0), live(s, "fast", "band", fast)
	awaitAnswer(t, s, func() { wrong(); right() }, s.Admin(), "admin/gateways/fast/diagnosis", "seconds fast", `"trouble":"clock_wrong"`)
	s.Drain()
	awaitAnswer(t, s, right, s.Admin(), "admin/gateways/right/diagnosis", `"trouble":null`, `"refusals":[]`)
	if levels := s.Levels(driver); len(levels) == 0 || levels[len(levels)-1].DetectionTime.After(time.Now()) {
		t.Errorf("at %v the levels are %v", time.Now(), levels)
	}
}

func TestAStrainThatBeganInAnOutageIsOfferedHelpAfterIt(t *testing.T) {
	t.Parallel()
	s := running.Start(t)
	activate(t, s, strainRules)
	s.AddGateway(detection.Place{Gateway: "cab", Site: "tram"})
	driver := s.AddWearer("driver", "band")
	s.Publish(pulse("cab", "band", byClock(-12*time.Minute), byClock(0), 110))
	awaitAnswer(t, s, live(s, "cab", "band", 0), driver, "notifications?pending=true", "Breathing")
	var all struct{ Data []struct{ Expired bool } }
	if s.Call(driver, http.MethodGet, "notifications", nil, &all); len(all.Data) != 2 || !all.Data[0].Expired {
		t.Errorf("want the missed offer and a live one, got %+v", all.Data)
	}
}

func TestAReceiptNamesTheWearablesWhoseReadingsAreNotKept(t *testing.T) {
	t.Parallel()
	s := running.Start(t)
	token := s.AddGateway(detection.Place{Gateway: "cab", Site: "tram"})
	s.Call(token, http.MethodPost, "readings", "[]", nil)
	awaitAnswer(t, s, func() {}, s.Admin(), "admin/gateways/cab", `"status":"active"`)

	s.AddWearer("driver", "held")
	s.AddWearer("guard", "retired")
	receipt := func(device string, age time.Duration) string {
		var answer struct {
			Accepted int
			Refusals []struct{ Reason, Detail string }
		}
		reading := map[string]any{"device": device, "type": "hr", "unit": "bpm", "value": 70, "time": time.Now().Add(-age).Unix()}
		s.Call(token, http.MethodPost, "readings", reading, &answer)
		text, _ := json.Marshal(answer)
		return string(text)
	}
	expect := func(got, want string) {
		t.Helper()
		if !strings.Contains(got, want) {
			t.Errorf("the receipt is %s, want %s", got, want)
		}
	}
	expect(receipt("retired", 0), `"Accepted":1,"Refusals":[]`)
	s.Call(s.Admin(), http.MethodPatch, "admin/devices/retired", map[string]bool{"active": false}, nil)
	expect(receipt("retired", 0), `"Accepted":0,"Refusals":[{"Reason":"inactive_device","Detail":"wearable \"retired\"`)
	expect(receipt("stray", 0), `"unclaimed_device","Detail":"nobody held wearable \"stray\"`)
	expect(receipt("held", 48*time.Hour), "unclaimed_device")
	expect(receipt("held", -time.Hour), "future")
	s.Call(s.Admin(), http.MethodPatch, "admin/gateways/cab", map[string]int{"clock_correction": -3600}, nil)
	expect(receipt("held", -time.Hour), `"Accepted":1`)
}

func TestTheDelayGrowsWhileNoWorkerRuns(t *testing.T) {
	t.Parallel()
	s := running.Start(t, func(c *service.Config) { c.Roles = []string{service.RoleAPI} })
	publish(t, s.Cluster, stream.Record{Gateway: "cab", Body: []byte("[]")})
	var meter stream.DelayMeter
	var measuring sync.WaitGroup
	ctx, cancel := context.WithCancel(t.Context())
	defer measuring.Wait()
	defer cancel()
	measuring.Go(func() { meter.Run(ctx, s.Kafka) })
	await := func(behind bool) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if delay := meter.Delay(); behind != (delay > 4*time.Second) {
				return fmt.Errorf("the delay is %v", delay)
			}
			return nil
		})
	}
	await(true)
	s.Another(t, func(c *service.Config) { c.Roles, c.Data = []string{service.RoleWorker}, t.TempDir() })
	await(false)
}
