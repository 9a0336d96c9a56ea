package account

import (
	"cmp"
	"context"

	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// Invitee returns the user whom a code invites. A code has 100 bits, so guesses need no throttle.
func (s *Service) Invitee(ctx context.Context, code string) (*registry.User, error) {
	user, err := s.Registry.Invitee(ctx, code)
	if problem.Is(err, problem.NotFound) {
		return nil, problem.Field("code", "This invitation is mistyped, used or out of date. "+
			"If you have not used it yourself, tell your administrator.")
	}
	return user, err
}

// AcceptInvitation sets an account's first password, which ends the invitation.
func (s *Service) AcceptInvitation(ctx context.Context, code, secret string) (*registry.User, error) {
	// A stranger must not get as far as the costly hash.
	if _, err := s.Invitee(ctx, code); err != nil {
		return nil, err
	}
	hash, err := password.Hash(ctx, secret)
	if err != nil {
		return nil, err
	}
	return registry.Updated(ctx, s.Registry, func(ctx context.Context) (*registry.User, error) {
		user, err := s.Invitee(ctx, code)
		if err != nil {
			return nil, err
		}
		return user, cmp.Or(s.Registry.SetPassword(ctx, user.ID, hash), s.note(ctx, registry.LevelInfo, user, "User %s accepted their invitation."))
	})
}
