// Package account owns how people prove who they are: logging in with its throttling, logging out, and changing one's
// own password. The JSON API and the web UI both go through it.
package account

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// Timeout is how long a caller should allow for anything that hashes a password, which may have to wait its turn.
const Timeout = 20 * time.Second

// IssuerLogin is the issuer of the tokens that a login gives.
const IssuerLogin = "login"

// OriginDirectory is the origin of the accounts that the employer's directory has vouched for.
const OriginDirectory = "directory"

// The refusals of a login. All but ErrWrong come only after the right password.
var (
	ErrWrong    = problem.New(problem.Invalid, "The user name or password is incorrect.")
	ErrInactive = problem.New(problem.Forbidden, "This account is inactive. Ask an administrator.")
	ErrUseApp   = problem.New(problem.Forbidden, "Probands use the app, and cannot log in here.")
)

// Service logs people in. It keeps no state, so any number of processes can do so.
type Service struct {
	Registry *registry.Registry
	Log      zerolog.Logger
	// Upstream, if set, is asked about a name that has no password here. It gives the account, which it may have to
	// create or bring up to date, or nil if the name or the password is wrong.
	Upstream func(ctx context.Context, name, password string) (*registry.User, error)
}

// Attempt is a try to log in.
type Attempt struct {
	Name, Password string
	// From is the client's address.
	From netip.Addr
	// StaffOnly refuses wearers, as the web UI must.
	StaffOnly bool
	// Lifetime is the installation's if 0.
	Lifetime time.Duration
}

// Login is a new session with its secret, which Registry.Session finds again.
type Login struct {
	registry.Session
	Secret string
}

// Login checks a name and a password, and issues a token.
func (s *Service) Login(ctx context.Context, a Attempt) (*Login, error) {
	switch {
	case a.Name == "":
		return nil, problem.Field("username", "The user name is required.")
	case a.Password == "":
		return nil, problem.Field("password", "The password is required.")
	}
	user, err := s.verify(ctx, a.Name, a.Password, a.From)
	if err != nil {
		return nil, err
	}
	if a.StaffOnly && !user.Role.Staff() {
		return nil, cmp.Or(s.note(ctx, registry.LevelWarn, user, "A login as %s was refused: probands use the app."), ErrUseApp)
	}
	if !user.Active {
		return nil, cmp.Or(s.note(ctx, registry.LevelWarn, user, "A login as %s was refused: the account is inactive."), ErrInactive)
	}
	return registry.Updated(ctx, s.Registry, func(ctx context.Context) (*Login, error) {
		err := cmp.Or(
			s.checkUnchanged(ctx, user),
			s.Registry.RecordLogin(ctx, user.ID, network(a.From)),
			s.Registry.Forgive(ctx, limitsFor(a.Name, a.From, user).pair),
			s.note(ctx, registry.LevelInfo, user, "User %s logged in."),
		)
		if err != nil {
			return nil, err
		}
		return s.issue(ctx, user.ID, a.Lifetime)
	})
}

// checkUnchanged keeps a password that was checked just before a reset or a deactivation from outliving it.
func (s *Service) checkUnchanged(ctx context.Context, checked *registry.User) error {
	current, err := s.Registry.UserByID(ctx, checked.ID)
	if problem.Is(err, problem.NotFound) || err == nil && (!current.Active || current.PasswordHash != checked.PasswordHash) {
		return ErrWrong
	}
	return err
}

func (s *Service) issue(ctx context.Context, userID int64, lifetime time.Duration) (*Login, error) {
	installation, err := s.Registry.Installation(ctx)
	if err != nil {
		return nil, err
	}
	user, err := s.Registry.UserByID(ctx, userID)
	if err != nil {
		return nil, err
	}
	lifetime = cmp.Or(lifetime, time.Duration(installation.TokenLifetimeHours)*time.Hour)
	secret, token, err := s.Registry.IssueToken(ctx, userID, IssuerLogin, lifetime)
	return &Login{Session: registry.Session{User: *user, Token: token}, Secret: secret}, err
}

// Logout revokes one of a user's tokens.
func (s *Service) Logout(ctx context.Context, user *registry.User, tokenID int64) error {
	return s.Registry.Update(ctx, func(ctx context.Context) error {
		return cmp.Or(s.Registry.RevokeToken(ctx, user.ID, tokenID), s.note(ctx, registry.LevelInfo, user, "User %s logged out."))
	})
}

// ChangePassword sets a user's own password. It revokes all their tokens, and gives a new one. A wrong old password
// counts as a failed login. A problem names the field OldPassword or NewPassword.
func (s *Service) ChangePassword(ctx context.Context, user *registry.User, oldPassword, newPassword string, from netip.Addr) (*Login, error) {
	if user.PasswordHash == "" {
		return nil, problem.New(problem.Conflict, "This account has no password here. Change it where you sign in.")
	}
	checked, err := s.verify(ctx, user.Name, oldPassword, from)
	if problem.Is(err, problem.Invalid) {
		return nil, problem.Field("OldPassword", "The current password is incorrect.")
	} else if err != nil {
		return nil, err
	}
	hash, err := password.Hash(ctx, newPassword)
	if problem.Is(err, problem.Invalid) {
		return nil, problem.Field("NewPassword", "%v", err)
	} else if err != nil {
		return nil, err
	}
	return registry.Updated(ctx, s.Registry, func(ctx context.Context) (*Login, error) {
		err := cmp.Or(
			s.checkUnchanged(ctx, checked),
			s.Registry.SetPassword(ctx, user.ID, hash),
			s.note(ctx, registry.LevelInfo, user, "User %s changed their password."),
		)
		if err != nil {
			return nil, err
		}
		return s.issue(ctx, user.ID, 0)
	})
}

// note writes to the system log, with the user's name in the place of %s. The process's log gets no wearer's name,
// since no erasure reaches it. A name that is no user's is logged nowhere: it is often a password in the wrong field.
func (s *Service) note(ctx context.Context, level registry.Level, user *registry.User, format string) error {
	entry := registry.Entry{Level: level, Message: fmt.Sprintf(format, "an unknown user")}
	if user != nil {
		entry.About, entry.Message = user.ID, fmt.Sprintf(format, `"`+user.Name+`"`)
	}
	event := s.Log.Debug()
	if level >= registry.LevelWarn {
		event = s.Log.Warn()
	}
	if user != nil && !user.Role.Staff() {
		event.Msgf(format, "(a proband)")
	} else {
		event.Msg(entry.Message)
	}
	_, err := s.Registry.AddEntry(ctx, entry)
	return err
}
