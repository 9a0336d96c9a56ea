package registry

import (
	"cmp"
	"context"
	"net/mail"
	"time"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// Role says what a user may do.
type Role string

// The roles.
const (
	Proband  Role = "proband"
	Analyzer Role = "analyzer"
	Admin    Role = "admin"
)

// Staff reports whether the role is analyzer or administrator.
func (r Role) Staff() bool { return r == Analyzer || r == Admin }

// User is an account.
type User struct {
	ID int64
	// Name is unique whatever its letter case, and cannot be changed.
	Name   string
	Role   Role
	Active bool
	// Email and Phone are for staff only.
	Email, Phone string
	// Origin is empty for an account made by an administrator. Otherwise it names what made it, such as a directory.
	Origin string
	// PasswordHash is empty for an account that has no password here.
	PasswordHash string `json:"-"`
	// Pseudonym is all that the other stores know of a wearer. It is never shown.
	Pseudonym string `json:"-"`

	Created, LastLogin, PreviousLogin time.Time
	// PasswordReset is when someone other than the user last set the password.
	PasswordReset time.Time
	// Restored is when a wearer's data came back from the backup of RestoredFrom, unless they have erased it since.
	Restored, RestoredFrom time.Time
	// Reports rises whenever the wearer's app has written to the analytics store. It comes with every session, and
	// so tells each API instance at no cost that what it has cached of them is out of date.
	Reports int64
}

func (u *User) columns() []any {
	return []any{
		&u.ID, &u.Name, &u.Role, &u.Active, &u.Email, &u.Phone, &u.Origin, &u.PasswordHash, &u.Pseudonym,
		&u.Created, &u.LastLogin, &u.PreviousLogin, &u.PasswordReset, &u.Reports, &u.Restored, &u.RestoredFrom,
	}
}

// NameKey gives the form in which user names are compared.
func NameKey(name string) string { return cases.Fold().String(norm.NFKC.String(name)) }

func (u *User) check() error {
	if u.Role != Proband && !u.Role.Staff() {
		return problem.Field("role", "The role must be proband, analyzer or admin.")
	}
	if u.Role == Proband && (u.Email != "" || u.Phone != "") {
		return problem.Field("email", "A proband has a user name and a password only, and no e-mail address or phone number.")
	}
	if u.Email != "" {
		if address, err := mail.ParseAddress(u.Email); err != nil || address.Address != u.Email {
			return problem.Field("email", "The e-mail address must look like name@example.org.")
		}
	}
	return cmp.Or(CheckName("username", u.Name), CheckLine("email", u.Email), CheckLine("phone", u.Phone))
}

// Users lists all accounts by name.
func (r *Registry) Users(ctx context.Context) ([]User, error) {
	return Select(ctx, r, (*User).columns, query("users"))
}

// User finds an account by its name, in any letter case.
func (r *Registry) User(ctx context.Context, name string) (*User, error) {
	return Get(ctx, r, "user", (*User).columns, query("userByName"), NameKey(name))
}

// UserByID finds an account by its id.
func (r *Registry) UserByID(ctx context.Context, id int64) (*User, error) {
	return Get(ctx, r, "user", (*User).columns, query("userByID"), id)
}

// CreateUser adds an active account with u's name, role, contact details, origin and password hash.
func (r *Registry) CreateUser(ctx context.Context, u User) (*User, error) {
	return Updated(ctx, r, func(ctx context.Context) (*User, error) {
		if err := cmp.Or(u.check(), r.checkRoleOpen(ctx, u.Role)); err != nil {
			return nil, err
		}
		_, err := r.User(ctx, u.Name)
		if err := absent(err, "The user name %q is taken.", u.Name); err != nil {
			return nil, err
		}
		id, err := r.NextID(ctx, "users")
		if err != nil {
			return nil, err
		}
		err = r.Exec(ctx, query("insertUser"),
			id, u.Name, NameKey(u.Name), string(u.Role), u.Email, u.Phone, u.Origin, u.PasswordHash, newPseudonym(), r.now())
		if err != nil {
			return nil, err
		}
		return r.UserByID(ctx, id)
	})
}

func (r *Registry) checkRoleOpen(ctx context.Context, role Role) error {
	if role != Analyzer {
		return nil
	}
	installation, err := r.Installation(ctx)
	if err == nil && !installation.AnalyzersEnabled {
		return problem.Field("role", "Adding analyzers is switched off in this installation.")
	}
	return err
}

// EditUser lets edit change an account's role, contact details and whether it is active. Deactivating it revokes
// its tokens and frees its devices.
func (r *Registry) EditUser(ctx context.Context, id int64, edit func(*User)) (*User, error) {
	return Updated(ctx, r, func(ctx context.Context) (*User, error) {
		old, err := r.UserByID(ctx, id)
		if err != nil {
			return nil, err
		}
		u := *old
		edit(&u)
		if err := r.checkEdit(ctx, old, &u); err != nil {
			return nil, err
		}
		if err := r.Exec(ctx, query("updateUser"), id, string(u.Role), u.Active, u.Email, u.Phone); err != nil {
			return nil, err
		}
		if old.Active && !u.Active {
			if err := cmp.Or(r.Exec(ctx, query("revokeTokens"), id), r.endClaims(ctx, "endClaimsOfUser", id)); err != nil {
				return nil, err
			}
		}
		return r.UserByID(ctx, id)
	})
}

func (r *Registry) checkEdit(ctx context.Context, old, u *User) error {
	if u.Name != old.Name {
		return problem.Field("username", "A user name cannot be changed.")
	}
	if err := u.check(); err != nil {
		return err
	}
	if !u.Active || u.Role != Admin {
		if err := r.checkNotLastAdmin(ctx, old); err != nil {
			return err
		}
	}
	if u.Role == old.Role {
		return nil
	}
	// A wearer who became staff could no longer reach their data, nor erase it.
	if u.Role.Staff() != old.Role.Staff() {
		return problem.Field("role", "A proband cannot become staff, nor staff a proband. Add a second account instead.")
	}
	return r.checkRoleOpen(ctx, u.Role)
}

func (r *Registry) checkNotLastAdmin(ctx context.Context, u *User) error {
	if u.Role != Admin || !u.Active {
		return nil
	}
	others, err := r.Number(ctx, query("countOtherAdmins"), u.ID)
	if err == nil && others == 0 {
		return problem.New(problem.Conflict, "%q is the last administrator. Add another one first.", u.Name)
	}
	return err
}

// SetPassword stores a new password hash and revokes all of the user's tokens.
func (r *Registry) SetPassword(ctx context.Context, id int64, hash string) error {
	return r.Update(ctx, func(ctx context.Context) error {
		return cmp.Or(
			r.Exec(ctx, query("setPassword"), id, hash),
			r.Exec(ctx, query("revokeTokens"), id),
			r.Exec(ctx, query("clearThrottles"), id),
		)
	})
}

// ResetPassword is SetPassword by someone other than the user, who will be told.
func (r *Registry) ResetPassword(ctx context.Context, id int64, hash string) error {
	return r.Update(ctx, func(ctx context.Context) error {
		return cmp.Or(r.SetPassword(ctx, id, hash), r.Exec(ctx, query("markPasswordReset"), id, r.now()))
	})
}

// CountReport raises a user's Reports.
func (r *Registry) CountReport(ctx context.Context, id int64) error {
	return r.Exec(ctx, query("countReport"), id)
}

// DeleteUser removes an account. A wearer is erased first, since readings may still be on their way.
// Uploads can be gigabytes, so they are only put out of reach, and Tidy removes them.
func (r *Registry) DeleteUser(ctx context.Context, id int64) error {
	return r.Update(ctx, func(ctx context.Context) error {
		u, err := r.UserByID(ctx, id)
		if err != nil {
			return err
		}
		if err := r.checkNotLastAdmin(ctx, u); err != nil {
			return err
		}
		if u.Role == Proband {
			if err := r.Erase(ctx, id); err != nil {
				return err
			}
		}
		if samples, err := r.Number(ctx, query("countSamplesOf"), id); err != nil {
			return err
		} else if samples > 0 {
			return r.execAll(ctx, query("leaveRemains"), id)
		}
		return r.Exec(ctx, query("deleteUser"), id)
	})
}
