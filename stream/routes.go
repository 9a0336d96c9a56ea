package stream

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/hotpath"
	"github.com/transsafe/transsafe/rules"
)

// routes is a Routing in the form that the router looks up for every reading, with what it has seen of each sender.
type routes struct {
	revision    int64
	gateways    hotpath.Table[gatewayRoute]
	devices     hotpath.Table[deviceRoute]
	rulesSource []byte
	kinds       detection.Kinds
}

// name is a sender's identifier with its hash.
type name struct {
	text []byte
	hash hotpath.Hash
}

func nameOf(text []byte) name { return name{text, hotpath.HashOf(text)} }

func (r *routes) gateway(n name) *gatewayRoute {
	return r.gateways.Find(n.hash, func(g *gatewayRoute) bool { return g.place.Gateway == string(n.text) })
}

func (r *routes) device(n name) *deviceRoute {
	return r.devices.Find(n.hash, func(d *deviceRoute) bool { return d.identifier == string(n.text) })
}

type gatewayRoute struct {
	place   detection.Place
	encoded string
	active  bool
	seen    sighting
	// accepted and refused say that this has happened to a reading since the last report.
	accepted, refused bool
	// correction is added to the times of its readings.
	correction detection.Time
}

type deviceRoute struct {
	identifier     string
	active, stored bool
	seen           sighting
	// latest is the claim that nearly all readings fall under.
	latest    claimRoute
	earlier   []claimRoute
	notBefore time.Time
}

type claimRoute struct {
	from, until detection.Time
	partition   int
	encoded     string
}

// update replaces the routes with those of a newer revision.
func (r *routes) update(routing *Routing, partitions int) error {
	if r.kinds == nil || !bytes.Equal(routing.RulesSource, r.rulesSource) {
		ruleset, err := rules.Parse(routing.RulesSource)
		if err != nil {
			return fmt.Errorf("this worker cannot read the active ruleset; upgrade it, or activate another: %w", err)
		}
		r.rulesSource, r.kinds = routing.RulesSource, detection.KindsWith(ruleset.Types)
	}
	var gateways hotpath.Table[gatewayRoute]
	for identifier, g := range routing.Gateways {
		place := detection.Place{Gateway: identifier, Site: g.Site, Group: g.Group}
		encoded := encodePlace(place)
		route := &gatewayRoute{place: placeWithin(encoded, place), encoded: encoded, active: g.Active, correction: detection.SpanOf(g.ClockCorrection)}
		n := nameOf([]byte(identifier))
		if old := r.gateway(n); old != nil {
			route.seen, route.accepted, route.refused = old.seen, old.accepted, old.refused
			route.seen.ahead += route.correction - old.correction
			route.seen.offset += route.correction - old.correction
		}
		gateways.Add(n.hash, route)
	}
	var devices hotpath.Table[deviceRoute]
	for identifier, d := range routing.Devices {
		route, n := newDeviceRoute(identifier, d, partitions), nameOf([]byte(identifier))
		// An erasure also forgets when the wearable was last worn.
		if old := r.device(n); old != nil && old.notBefore.Equal(d.NotBefore) {
			route.seen, route.stored = old.seen, old.stored
		}
		devices.Add(n.hash, route)
	}
	r.revision, r.gateways, r.devices = routing.Revision, gateways, devices
	return nil
}

// within gives part as a piece of whole, so that a sender's texts lie together in memory.
func within(whole, part string) string { return whole[strings.Index(whole, part):][:len(part)] }

func placeWithin(whole string, p detection.Place) detection.Place {
	return detection.Place{Gateway: within(whole, p.Gateway), Site: within(whole, p.Site), Group: within(whole, p.Group)}
}

func newDeviceRoute(identifier string, d Device, partitions int) *deviceRoute {
	route := &deviceRoute{identifier: identifier, active: d.Active, notBefore: d.NotBefore}
	for i, c := range d.Claims {
		encoded := encodeWearer(c.Pseudonym, identifier)
		claim := claimRoute{
			from: max(detection.TimeOf(c.From), detection.TimeOf(d.NotBefore)), until: math.MaxInt64,
			partition: partitionOf(c.Pseudonym, partitions), encoded: encoded,
		}
		if !c.Until.IsZero() {
			claim.until = detection.TimeOf(c.Until)
		}
		if i < len(d.Claims)-1 {
			route.earlier = append(route.earlier, claim)
		} else {
			route.latest, route.identifier = claim, within(encoded, identifier)
		}
	}
	return route
}

// holder gives the claim that covers a time, or nil.
func (d *deviceRoute) holder(at detection.Time) *claimRoute {
	if d.latest.covers(at) {
		return &d.latest
	}
	for i := range d.earlier {
		if d.earlier[i].covers(at) {
			return &d.earlier[i]
		}
	}
	return nil
}

func (c *claimRoute) covers(at detection.Time) bool { return c.from <= at && at < c.until }

// trim cuts off the samples of a packet that were taken after the claim ended, and reports whether there were any.
func (c *claimRoute) trim(p *detection.Packet) bool {
	if c.until-p.Time > detection.MaxSpan || p.Last() < c.until {
		return false
	}
	kept, at := 1, p.Time
	for ; ; kept++ {
		if p.Type == detection.TypeRR {
			at += detection.BeatLength(p.Values[kept])
		} else {
			at = p.SampleTime(kept)
		}
		if at >= c.until {
			break
		}
	}
	p.Values = p.Values[:kept*len(p.Values)/p.Samples()]
	return true
}

// Senders are reported when first seen, and then every minReportInterval. With many of them the interval grows,
// so that the registry gets a bounded number of updates a second.
const (
	minReportInterval = 5 * detection.Second
	maxReportInterval = 2 * detection.Minute
	reportsPerSecond  = 200
)

// activity gives the senders that are due to be reported, and whether others still wait.
func (r *routes) activity(now detection.Time) (gateways []GatewayActivity, devices []DeviceActivity, waiting bool) {
	interval := min(max(minReportInterval, detection.Time(r.gateways.Len()+r.devices.Len())*detection.Second/reportsPerSecond), maxReportInterval)
	due := func(s *sighting) bool {
		waiting = waiting || (s.count > 0 && now-s.reported < interval)
		return s.count > 0 && now-s.reported >= interval
	}
	for g := range r.gateways.All() {
		if due(&g.seen) {
			span := now - g.seen.reported
			if span > 2*interval {
				span = detection.Second // It was silent, so all of these came since the last look.
			}
			seen := GatewayActivity{
				Identifier: g.place.Gateway, LastSeen: g.seen.last.UTC(), Rate: float64(g.seen.count) * float64(detection.Second) / float64(span),
			}
			seen.ClockOffset, seen.ClockSteady = g.seen.report(now)
			seen.Accepted, seen.Refused, g.accepted, g.refused = g.accepted, g.refused, false, false
			gateways = append(gateways, seen)
		}
	}
	for d := range r.devices.All() {
		if due(&d.seen) {
			seen := DeviceActivity{Identifier: d.identifier, LastSeen: d.seen.last.UTC(), HasData: d.stored}
			seen.ClockOffset, seen.ClockSteady = d.seen.report(now)
			devices = append(devices, seen)
		}
	}
	return gateways, devices, waiting
}
