package registry

import (
	"context"
	"slices"
	"time"
)

// routedClaims is how long after its end a claim still gives an owner to readings that arrive late. Without a bound,
// a fleet that hands devices over at each shift would have a Routing that grows for ever.
const routedClaims = 45 * 24 * time.Hour

// Routing is all that the router needs to give a reading its site and its owner, as of one revision.
type Routing struct {
	Revision int64
	// Gateways and Devices are keyed by identifier.
	Gateways map[string]GatewayRoute
	Devices  map[string]DeviceRoute
	// RulesSource is the active ruleset.
	RulesSource []byte
	// Erased lists the pseudonyms of open purge jobs.
	Erased []string
}

// GatewayRoute is a gateway, as the router sees it.
type GatewayRoute struct {
	Kind, Site, Group string
	Active            bool
	ClockCorrection   time.Duration
}

// DeviceRoute is a device, as the router sees it.
type DeviceRoute struct {
	Active bool
	// No reading from before NotBefore has an owner.
	NotBefore time.Time
	// Claims do not overlap, and the oldest is first.
	Claims []Claim
}

// Held reports whether a reading of some time has an owner.
func (d *DeviceRoute) Held(at time.Time) bool {
	return !at.Before(d.NotBefore) && slices.ContainsFunc(d.Claims, func(c Claim) bool {
		return !at.Before(c.From) && (c.Until.IsZero() || at.Before(c.Until))
	})
}

// Revision gives a number that rises with every change to the Routing, to a gateway's token or to the outbox.
func (r *Registry) Revision(ctx context.Context) (int64, error) {
	return r.Number(ctx, query("revision"))
}

func (r *Registry) raiseRevision(ctx context.Context) error {
	_, err := r.NextID(ctx, "revision")
	return err
}

// reroute runs a statement that changes the Routing. It belongs inside an Update.
func (r *Registry) reroute(ctx context.Context, statement string, args ...any) error {
	if err := r.Exec(ctx, query(statement), args...); err != nil {
		return err
	}
	return r.raiseRevision(ctx)
}

// Routing gives one consistent snapshot.
func (r *Registry) Routing(ctx context.Context) (*Routing, error) {
	routing := &Routing{Gateways: map[string]GatewayRoute{}}
	err := r.View(ctx, func(ctx context.Context) (err error) {
		if routing.Revision, err = r.Revision(ctx); err != nil {
			return err
		}
		gateways, err := r.Gateways(ctx)
		if err != nil {
			return err
		}
		for _, g := range gateways {
			routing.Gateways[g.Identifier] = GatewayRoute{Kind: g.Kind, Site: g.Site, Group: g.Group, Active: g.Active, ClockCorrection: g.ClockCorrection}
		}
		if routing.Devices, err = r.deviceRoutes(ctx); err != nil {
			return err
		}
		if routing.Erased, err = r.Erased(ctx); err != nil {
			return err
		}
		ruleset, err := r.ActiveRuleset(ctx)
		if err == nil {
			routing.RulesSource = ruleset.Source
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return routing, nil
}

func (r *Registry) deviceRoutes(ctx context.Context) (map[string]DeviceRoute, error) {
	type row struct {
		identifier string
		DeviceRoute
	}
	rows, err := Select(ctx, r, func(d *row) []any { return []any{&d.identifier, &d.Active, &d.NotBefore} }, query("routeDevices"))
	if err != nil {
		return nil, err
	}
	routes := make(map[string]DeviceRoute, len(rows))
	for _, d := range rows {
		routes[d.identifier] = d.DeviceRoute
	}
	claims, err := Select(ctx, r, (*Claim).columns, query("recentClaims"), r.now().Add(-routedClaims))
	for _, c := range claims {
		route := routes[c.Device]
		route.Claims = append(route.Claims, c)
		routes[c.Device] = route
	}
	return routes, err
}

// GatewayActivity is what a router has seen of a gateway.
type GatewayActivity struct {
	Identifier string
	LastSeen   time.Time
	// Rate is in readings a second.
	Rate        float64
	ClockOffset time.Duration
	ClockSteady bool
	// Accepted and Refused say that this has happened to a reading since the last report.
	Accepted, Refused bool
}

// DeviceActivity is what a router has seen of a device.
type DeviceActivity struct {
	Identifier string
	LastSeen   time.Time
	// HasData says that readings were stored for a holder.
	HasData     bool
	ClockOffset time.Duration
	ClockSteady bool
}

// RecordActivity notes what a router has seen. Unknown identifiers and older news are ignored.
func (r *Registry) RecordActivity(ctx context.Context, gateways []GatewayActivity, devices []DeviceActivity) error {
	err := r.execEach(ctx, query("gatewayActivity"), len(gateways), func(i int) []any {
		g := gateways[i]
		return []any{g.Identifier, g.LastSeen, g.Rate, int64(g.ClockOffset), g.ClockSteady, g.Accepted, g.Refused}
	})
	if err != nil {
		return err
	}
	return r.execEach(ctx, query("deviceActivity"), len(devices), func(i int) []any {
		d := devices[i]
		return []any{d.Identifier, d.LastSeen, d.HasData, int64(d.ClockOffset), d.ClockSteady}
	})
}
