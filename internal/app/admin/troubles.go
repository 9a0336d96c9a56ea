package admin

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

// silentAfter is longer than a router takes to report a gateway, even in the largest fleet.
const silentAfter = 3 * time.Minute

// Trouble returns monitoring.GatewaySilent for a gateway that has sent and no longer does, monitoring.ClockWrong
// for one whose clock is off, and otherwise nothing. The phones' gateway has no clock or connection of its own.
func Trouble(g *registry.Gateway, now time.Time) monitoring.Cause {
	switch {
	case !g.Active || g.LastSeen.IsZero() || g.Identifier == registry.PhoneGateway:
		return ""
	case now.Sub(g.LastSeen) >= silentAfter:
		return monitoring.GatewaySilent
	case g.ClockSteady && g.ClockOffset.Abs() >= stream.ClockTolerance:
		return monitoring.ClockWrong
	}
	return ""
}

// Troubles is what keeps wearers from being warned now.
type Troubles struct {
	// Behind is the workers' delay, if the service counts as behind. Nothing is then known of the gateways.
	Behind time.Duration
	// Silent has the gateway that fell silent last first.
	Silent, WrongClock []registry.Gateway
}

// Troubles looks at the workers and at all gateways.
func (s *Service) Troubles(ctx context.Context, by *registry.User) (*Troubles, error) {
	if err := needAdmin(by); err != nil {
		return nil, err
	}
	if s.Delay != nil && s.Delay() >= monitoring.ServiceBehindAfter {
		return &Troubles{Behind: s.Delay()}, nil
	}
	gateways, err := s.Registry.Gateways(ctx)
	troubles, now := &Troubles{}, time.Now()
	for _, g := range gateways {
		if cause := Trouble(&g, now); cause == monitoring.GatewaySilent {
			troubles.Silent = append(troubles.Silent, g)
		} else if cause == monitoring.ClockWrong {
			troubles.WrongClock = append(troubles.WrongClock, g)
		}
	}
	slices.SortStableFunc(troubles.Silent, func(a, b registry.Gateway) int { return b.LastSeen.Compare(a.LastSeen) })
	return troubles, err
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
