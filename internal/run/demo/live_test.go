package demo

import (
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func TestTheDriverIsOfferedHelpAtOnceAndThenAgainAndAgain(t *testing.T) {
	for _, second := range []int{0, 3, 7, 25, 58} {
		start := detection.TimeOf(time.Date(2026, 3, 2, 12, 0, second, 0, time.UTC))
		source, err := crew[0].body(pastPacketSeconds, driversDay(start))
		if err != nil {
			t.Fatal(err)
		}
		engine := detection.NewEngine(detection.Activation{Epoch: 1, Version: 1, Rules: rules.Default(), Zone: time.UTC})
		driver := engine.NewPerson("driver")
		driver.SetAlerts(driversAlerts)
		due, end := start+40*detection.Second, start+2*detection.Hour
		shift := onShift{member: &crew[0], source: source, next: start - driverHours*detection.Hour}
		for now := start; now < end; now += detection.Minute {
			if err := shift.advance(now, func(p *detection.Packet) error {
				if p.Device == "" {
					engine.AddEnvironment(p)
					return nil
				}
				engine.Add(driver, p, func(w *detection.Window) {
					if w.Intervention.Type != rules.NoIntervention && w.Intervention.Expires > start && w.End <= due {
						due = w.End + cycle + 2*detection.Minute
					}
				})
				return nil
			}); err != nil {
				t.Fatal(err)
			}
		}
		if due < end-2*detection.Minute {
			t.Errorf("after a start at %v, no offer came by %v", start.UTC(), due.UTC())
		}
	}
}
