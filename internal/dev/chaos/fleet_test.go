//go:build full && linux

package chaos

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
)

// distortion returns what is sent in a packet's place.
type distortion func(detection.Packet) []detection.Packet

// pickGateway returns a gateway that has had no trouble yet, and its wearers.
func (r *rig) pickGateway() (gateway string, wearers []int) {
	r.troubled++
	gateway = r.crew.Wearers[10*r.troubled].Gateway
	for i, w := range r.crew.Wearers {
		if w.Gateway == gateway {
			wearers = append(wearers, i)
		}
	}
	return gateway, wearers
}

func (r *rig) distort(gateway string, with distortion) {
	r.feeding.Lock()
	defer r.feeding.Unlock()
	r.distortions[gateway] = with
}

// feedFor waits until the feed has moved on by a span of event time.
func (r *rig) feedFor(span detection.Time) {
	fed := func() detection.Time {
		r.feeding.Lock()
		defer r.feeding.Unlock()
		return r.fed
	}
	until := fed() + span
	testenv.Eventually(r.t, func() error {
		if fed() < until {
			return errors.New("the feed is stuck")
		}
		return nil
	})
}

func (r *rig) sendLate() {
	gateway, wearers := r.pickGateway()
	r.rescored = append(r.rescored, wearers...)
	var backlog []detection.Packet
	r.distort(gateway, func(p detection.Packet) []detection.Packet {
		p.Values = slices.Clone(p.Values)
		backlog = append(backlog, p)
		return nil
	})
	r.feedFor(3 * step)
	r.distort(gateway, nil)
	r.feedFor(2 * step)
	r.api.Publish(running.Each(backlog))
	// The workers have seen the late readings, and wait a moment for more before they score them.
	r.api.Drain()
	r.killAll()
	r.startAll()
}

// setClockBack leaves a gateway ten minutes slow for good, with its correction. Another repeats its readings a year ahead.
func (r *rig) setClockBack() {
	gateway, _ := r.pickGateway()
	r.feeding.Lock()
	// The correction applies to whatever is routed after it.
	r.api.Drain()
	r.api.Call(r.api.Admin(), http.MethodPatch, "admin/gateways/"+gateway, map[string]int{"clock_correction": 600}, nil)
	r.distortions[gateway] = func(p detection.Packet) []detection.Packet {
		ahead := p
		ahead.Gateway, ahead.Time = "probe", p.Time+detection.SpanOf(365*24*time.Hour)
		p.Time -= 10 * detection.Minute
		return []detection.Packet{ahead, p}
	}
	r.feeding.Unlock()
	r.feedFor(2 * step)
}

func (r *rig) addReceiver() {
	gateway, wearers := r.pickGateway()
	r.rescored = append(r.rescored, wearers...)
	// Of two gateways that begin together, either may be the wearer's own.
	r.feedFor(step)
	r.api.Drain()
	r.distort(gateway, func(p detection.Packet) []detection.Packet {
		overheard := p
		overheard.Gateway, overheard.Time = "probe", p.Time+20*detection.Millisecond
		return []detection.Packet{p, overheard}
	})
	r.feedFor(2 * step)
	r.swapWorker()
	r.distort(gateway, nil)
}
