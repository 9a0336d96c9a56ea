package admin

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

// probeTimeout is how long a component may take to show that it is there.
const probeTimeout = 3 * time.Second

// ComponentHealth says whether a part of the service answers.
type ComponentHealth struct {
	Name string
	// Err is nil if it does.
	Err error
}

// Status is how the service is doing.
type Status struct {
	Components []ComponentHealth
	// The lags count the records that wait for the router and for the detector, unless LagErr is set.
	ReadingsLag, SamplesLag int64
	LagErr                  error
	// Ruleset is the one in force.
	Ruleset *registry.Ruleset
}

// Status asks all parts of the service, and waits three seconds at most for those that are away.
func (s *Service) Status(ctx context.Context, by *registry.User) (*Status, error) {
	if err := needAdmin(by); err != nil {
		return nil, err
	}
	ruleset, err := s.Registry.ActiveRuleset(ctx)
	if err != nil {
		return nil, err
	}
	status := &Status{Ruleset: ruleset, LagErr: errors.New("this process does not measure lag")}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	var probes sync.WaitGroup
	if s.Health != nil {
		probes.Go(func() { status.Components = s.Health(ctx) })
	}
	if s.Lag != nil {
		probes.Go(func() { status.ReadingsLag, status.SamplesLag, status.LagErr = s.Lag(ctx) })
	}
	probes.Wait()
	return status, nil
}

// Refusal sums what was refused of one gateway for one reason.
type Refusal struct {
	analytics.RefusalCount
	// Advice says what to do about it.
	Advice string
}

// Refusals gives the refusals since a time, most frequent first: those of one gateway or, given "", those of all,
// unknown gateways and records that name none included.
func (s *Service) Refusals(ctx context.Context, by *registry.User, gateway string, since time.Time) ([]Refusal, error) {
	if err := needAdmin(by); err != nil {
		return nil, err
	}
	counts, err := s.Store.Refusals(ctx, gateway, since)
	refusals := make([]Refusal, len(counts))
	for i, count := range counts {
		refusals[i] = Refusal{count, stream.Reason(count.Reason).Advice()}
	}
	return refusals, StoreError(err)
}

// Diagnosis answers "why is nothing arriving?" for one gateway.
type Diagnosis struct {
	Gateway *registry.Gateway
	// Summary is the answer in a sentence or two.
	Summary  string
	Refusals []Refusal
}

// Diagnose looks at a gateway, and at its refusals since a time.
func (s *Service) Diagnose(ctx context.Context, by *registry.User, identifier string, since time.Time) (*Diagnosis, error) {
	refusals, err := s.Refusals(ctx, by, identifier, since)
	if err != nil {
		return nil, err
	}
	g, err := s.Registry.Gateway(ctx, identifier)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	summary := strings.TrimSpace(summarise(g, refusals, now) + " " + clockAdvice(g, now))
	return &Diagnosis{Gateway: g, Summary: summary, Refusals: refusals}, nil
}

func summarise(g *registry.Gateway, refusals []Refusal, now time.Time) string {
	if !g.Active {
		return "The gateway is switched off, so its readings are refused."
	}
	silent := Trouble(g, now) == monitoring.GatewaySilent
	var latest Refusal
	for _, r := range refusals {
		// Adding the gateway, or switching it on, has ended those two.
		if over := r.Reason == string(stream.UnknownGateway) || r.Reason == string(stream.InactiveGateway); !over && r.Last.Time.After(latest.Last.Time) {
			latest = r
		}
	}
	if now.Sub(latest.Last.Time) < recently && !silent {
		if g.AllRefused(now) {
			return fmt.Sprintf("Readings arrive, and all are refused, lately as %s. %s", latest.Reason, latest.Advice)
		}
		return fmt.Sprintf("Readings arrive, and some are refused as %s. %s", latest.Reason, latest.Advice)
	}
	switch {
	case g.LastSeen.IsZero():
		return "Nothing has arrived under this identifier. Check the gateway's address and credentials, and look for a misspelling among all refusals."
	case !g.Sending(now):
		return "Nothing has arrived for more than ten minutes. Check the gateway's power and network, and the lag in the system status."
	case silent:
		return fmt.Sprintf("Nothing has arrived for %s. Check the gateway's power and network.", monitoring.Span(now.Sub(g.LastSeen)))
	}
	return "Readings arrive, and none was refused lately."
}
