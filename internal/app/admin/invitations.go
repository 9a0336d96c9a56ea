package admin

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/store/registry"
)

// InvitationPath is the page on which an invitation is accepted.
const InvitationPath = "/invitation"

// Invitations are given out once, since only their hashes are stored.
type Invitations []registry.Invitation

// InvitationLink returns the address that accepts an invitation, for a service at origin.
func InvitationLink(origin, code string) string {
	return strings.TrimRight(origin, "/") + InvitationPath + "?code=" + url.QueryEscape(code)
}

// Table returns a header and a row for each invitation.
func (list Invitations) Table(origin string) [][]string {
	table := [][]string{{"username", "invitation", "expires"}}
	for _, i := range list {
		table = append(table, []string{i.User, InvitationLink(origin, i.Code), i.Expires.UTC().Format(time.RFC3339)})
	}
	return table
}

// Invite gives each of the users a new invitation, or none of them.
func (s *Service) Invite(ctx context.Context, by *registry.User, names ...string) (Invitations, error) {
	if len(names) == 0 {
		return nil, needAdmin(by)
	}
	return administer(ctx, s, by, func(ctx context.Context) (list Invitations, change Change, _ error) {
		for _, name := range names {
			u, err := s.Registry.User(ctx, name)
			if err != nil {
				return nil, change, fmt.Errorf("%s: %w", name, err)
			}
			invitation, err := s.Registry.Invite(ctx, u.ID)
			if err != nil {
				return nil, change, err
			}
			list, change = append(list, *invitation), Change{"invited %s", u}
		}
		if len(list) > 1 {
			change = did("invited %d users", len(list))
		}
		return list, change, nil
	})
}

// Waiting returns the names of the users who have no password yet, apart by whether they have a valid invitation.
func (s *Service) Waiting(ctx context.Context, by *registry.User) (uninvited, invited []string, err error) {
	users, err1 := s.Registry.Users(ctx)
	ids, err2 := s.Registry.Invited(ctx)
	if err := cmp.Or(needAdmin(by), err1, err2); err != nil {
		return nil, nil, err
	}
	slices.Sort(ids)
	for _, u := range users {
		if _, has := slices.BinarySearch(ids, u.ID); has {
			invited = append(invited, u.Name)
		} else if u.Invitable() {
			uninvited = append(uninvited, u.Name)
		}
	}
	return uninvited, invited, nil
}

// InviteAmong invites up to limit of the named users, and passes over those who need no invitation.
func (s *Service) InviteAmong(ctx context.Context, by *registry.User, names []string, limit int) (_ Invitations, left int, err error) {
	uninvited, invited, err := s.Waiting(ctx, by)
	if err != nil {
		return nil, 0, err
	}
	waiting := map[string]bool{}
	for _, name := range append(uninvited, invited...) {
		waiting[name] = true
	}
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !waiting[name] })
	list, err := s.Invite(ctx, by, names[:min(len(names), limit)]...)
	return list, len(names) - len(list), err
}
