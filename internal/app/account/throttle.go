package account

import (
	"cmp"
	"context"
	"net/netip"
	"time"

	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// limits count tries of a password. They go by the name as typed, so they act the same whether an account has it or not.
// A try that they refuse does not count, so a wait never grows.
type limits struct {
	// pair stops guessing at one name from one address, address stops trying many names, and name stops guessing
	// from many addresses.
	pair, address, name registry.Limit
	// successes counts right passwords, as the others do wrong ones: each costs a hash and a line in the system log.
	// It is tied to no user, or a change of password would clear it.
	successes registry.Limit
}

func limitsFor(name string, from netip.Addr, user *registry.User) limits {
	l := limits{
		pair:    registry.Limit{Key: "login " + network(from) + " " + registry.NameKey(name), Burst: 10, Every: 30 * time.Second},
		address: registry.Limit{Key: "login from " + network(from), Burst: 200, Every: time.Second},
		name:    registry.Limit{Key: "login as " + registry.NameKey(name), Burst: 50, Every: time.Minute},
	}
	l.successes = registry.Limit{Key: "logged in " + network(from) + " " + registry.NameKey(name), Burst: 30, Every: 5 * time.Second}
	if user != nil {
		l.pair.UserID, l.name.UserID = user.ID, user.ID
	}
	return l
}

// network gives what counts as one address. With IPv6, one subscriber has a whole /64.
func network(address netip.Addr) string {
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return address.String()
}

func (s *Service) checkLimits(ctx context.Context, limits ...registry.Limit) error {
	wait, err := s.Registry.Wait(ctx, limits...)
	if err == nil && wait > 0 {
		return problem.TooMany(wait)
	}
	return err
}

// verify gives the account that a name and a password belong to.
func (s *Service) verify(ctx context.Context, name, secret string, from netip.Addr) (*registry.User, error) {
	user, err := s.Registry.User(ctx, name)
	if err != nil && !problem.Is(err, problem.NotFound) {
		return nil, err
	}
	var hash string
	if user != nil {
		hash = user.PasswordHash
	}
	var elsewhere func(context.Context) (bool, error)
	verified := user
	if hash == "" && s.Upstream != nil {
		elsewhere = func(ctx context.Context) (_ bool, err error) {
			verified, err = s.Upstream(ctx, name, secret)
			return verified != nil, err
		}
	}
	if err := s.try(ctx, name, from, user, func(matches password.Checker) bool { return matches(hash, secret) }, elsewhere); err != nil {
		return nil, err
	}
	return verified, nil
}

// Prove throttles and logs a check of a name's password that happens elsewhere, exactly as it would a login. It gives
// ErrWrong if check says false.
func (s *Service) Prove(ctx context.Context, name string, from netip.Addr, check func(context.Context) (bool, error)) error {
	user, err := s.Registry.User(ctx, name)
	if err != nil && !problem.Is(err, problem.NotFound) {
		return err
	}
	return s.try(ctx, name, from, user, func(password.Checker) bool { return false }, check)
}

// try checks a password here and, failing that, elsewhere if that is set. The try is counted within the turn at
// hashing, and before asking elsewhere, so guesses that come all at once are counted as if they came in a row.
func (s *Service) try(ctx context.Context, name string, from netip.Addr, user *registry.User,
	here func(password.Checker) bool, elsewhere func(context.Context) (bool, error),
) error {
	l := limitsFor(name, from, user)
	if err := s.checkLimits(ctx, l.pair, l.address, l.successes); err != nil {
		return err
	}
	var right, barred bool
	refusal := ErrWrong
	err := password.WithChecker(ctx, func(matches password.Checker) error {
		if err := s.checkLimits(ctx, l.pair, l.address, l.successes); err != nil {
			return err
		}
		wait, err := s.Registry.Wait(ctx, l.name)
		if err != nil {
			return err
		}
		counted := []registry.Limit{l.pair, l.address, l.name}
		if wait > 0 {
			// Others must not be able to keep a user out, so the right password still works from an address that
			// the user has logged in from. A wrong one looks the same from there as from anywhere.
			known, err := s.Registry.KnownAddress(ctx, l.name.UserID, network(from))
			if err != nil {
				return err
			}
			barred, refusal, counted = !known, problem.TooMany(wait), counted[:2]
		}
		if right = here(matches) && !barred; right {
			counted = []registry.Limit{l.successes}
		}
		// A client that hangs up has still had its guess.
		counting, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
		defer cancel()
		return s.Registry.Spend(counting, counted...)
	})
	if err != nil || right {
		return err
	}
	if elsewhere != nil && !barred {
		if right, err := elsewhere(ctx); err != nil {
			return err
		} else if right {
			return cmp.Or(s.Registry.Forgive(ctx, l.pair), s.Registry.Spend(ctx, l.successes))
		}
	}
	message := "A login as %s was refused: wrong name or password."
	if barred || s.checkLimits(ctx, l.pair, l.address) != nil {
		message = "A login as %s was refused, and further tries are slowed down."
	}
	return cmp.Or(s.note(ctx, registry.LevelWarn, user, message), refusal)
}
