package admin

import (
	"cmp"
	"context"

	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// CreateUser adds an account with u's name, role and contact details.
func (s *Service) CreateUser(ctx context.Context, by *registry.User, u registry.User, secret string) (_ *registry.User, err error) {
	if u.PasswordHash, err = password.Hash(ctx, secret); err != nil {
		return nil, err
	}
	return s.AddUser(ctx, by, u)
}

// AddUser adds an account as it is given. One without a password hash needs an invitation.
func (s *Service) AddUser(ctx context.Context, by *registry.User, u registry.User) (*registry.User, error) {
	return administer(ctx, s, by, func(ctx context.Context) (*registry.User, Change, error) {
		created, err := s.Registry.CreateUser(ctx, u)
		return created, Change{"added %s", created}, err
	})
}

// EditUser lets edit change an account's role, contact details and whether it is active.
func (s *Service) EditUser(ctx context.Context, by *registry.User, name string, edit func(*registry.User)) (*registry.User, error) {
	return administer(ctx, s, by, func(ctx context.Context) (*registry.User, Change, error) {
		old, err := s.Registry.User(ctx, name)
		if err != nil {
			return nil, Change{}, err
		}
		u, err := s.Registry.EditUser(ctx, old.ID, edit)
		if err != nil {
			return nil, Change{}, err
		}
		var d differences
		d.note("role", old.Role, u.Role)
		d.note("active", old.Active, u.Active)
		d.mention("email", old.Email, u.Email)
		d.mention("phone", old.Phone, u.Phone)
		return u, Change{"edited %s: " + d.String(), u}, nil
	})
}

// ResetPassword sets a user's password and revokes their tokens. The user is told at their next login. If secret is
// empty, a password is made up and returned.
func (s *Service) ResetPassword(ctx context.Context, by *registry.User, name, secret string) (generated string, err error) {
	if secret == "" {
		generated = password.Generate()
	}
	hash, err := password.Hash(ctx, cmp.Or(secret, generated))
	if err != nil {
		return "", err
	}
	return administer(ctx, s, by, func(ctx context.Context) (string, Change, error) {
		u, err := s.Registry.User(ctx, name)
		if err != nil {
			return "", Change{}, err
		}
		return generated, Change{"reset the password of %s", u}, s.Registry.ResetPassword(ctx, u.ID, hash)
	})
}

// DeleteUser removes an account, unless data of it exists or it is the last administrator's.
func (s *Service) DeleteUser(ctx context.Context, by *registry.User, name string) error {
	if err := needAdmin(by); err != nil {
		return err
	}
	u, err := s.Registry.User(ctx, name)
	if err != nil {
		return err
	}
	change := Change{"deleted %s", u}
	if u.Role == registry.Proband {
		if has, err := s.Store.HasData(ctx, u.Pseudonym); err != nil {
			return StoreError(err)
		} else if has {
			return problem.New(problem.Conflict, "Data of %q exists, and only they can erase it. Set the account to inactive instead.", u.Name)
		}
		change = did("deleted a proband")
	}
	return s.remove(ctx, by, change, func(ctx context.Context) error { return s.Registry.DeleteUser(ctx, u.ID) })
}
