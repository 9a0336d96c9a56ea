package client

import (
	"context"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/recording"
)

// Replay says how a recording is sent.
type Replay struct {
	Gateway string
	// Device takes the place of the recording's own device names, if it is not empty.
	Device string
	// Shift is added to every time.
	Shift detection.Time
	// Progress is told how much of the recording's time has been sent.
	Progress func(done, total int64)
}

// ShiftToEnd gives the shift with which a recording ends in the minute before now. It is whole minutes, so that
// the windows, which are aligned to the clock, hold the same samples as before.
func ShiftToEnd(rec *recording.Recording, now time.Time) detection.Time {
	shift := detection.TimeOf(now) - rec.Last
	return shift - (shift%detection.Minute+detection.Minute)%detection.Minute
}

// Send delivers the very packets that scoring the recording uses, in the same order.
func (r Replay) Send(ctx context.Context, rec *recording.Recording, batcher *Batcher) error {
	if err := r.checkDevices(rec.Signals); err != nil {
		return err
	}
	err := rec.Each(func(p *detection.Packet) error {
		if r.Progress != nil && batcher.waiting == 0 {
			r.Progress(int64(p.Time-rec.First), int64(rec.Last-rec.First))
		}
		p.Gateway, p.Time = r.Gateway, p.Time+r.Shift
		if p.Device != "" && r.Device != "" {
			p.Device = r.Device
		}
		return batcher.Add(ctx, p)
	})
	if err != nil {
		return err
	}
	return batcher.Flush(ctx)
}

// checkDevices refuses to mix two sources of one signal, which would change the result.
func (r Replay) checkDevices(signals []recording.Signal) error {
	sources := map[string]string{}
	for _, s := range signals {
		if s.Device == recording.DefaultDevice && r.Device == "" {
			return fmt.Errorf("the recording does not name its device; give one with --device")
		}
		if other, ok := sources[s.Type]; ok && r.Device != "" {
			return fmt.Errorf("the recording has %s from both %q and %q; leave out --device to keep their names, or pick one with --only",
				s.Type, other, s.Device)
		}
		sources[s.Type] = s.Device
	}
	return nil
}
