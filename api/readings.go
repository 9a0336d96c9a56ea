package api

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

// maxFaults bounds the refusals that one answer lists.
const maxFaults = 100

func (s *Server) readingRoutes() []rest.Route {
	return []rest.Route{{Pattern: "POST /readings", Who: rest.Gateways, MaxBody: stream.MaxRecord, Handle: s.postReadings}}
}

type faultView struct {
	Index  int           `json:"index"`
	Line   int           `json:"line,omitempty"`
	Reason stream.Reason `json:"reason"`
	Count  int           `json:"count"`
	Detail string        `json:"detail"`
	Advice string        `json:"advice"`
}

type receiptView struct {
	Message  string      `json:"message,omitempty"`
	Accepted int         `json:"accepted"`
	Refused  int         `json:"refused"`
	Refusals []faultView `json:"refusals"`
}

func (r *receiptView) refuse(f stream.Fault) {
	if r.Refused++; len(r.Refusals) < maxFaults {
		r.Refusals = append(r.Refusals, faultView{f.Index, f.Line, f.Reason, f.Count, f.Detail, f.Reason.Advice()})
	}
}

// admitFunc takes a reading whose form and time are good, or returns the reason not to.
type admitFunc func(p *detection.Packet, kinds detection.Kinds) (reason stream.Reason, detail string)

// postReadings publishes the body as it came, faults and all, so that the router counts them like any other gateway's.
func (s *Server) postReadings(c *rest.Call) error {
	routing, err := s.currentRouting(c.Ctx)
	if err != nil {
		return err
	}
	held := func(p *detection.Packet, _ detection.Kinds) (stream.Reason, string) {
		switch d, known := routing.Devices[p.Device]; {
		case p.Device == "":
		case known && !d.Active:
			return stream.InactiveDevice, fmt.Sprintf("wearable %q is set to inactive", p.Device)
		case !d.Held(p.Time.UTC()):
			return stream.Unclaimed, fmt.Sprintf("nobody held wearable %q at the reading's time", p.Device)
		}
		return "", ""
	}
	return s.takeReadings(c, c.Gateway, held, func() error {
		return s.config.Producer.Publish(c.Ctx, stream.Record{Gateway: c.Gateway.Identifier, Body: c.Body})
	})
}

// takeReadings checks a request's body as a gateway's, calls publish, and answers with the receipt.
func (s *Server) takeReadings(c *rest.Call, gateway *registry.Gateway, admit admitFunc, publish func() error) error {
	if encoding := c.Request.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return problem.New(problem.Invalid, "Send the readings without a Content-Encoding.")
	}
	kinds, err := s.activeKinds(c.Ctx)
	if err != nil {
		return err
	}
	receipt, decoded, now := receiptView{Refusals: []faultView{}}, 0, time.Now()
	decoder := stream.NewDecoder(kinds)
	decoder.Gateway, decoder.Exclusive = gateway.Identifier, true
	decoder.Decode(c.Body, func(index int, p *detection.Packet) {
		decoded++
		p.Time += detection.SpanOf(gateway.ClockCorrection)
		reason, detail := stream.CheckTime(p, now, s.config.RawRetention)
		if reason == "" {
			reason, detail = admit(p, kinds)
		}
		if reason != "" {
			receipt.refuse(stream.Fault{Index: index, Reason: reason, Count: 1, Detail: detail})
		} else {
			receipt.Accepted++
		}
	}, receipt.refuse)
	if err := publish(); err != nil {
		return problem.Away("message broker", err)
	}
	if decoded == 0 && receipt.Refused > 0 {
		receipt.Message = fmt.Sprintf("The body holds no usable reading. Line %d: %s.", receipt.Refusals[0].Line, receipt.Refusals[0].Detail)
		return c.JSON(http.StatusBadRequest, receipt)
	}
	return c.JSON(http.StatusAccepted, receipt)
}

// currentRouting returns who holds which wearable. It reads that again only after a change.
func (s *Server) currentRouting(ctx context.Context) (*registry.Routing, error) {
	revision, err := s.registry.Revision(ctx)
	if err != nil {
		return nil, err
	}
	s.routing.Lock()
	defer s.routing.Unlock()
	if s.routing.Routing == nil || s.routing.Revision < revision {
		s.routing.Routing, err = s.registry.Routing(ctx)
	}
	return s.routing.Routing, err
}

// activeKinds gives the types of reading that the ruleset in force accepts.
func (s *Server) activeKinds(ctx context.Context) (detection.Kinds, error) {
	version, err := s.registry.ActiveVersion(ctx)
	if err != nil {
		return nil, err
	}
	s.kinds.Lock()
	defer s.kinds.Unlock()
	if s.kinds.version != version {
		stored, err := s.registry.Ruleset(ctx, version)
		if err != nil {
			return nil, err
		}
		ruleset, err := rules.Parse(stored.Source)
		if err != nil {
			return nil, fmt.Errorf("version %d of the rules: %w", version, err)
		}
		s.kinds.version, s.kinds.list = version, detection.KindsWith(ruleset.Types)
	}
	return s.kinds.list, nil
}
