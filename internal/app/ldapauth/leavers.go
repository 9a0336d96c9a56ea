package ldapauth

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const recheckInterval = time.Minute

// WatchStaff revokes the tokens of staff whom the directory no longer gives their role, until ctx ends. While the
// directory is away they keep them. With a nil d, or no group of staff, it returns at once.
func WatchStaff(ctx context.Context, d *Directory, admin *admin.Service) {
	if !d.hasStaff() {
		return
	}
	s := service{Directory: d, admin: admin}
	for failing := false; ctx.Err() == nil; {
		err := s.recheckStaff(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			admin.Fault(ctx, "the check of the directory's staff", err)
		}
		failing = err != nil
		select {
		case <-time.After(recheckInterval):
		case <-ctx.Done():
		}
	}
}

func (d *Directory) hasStaff() bool {
	return d != nil && d.flags.LDAPAdminGroup+d.flags.LDAPAnalyzerGroup != ""
}

func (s service) recheckStaff(ctx context.Context) error {
	users, err := s.admin.Registry.SignedInStaff(ctx, origin)
	if err != nil || len(users) == 0 {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout*time.Duration(1+len(users)))
	defer cancel()
	conn, err := s.connect(ctx)
	if err != nil {
		return err
	}
	// A failure with one person must not shield those after them.
	var failure error
	for i := range users {
		if err := s.recheck(ctx, conn, &users[i]); err != nil {
			failure = err
		}
	}
	return failure
}

func (s service) recheck(ctx context.Context, conn *ldap.Conn, user *registry.User) error {
	p, err := s.find(conn, user.Name, []string{s.flags.LDAPAdminGroup, s.flags.LDAPAnalyzerGroup})
	if err != nil && !errors.Is(err, errNoUser) {
		return err
	}
	if err == nil && !p.disabled() && (slices.Contains(p.groups, s.flags.LDAPAdminGroup) || len(p.groups) > 0 && user.Role != registry.Admin) {
		return nil
	}
	return s.admin.Audited(ctx, actor, func(ctx context.Context) (admin.Change, error) {
		return admin.Change{Text: "logged %s out, who no longer has that role there", User: user}, s.admin.Registry.RevokeTokens(ctx, user.ID)
	})
}

// disabled reports whether Active Directory has the account switched off.
func (p *person) disabled() bool {
	const accountDisable = 2
	flags, _ := strconv.ParseInt(p.entry.GetEqualFoldAttributeValue("userAccountControl"), 10, 64)
	return flags&accountDisable != 0
}
