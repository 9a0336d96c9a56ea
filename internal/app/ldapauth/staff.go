package ldapauth

import (
	"context"
	"errors"
	"net/mail"
	"slices"

	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// actor stands for the directory in the system log.
var actor = &registry.User{Name: "The directory"}

// service is a directory, which may be nil, at work in an installation.
type service struct {
	*Directory
	accounts *account.Service
	admin    *admin.Service
}

// signIn is the account service's Upstream. Each sign-in brings the role, the e-mail address and the name up to date.
func (s service) signIn(ctx context.Context, name, password string) (*registry.User, error) {
	if _, foreign, err := s.staffAccount(ctx, name); err != nil || foreign {
		return nil, err
	}
	p, err := s.prove(ctx, name, password, s.flags.LDAPAdminGroup, s.flags.LDAPAnalyzerGroup)
	if errors.Is(err, errNoUser) || errors.Is(err, errPassword) || err == nil && len(p.groups) == 0 {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	wanted := registry.User{Name: p.name, Role: registry.Analyzer, Origin: origin}
	if slices.Contains(p.groups, s.flags.LDAPAdminGroup) {
		wanted.Role = registry.Admin
	}
	// An attribute that the registry would refuse must not keep anyone out.
	attribute := func(name string) string {
		if value := p.entry.GetEqualFoldAttributeValue(name); registry.CheckLine(name, value) == nil {
			return value
		}
		return ""
	}
	if address, err := mail.ParseAddress(attribute("mail")); err == nil && address.Address == attribute("mail") {
		wanted.Email = address.Address
	}
	return registry.Updated(ctx, s.admin.Registry, func(ctx context.Context) (*registry.User, error) {
		user, err := s.reconcile(ctx, wanted)
		if err != nil || user == nil {
			return nil, err
		}
		profile := sharing.Profile{FirstName: attribute("givenName"), LastName: attribute("sn"), Institution: attribute("o"), Position: attribute("title")}
		return user, sharing.Service{Admin: s.admin}.SetProfile(ctx, user, profile)
	})
}

// staffAccount gives the account of a name, or nil. foreign says that it is not one of the directory's staff.
func (s service) staffAccount(ctx context.Context, name string) (user *registry.User, foreign bool, err error) {
	user, err = s.admin.Registry.User(ctx, name)
	if problem.Is(err, problem.NotFound) {
		return nil, false, nil
	}
	return user, err == nil && (user.Origin != origin || !user.Role.Staff()), err
}

func (s service) reconcile(ctx context.Context, wanted registry.User) (*registry.User, error) {
	user, foreign, err := s.staffAccount(ctx, wanted.Name)
	if err != nil || foreign {
		return nil, err
	} else if user != nil && user.Role == wanted.Role && user.Email == wanted.Email {
		return user, nil
	}
	err = s.admin.Audited(ctx, actor, func(ctx context.Context) (admin.Change, error) {
		if user == nil {
			user, err = s.admin.Registry.CreateUser(ctx, wanted)
			return admin.Change{Text: "added %s", User: user}, err
		}
		user, err = s.admin.Registry.EditUser(ctx, user.ID, func(u *registry.User) { u.Role, u.Email = wanted.Role, wanted.Email })
		return admin.Change{Text: "brought %s up to date", User: user}, err
	})
	return user, err
}
