//go:build full

package app_test

import (
	"errors"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/feature"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

func TestAStuckSensorIsNamedBesideTheLevel(t *testing.T) {
	w := newWearer(t)
	p := openPhone(t, w.URL)
	const minutes = 20
	start := detection.TimeOf(time.Now()) - minutes*detection.Minute
	w.Publish(func(visit func(*detection.Packet) error) (err error) {
		for i := 0; i < minutes*60 && err == nil; i++ {
			pulse := detection.Packet{
				Place: cab, Device: "strap", Type: detection.TypeHR, Time: start + detection.Time(i)*detection.Second,
				Seq: detection.NoSeq, Values: []float32{70 + float32(i%3)},
			}
			skin := pulse
			skin.Type, skin.Values = detection.TypeEDA, []float32{2}
			err = errors.Join(visit(&pulse), visit(&skin))
		}
		return err
	})
	p.logIn("driver", running.Password)
	p.check("left-out", "of 10", feature.All[feature.EDAFault].Says)
}
