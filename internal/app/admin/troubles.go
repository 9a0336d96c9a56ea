package admin

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

// silentAfter is longer than a router takes to report a gateway, even in the largest fleet.
const silentAfter = 3 * time.Minute

// recently is how long a refusal counts as going on.
const recently = 10 * time.Minute

// The troubles of a gateway of which no reading is accepted, and of one that loses a large part of them.
const (
	AllRefused  monitoring.Cause = "all_refused"
	ManyRefused monitoring.Cause = "many_refused"
)

// Trouble returns monitoring.GatewaySilent for a gateway that has sent and no longer does, monitoring.ClockWrong
// for one whose clock is off, AllRefused, or nothing. The phones' gateway has no clock or connection of its own.
func Trouble(g *registry.Gateway, now time.Time) monitoring.Cause {
	switch {
	case !g.Active || g.LastSeen.IsZero() || g.Identifier == registry.PhoneGateway:
		return ""
	case now.Sub(g.LastSeen) >= silentAfter:
		return monitoring.GatewaySilent
	case g.ClockSteady && g.ClockOffset.Abs() >= stream.ClockTolerance:
		return monitoring.ClockWrong
	case g.AllRefused(now):
		return AllRefused
	}
	return ""
}

// Troubles is what keeps wearers from being warned now.
type Troubles struct {
	// Down names the parts of the service that do not answer.
	Down []string
	// Behind is the workers' delay, if the service counts as behind. Nothing is then known of the senders.
	Behind time.Duration
	// Gateways has them by their trouble, the one that sent last first.
	Gateways map[monitoring.Cause][]registry.Gateway
	// Unknown names the gateways that send and have not been added, and Unclaimed the wearables that send for nobody.
	Unknown, Unclaimed []string
}

// Troubles looks at the stores, the workers and all senders. It waits three seconds at most for a store that is away.
func (s *Service) Troubles(ctx context.Context, by *registry.User) (*Troubles, error) {
	gateways, err1 := s.Registry.Gateways(ctx)
	devices, err2 := s.Registry.Devices(ctx)
	if err := cmp.Or(needAdmin(by), err1, err2); err != nil {
		return nil, err
	}
	troubles, now := &Troubles{Gateways: map[monitoring.Cause][]registry.Gateway{}}, time.Now()
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	var probes sync.WaitGroup
	defer cancel()
	defer probes.Wait()
	if s.Health != nil {
		probes.Go(func() {
			for _, c := range s.Health(ctx) {
				if c.Err != nil {
					troubles.Down = append(troubles.Down, c.Name)
				}
			}
		})
	}
	if monitoring.Behind(s.Delay) {
		troubles.Behind = s.Delay()
		return troubles, nil
	}
	refusals, _ := s.Refusals(ctx, by, "", now.Add(-recently)) // A store that is away is among Down.
	troubles.Unknown = unknownAmong(refusals, gateways)
	faulty := faultyReadings(refusals, now)
	slices.SortStableFunc(gateways, func(a, b registry.Gateway) int {
		// Those that still send keep their order, so that the list does not shuffle at each report.
		return cmp.Compare(max(now.Sub(a.LastSeen), silentAfter), max(now.Sub(b.LastSeen), silentAfter))
	})
	for _, g := range gateways {
		cause := Trouble(&g, now)
		if cause == "" && g.Sending(now) && float64(faulty[g.Identifier]) >= max(fewRefusals, g.Rate*recently.Seconds()/2) {
			cause = ManyRefused
		}
		if cause != "" {
			troubles.Gateways[cause] = append(troubles.Gateways[cause], g)
		}
	}
	for _, d := range devices {
		if d.Active && d.HolderID == 0 && now.Sub(d.LastSeen) < silentAfter && !registry.IsStrap(d.Identifier) {
			troubles.Unclaimed = append(troubles.Unclaimed, d.Identifier)
		}
	}
	return troubles, nil
}

// fewRefusals is the least that counts as many, however little a gateway sends.
const fewRefusals = 10

// faultyReadings counts, by gateway, the refusals that still go on and that mending the gateway would end. Those of
// wearables that it merely overhears are usual. Late and BadValue count single values, of which a reading has any number.
func faultyReadings(refusals []Refusal, now time.Time) map[string]int64 {
	faulty := map[string]int64{}
	for _, r := range refusals {
		switch stream.Reason(r.Reason) {
		case stream.UnknownGateway, stream.InactiveGateway, stream.InactiveDevice, stream.Unclaimed, stream.Expired, stream.Late, stream.BadValue:
		default:
			if now.Sub(r.Last.Time) < silentAfter {
				faulty[r.Gateway] += r.Count
			}
		}
	}
	return faulty
}

// UnknownGateways names those that have sent since a time and are not among the known. It names none while the
// analytics store is away.
func (s *Service) UnknownGateways(ctx context.Context, by *registry.User, known []registry.Gateway, since time.Time) []string {
	refusals, _ := s.Refusals(ctx, by, "", since)
	return unknownAmong(refusals, known)
}

func unknownAmong(refusals []Refusal, known []registry.Gateway) (names []string) {
	added := map[string]bool{"": true}
	for _, g := range known {
		added[g.Identifier] = true
	}
	for _, r := range refusals {
		if r.Reason == string(stream.UnknownGateway) && !added[r.Gateway] {
			names = append(names, r.Gateway)
		}
	}
	return names
}

// WantCorrection says what ParseCorrection takes.
const WantCorrection = "a number of seconds, such as 600 or -90.5, of at most 2100000000"

// ParseCorrection reads a gateway's clock correction, to the millisecond.
func ParseCorrection(text string) (time.Duration, bool) {
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil || !(math.Abs(seconds) <= registry.MaxClockCorrection.Seconds()) {
		return 0, false
	}
	return time.Duration(math.Round(seconds*1000)) * time.Millisecond, true
}

// clockAdvice says what a gateway's clock offset means, if it is beyond the tolerance.
func clockAdvice(g *registry.Gateway, now time.Time) string {
	if g.ClockOffset.Abs() < stream.ClockTolerance || now.Sub(g.LastSeen) >= silentAfter || g.Identifier == registry.PhoneGateway {
		return ""
	}
	wrong, correction := monitoring.ClockError(g.ClockOffset), (g.ClockCorrection - g.ClockOffset).Seconds()
	switch {
	case g.ClockSteady:
		return fmt.Sprintf("Its clock is %s, which delays or prevents alerts. Set the clock, or give the gateway a clock correction of %.0f seconds.", wrong, correction)
	case g.ClockOffset < 0:
		return fmt.Sprintf("It is sending a backlog, or its clock is %s.", wrong)
	}
	return fmt.Sprintf("Its clock, or that of one of its wearables, seems to be %s.", wrong)
}
