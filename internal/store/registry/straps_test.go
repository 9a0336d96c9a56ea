package registry

import (
	"testing"
	"time"
)

func TestAnErasureLeavesNeitherAStrapNorAWearablesClock(t *testing.T) {
	f := open(t)
	driver, other := f.user("driver", Proband), f.user("other", Proband)
	strap, kept := must(f.ClaimStrap(f.ctx, driver)), must(f.ClaimStrap(f.ctx, other))
	must(f.CreateDevice(f.ctx, Device{Identifier: "band"}))
	f.ok(f.ClaimDevice(f.ctx, driver.ID, "band", 0))
	f.ok(f.RecordActivity(f.ctx, nil, []DeviceActivity{{Identifier: "band", LastSeen: f.clock, ClockOffset: time.Hour, ClockSteady: true}}))

	f.ok(f.Erase(f.ctx, driver.ID))
	f.ok(f.RegisterDevices(f.ctx, []string{strap.Identifier}))
	left := must(f.Devices(f.ctx))
	if len(left) != 2 || left[0].Identifier != kept.Identifier || left[1].ClockOffset != 0 || left[1].ClockSteady {
		t.Errorf("an erasure leaves %+v", left)
	}
}
