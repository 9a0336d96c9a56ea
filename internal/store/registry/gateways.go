package registry

import (
	"cmp"
	"context"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// The kinds of gateway and of device type.
const (
	KindWearable      = "wearable"
	KindEnvironmental = "environmental"
)

// sendingSpan is how long after its last data a gateway or a device still counts as sending.
const sendingSpan = 10 * time.Minute

// Gateway brings readings in from one site.
type Gateway struct {
	ID int64
	// Identifier is the name in its readings, and cannot be changed.
	Identifier string
	Kind       string
	// Site is one cab or room. Group is optional, and is what statistics go by.
	Site, Group string
	Description string
	// Type is the name of a DeviceType, or empty.
	Type string
	// Active is false once an administrator has switched the gateway off.
	Active             bool
	Modified, LastSeen time.Time
	// LastAccepted and LastRefused are about its readings. A heartbeat moves neither.
	LastAccepted, LastRefused time.Time
	// Rate, in readings a second, and ClockOffset are as of LastSeen.
	Rate        float64
	ClockOffset time.Duration
	// ClockSteady says that the offset is a clock's, and no backlog's.
	ClockSteady bool
	// ClockCorrection is added to the times of its readings. ClockOffset is what remains after it.
	ClockCorrection time.Duration
}

// MaxClockCorrection covers a clock that was reset to 1970.
const MaxClockCorrection = 2_100_000_000 * time.Second

// Sending reports whether the gateway is switched on and sent data in the last ten minutes.
func (g *Gateway) Sending(now time.Time) bool { return g.Active && now.Sub(g.LastSeen) < sendingSpan }

// AllRefused reports whether the gateway is sending, and for two minutes or from its start has sent only what is refused.
func (g *Gateway) AllRefused(now time.Time) bool {
	return g.Sending(now) && now.Sub(g.LastRefused) < sendingSpan && g.LastRefused.Sub(g.LastAccepted) >= 2*time.Minute
}

func (g *Gateway) columns() []any {
	return []any{
		&g.ID, &g.Identifier, &g.Kind, &g.Site, &g.Group, &g.Description, &g.Type, &g.Active, &g.Modified,
		&g.LastSeen, &g.Rate, &g.ClockOffset, &g.ClockSteady, &g.ClockCorrection, &g.LastAccepted, &g.LastRefused,
	}
}

func checkKind(kind string) error {
	if kind != KindWearable && kind != KindEnvironmental {
		return problem.Field("kind", "The kind must be wearable or environmental.")
	}
	return nil
}

// checkGateway gives the id of the gateway's type.
func (r *Registry) checkGateway(ctx context.Context, g *Gateway) (int64, error) {
	err := cmp.Or(CheckName("identifier", g.Identifier), checkKind(g.Kind), CheckName("site", g.Site),
		CheckLine("group", g.Group), CheckText("description", g.Description, MaxDescription))
	if err != nil {
		return 0, err
	}
	if g.ClockCorrection != 0 && g.Identifier == PhoneGateway {
		return 0, problem.Field("clock_correction", "Phones stamp their readings by the service's clock, and take no correction.")
	}
	return r.typeID(ctx, g.Type, g.Kind)
}

// Gateways lists all gateways by identifier.
func (r *Registry) Gateways(ctx context.Context) ([]Gateway, error) {
	return Select(ctx, r, (*Gateway).columns, query("gateways"))
}

// Gateway finds a gateway by its identifier.
func (r *Registry) Gateway(ctx context.Context, identifier string) (*Gateway, error) {
	return Get(ctx, r, "gateway", (*Gateway).columns, query("gateway"), identifier)
}

// GatewayByToken finds the active gateway that has a token.
func (r *Registry) GatewayByToken(ctx context.Context, token string) (*Gateway, error) {
	return Get(ctx, r, "gateway", (*Gateway).columns, query("gatewayByToken"), HashSecret(token))
}

// CreateGateway adds an active gateway. Its token is given this once.
func (r *Registry) CreateGateway(ctx context.Context, g Gateway) (created *Gateway, token string, err error) {
	token, hash := NewSecret()
	created, err = Updated(ctx, r, func(ctx context.Context) (*Gateway, error) {
		typeID, err := r.checkGateway(ctx, &g)
		if err != nil {
			return nil, err
		}
		_, err = r.Gateway(ctx, g.Identifier)
		if err := absent(err, "The gateway %q exists already.", g.Identifier); err != nil {
			return nil, err
		}
		id, err := r.NextID(ctx, "gateways")
		if err != nil {
			return nil, err
		}
		err = r.reroute(ctx, "insertGateway", id, g.Identifier, g.Kind, g.Site, g.Group, g.Description, reference(typeID), hash, r.now())
		if err != nil {
			return nil, err
		}
		return r.Gateway(ctx, g.Identifier)
	})
	return created, token, err
}

// EditGateway lets edit change a gateway's kind, site, group, description, type, clock correction and whether it is active.
func (r *Registry) EditGateway(ctx context.Context, identifier string, edit func(*Gateway)) (*Gateway, error) {
	return Updated(ctx, r, func(ctx context.Context) (*Gateway, error) {
		g, err := r.Gateway(ctx, identifier)
		if err != nil {
			return nil, err
		}
		id := g.ID
		if edit(g); g.Identifier != identifier {
			return nil, errFixedIdentifier
		}
		typeID, err := r.checkGateway(ctx, g)
		if err != nil {
			return nil, err
		}
		err = r.reroute(ctx, "updateGateway", id, g.Kind, g.Site, g.Group, g.Description, reference(typeID), g.Active, r.now(),
			int64(g.ClockCorrection))
		if err != nil {
			return nil, err
		}
		return r.Gateway(ctx, identifier)
	})
}

var errFixedIdentifier = problem.Field("identifier", "An identifier cannot be changed.")

// RenewGatewayToken gives a gateway a new token, which ends the old one.
func (r *Registry) RenewGatewayToken(ctx context.Context, identifier string) (string, error) {
	return Updated(ctx, r, func(ctx context.Context) (string, error) {
		g, err := r.Gateway(ctx, identifier)
		if err != nil {
			return "", err
		}
		token, hash := NewSecret()
		return token, r.reroute(ctx, "setGatewayToken", g.ID, hash, r.now())
	})
}

// DeleteGateway removes a gateway.
func (r *Registry) DeleteGateway(ctx context.Context, identifier string) error {
	return r.Update(ctx, func(ctx context.Context) error {
		g, err := r.Gateway(ctx, identifier)
		if err != nil {
			return err
		}
		return r.reroute(ctx, "deleteGateway", g.ID)
	})
}
