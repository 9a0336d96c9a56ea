package registry

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/base/problem"
)

// An invitation is kept among its user's tokens, so whatever revokes those ends it too: a new password, a deactivation,
// or time. Its hash has a prefix, which keeps Session from finding it.
const issuerInvitation = "invitation"

// InvitationLifetime is how long an invitation can be used.
const InvitationLifetime = 30 * 24 * time.Hour

// Invitation lets whoever has its code choose an account's first password.
type Invitation struct {
	User, Code string
	Role       Role
	Expires    time.Time
}

// Invitable reports whether the account waits for its first password. Any other may hold data, to which an invitation
// would give an administrator access without the notice of a reset.
func (u *User) Invitable() bool { return u.Active && u.PasswordHash == "" && u.Origin == "" }

// invitationHash forgives letter case, blanks and hyphens, and digits typed for the letters that they resemble.
func invitationHash(code string) string {
	return issuerInvitation + " " + HashSecret(asTyped.Replace(strings.ToLower(code)))
}

var asTyped = strings.NewReplacer("-", "", " ", "", "0", "o", "1", "l")

// Invite makes an invitation, which replaces the user's earlier one.
func (r *Registry) Invite(ctx context.Context, userID int64) (*Invitation, error) {
	return Updated(ctx, r, func(ctx context.Context) (*Invitation, error) {
		u, err1 := r.UserByID(ctx, userID)
		id, err2 := r.NextID(ctx, "tokens")
		if err := cmp.Or(err1, err2); err != nil {
			return nil, err
		} else if !u.Invitable() {
			return nil, problem.New(problem.Conflict, "%q cannot be invited, since the account is inactive or has a way to log in already.", u.Name)
		}
		i := &Invitation{User: u.Name, Role: u.Role, Code: password.Generate(), Expires: r.now().Add(InvitationLifetime)}
		return i, cmp.Or(
			r.Exec(ctx, query("revokeTokens"), userID),
			r.Exec(ctx, query("insertToken"), invitationHash(i.Code), id, userID, issuerInvitation, r.now(), i.Expires),
		)
	})
}

// Invitee finds the user of an invitation that is still valid.
func (r *Registry) Invitee(ctx context.Context, code string) (*User, error) {
	session, err := Get(ctx, r, "invitation", (*Session).columns, query("session"), invitationHash(code), r.now())
	if err != nil {
		return nil, err
	}
	return &session.User, nil
}

// Invited returns the ids of the users who have a valid invitation.
func (r *Registry) Invited(ctx context.Context) ([]int64, error) {
	return Select(ctx, r, Column[int64], query("invited"), issuerInvitation, r.now())
}
