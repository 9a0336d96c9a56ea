// Package admin owns what staff can do to an installation: each operation with the role that it needs, the rules that
// span both stores, and its entry in the system log, written in the same transaction. The JSON API, the web UI and the
// command line all go through it. Plain lists are read from the registry directly.
package admin

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/time/rate"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// Config is what a Service works on. The operations on users, other than deleting one, need only the Registry.
type Config struct {
	Registry *registry.Registry
	Store    *analytics.Store
	Log      zerolog.Logger
	// Health and Lag are optional, and feed Status.
	Health func(ctx context.Context) []ComponentHealth
	Lag    func(ctx context.Context) (readings, samples int64, err error)
	// Delay is optional, and feeds Troubles.
	Delay func() time.Duration
	// Archive is optional, and feeds AwaitArchive.
	Archive func(ctx context.Context) error
}

// Service carries out the operations. Each takes the user who asks for it as by. A refusal is a problem.Error.
type Service struct {
	Config
	// An outage or a bug on a busy route must not flood the logs.
	faults, outages *rate.Limiter
}

// New gives a service.
func New(config Config) *Service {
	return &Service{Config: config, faults: rate.NewLimiter(1, 20), outages: rate.NewLimiter(rate.Every(time.Minute), 1)}
}

// Change says what an operation did, as the end of a sentence that starts with who did it.
type Change struct {
	// Text is such as `added the gateway "cab-12"`. If it is about a User, %s stands for them.
	Text string
	User *registry.User
}

// Audited runs f in a transaction that also logs its change. It checks no role.
func (s *Service) Audited(ctx context.Context, by *registry.User, f func(ctx context.Context) (Change, error)) error {
	var entry registry.Entry
	err := s.Registry.Update(ctx, func(ctx context.Context) error {
		change, err := f(ctx)
		if err != nil {
			return err
		}
		sentence := func(whom string) string {
			if change.User == nil {
				return fmt.Sprintf("%s %s.", by.Name, change.Text)
			}
			return fmt.Sprintf("%s %s.", by.Name, strings.Replace(change.Text, "%s", whom, 1))
		}
		entry = registry.Entry{Level: registry.LevelInfo, Message: sentence("")}
		if u := change.User; u != nil {
			entry.Message = sentence(fmt.Sprintf("the %s %q", u.Role, u.Name))
			if u.Role == registry.Proband {
				entry.About, entry.Anonymous = u.ID, sentence("a proband")
			}
		}
		_, err = s.Registry.AddEntry(ctx, entry)
		return err
	})
	if err == nil && entry.Anonymous != "" {
		// No erasure reaches the process's log, so it gets no wearer's name.
		s.Log.Info().Msg(entry.Anonymous)
	} else if err == nil {
		s.Log.Info().Msg(entry.Message)
	}
	return err
}

// administer is Audited for what only an administrator may do. f gives the operation's result and the change.
func administer[T any](ctx context.Context, s *Service, by *registry.User, f func(ctx context.Context) (T, Change, error)) (T, error) {
	var result, none T
	if err := needAdmin(by); err != nil {
		return none, err
	}
	err := s.Audited(ctx, by, func(ctx context.Context) (change Change, err error) {
		result, change, err = f(ctx)
		return change, err
	})
	if err != nil {
		return none, err
	}
	return result, nil
}

// remove is administer for an operation without a result.
func (s *Service) remove(ctx context.Context, by *registry.User, change Change, f func(ctx context.Context) error) error {
	_, err := administer(ctx, s, by, func(ctx context.Context) (struct{}, Change, error) { return struct{}{}, change, f(ctx) })
	return err
}

func did(format string, args ...any) Change { return Change{Text: fmt.Sprintf(format, args...)} }

func needAdmin(by *registry.User) error {
	if by.Role != registry.Admin {
		return problem.New(problem.Forbidden, "This is only for administrators.")
	}
	return nil
}

func needStaff(by *registry.User) error {
	if !by.Role.Staff() {
		return problem.New(problem.Forbidden, "This is only for analyzers and administrators.")
	}
	return nil
}

// differences collects what an edit changed, for its log entry.
type differences []string

func (d *differences) note(field string, before, after any) {
	if before != after {
		*d = append(*d, fmt.Sprintf("%s %#v to %#v", field, before, after))
	}
}

// mention is note for a value that does not belong in a log.
func (d *differences) mention(field string, before, after any) {
	if before != after {
		*d = append(*d, field)
	}
}

func (d differences) String() string {
	if len(d) == 0 {
		return "no change"
	}
	return strings.Join(d, ", ")
}

// StoreError turns an error of the analytics store into a problem, unless it is a fault of the service.
func StoreError(err error) error {
	switch {
	case errors.Is(err, analytics.ErrUnknownIntervention):
		return problem.New(problem.NotFound, "There is no such intervention.")
	case errors.Is(err, analytics.ErrInvalid):
		text := strings.TrimPrefix(err.Error(), analytics.ErrInvalid.Error()+": ")
		return problem.New(problem.Invalid, "%s%s.", strings.ToUpper(text[:1]), text[1:])
	case errors.Is(err, analytics.ErrUnavailable), errors.Is(err, context.DeadlineExceeded):
		return problem.Away("analytics store", err)
	}
	return err
}

// Fault records an error that is not the caller's in both logs, and gives a reference to show in its place. where
// names the route or page, and must hold nothing that the caller sent.
func (s *Service) Fault(ctx context.Context, where string, err error) (reference string) {
	limiter := s.faults
	if problem.Is(err, problem.Unavailable) {
		limiter = s.outages
	}
	if !limiter.Allow() {
		return "See the latest errors in the system log."
	}
	code := rand.Text()[:10]
	s.Log.Error().Err(err).Str("route", where).Str("reference", code).Msg("request failed")
	// The registry may be what failed, and the answer should not wait long for it.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if s.Registry.Log(ctx, registry.LevelError, fmt.Sprintf("Error %s in %s: %v", code, where, err)) != nil {
		return fmt.Sprintf("See error %s in the service's own log.", code)
	}
	return fmt.Sprintf("See error %s in the system log.", code)
}
