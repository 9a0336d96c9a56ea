package admin

import (
	"context"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// CreateGateway adds a gateway. Its token is given this once.
func (s *Service) CreateGateway(ctx context.Context, by *registry.User, g registry.Gateway) (created *registry.Gateway, token string, err error) {
	token, err = administer(ctx, s, by, func(ctx context.Context) (token string, _ Change, err error) {
		created, token, err = s.Registry.CreateGateway(ctx, g)
		return token, did("added the gateway %q", g.Identifier), err
	})
	return created, token, err
}

// EditGateway lets edit change all of a gateway but its identifier.
func (s *Service) EditGateway(ctx context.Context, by *registry.User, identifier string, edit func(*registry.Gateway)) (*registry.Gateway, error) {
	return administer(ctx, s, by, func(ctx context.Context) (*registry.Gateway, Change, error) {
		var d differences
		g, err := s.Registry.EditGateway(ctx, identifier, func(g *registry.Gateway) {
			old := *g
			edit(g)
			d.note("kind", old.Kind, g.Kind)
			d.note("site", old.Site, g.Site)
			d.note("group", old.Group, g.Group)
			d.note("type", old.Type, g.Type)
			d.note("active", old.Active, g.Active)
			d.note("clock correction", old.ClockCorrection.String(), g.ClockCorrection.String())
			d.mention("description", old.Description, g.Description)
		})
		return g, did("edited the gateway %q: %s", identifier, d), err
	})
}

// RenewGatewayToken gives a gateway a new token, which ends the old one.
func (s *Service) RenewGatewayToken(ctx context.Context, by *registry.User, identifier string) (string, error) {
	return administer(ctx, s, by, func(ctx context.Context) (string, Change, error) {
		token, err := s.Registry.RenewGatewayToken(ctx, identifier)
		return token, did("renewed the token of the gateway %q", identifier), err
	})
}

// DeleteGateway removes a gateway, unless stored data came through it.
func (s *Service) DeleteGateway(ctx context.Context, by *registry.User, identifier string) error {
	if err := needAdmin(by); err != nil {
		return err
	}
	if _, err := s.Registry.Gateway(ctx, identifier); err != nil {
		return err
	}
	s.AwaitArchive(ctx)
	if has, err := s.Store.GatewayHasData(ctx, identifier); err != nil {
		return StoreError(err)
	} else if has {
		return problem.New(problem.Conflict, "Stored data came through the gateway %q. Set it to inactive instead.", identifier)
	}
	return s.remove(ctx, by, did("deleted the gateway %q", identifier), func(ctx context.Context) error {
		return s.Registry.DeleteGateway(ctx, identifier)
	})
}
