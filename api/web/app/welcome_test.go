//go:build full

package app_test

import (
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

func TestAFirstStartShowsTheWayToALevelWithinThreeMinutes(t *testing.T) {
	s := running.Start(t)
	s.AddGateway(cab)
	s.AddWearer("driver", "strap")
	p := openPhone(t, s.URL)
	p.logIn("driver", running.Password)
	p.See("No signal")
	start, sent := detection.TimeOf(time.Now())-45*detection.Second, 0
	wearUntil := func(seconds int) {
		s.Publish(func(visit func(*detection.Packet) error) (err error) {
			for ; sent < seconds && err == nil; sent++ {
				err = visit(&detection.Packet{
					Place: cab, Device: "strap", Type: detection.TypeHR, Time: start + detection.Time(sent)*detection.Second,
					Seq: detection.NoSeq, Values: []float32{70 + float32(sent%4)},
				})
			}
			return err
		})
	}
	wearUntil(45)
	p.check("getting-ready", "Getting ready", "Step 1 of 2")
	wearUntil(95)
	p.check("calibrating", "Learning your usual", "Step 2 of 2", "% done")
	wearUntil(160)
	p.See("As usual", "of 10")
	p.Click("I feel under strain now")
	p.See("This moment is marked")
}
