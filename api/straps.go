package api

import (
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/stream"
)

func (s *Server) strapRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "POST /strap", Who: rest.Probands, Handle: s.claimStrap},
		{Pattern: "POST /strap/readings", Who: rest.Probands, Handle: s.postStrapReadings},
	}
}

func (s *Server) claimStrap(c *rest.Call) error {
	if err := s.registry.CheckPhoneGateway(c.Ctx); err != nil {
		return err
	}
	if err := s.limitWrites(c, "claims", 60, time.Minute); err != nil {
		return err
	}
	d, err := s.registry.ClaimStrap(c.Ctx, c.User)
	if err != nil {
		return err
	}
	return succeed(c, viewWearable(d))
}

// postStrapReadings publishes only what it has accepted, since the router cannot tell which wearer sent a record. It
// takes no other wearable of theirs either: that may have had another holder at a reading's time, or have one by then.
func (s *Server) postStrapReadings(c *rest.Call) error {
	if err := s.registry.CheckPhoneGateway(c.Ctx); err != nil {
		return err
	}
	// The burst takes all that a phone keeps through an outage.
	if err := s.limitWrites(c, "readings", 600, 500*time.Millisecond); err != nil {
		return err
	}
	strap := registry.StrapOf(c.User)
	d, err := s.registry.Device(c.Ctx, strap)
	if problem.Is(err, problem.NotFound) || err == nil && d.HolderID != c.User.ID {
		return problem.New(problem.Conflict, "You have no strap, or it was given back. Connect it again.")
	} else if err != nil {
		return err
	}
	var body []byte
	own := func(p *detection.Packet, kinds detection.Kinds) (stream.Reason, string) {
		if p.Device != strap {
			return stream.Unclaimed, "a wearer's token sends only for their own strap, " + strap
		}
		body = append(stream.AppendReading(body, p, kinds), '\n')
		return "", ""
	}
	return s.takeReadings(c, &registry.Gateway{Identifier: registry.PhoneGateway}, own, func() error {
		if len(body) == 0 {
			return nil
		}
		return s.config.Producer.Publish(c.Ctx, stream.Record{Gateway: registry.PhoneGateway, Key: strap, Body: body})
	})
}
