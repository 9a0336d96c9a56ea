package registry

import (
	"context"
	"strconv"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// addressMemory is how long an address stays known after a login from it.
const addressMemory = 30 * 24 * time.Hour

// Limit is a rate that all processes share: Burst tries at once, then one for each Every that passes.
type Limit struct {
	// Key says what is counted. Only its hash is stored.
	Key   string
	Burst int
	Every time.Duration
	// UserID, if set, ties the count to a user, whose erasure or new password clears it.
	UserID int64
}

// rested gives the time at which a limit has its whole burst again.
func (r *Registry) rested(ctx context.Context, limit Limit, now time.Time) (time.Time, error) {
	micros, err := r.Number(ctx, query("throttle"), HashSecret(limit.Key))
	return time.UnixMicro(max(micros, now.UnixMicro())), err
}

// Wait says how long it is until all the limits allow a try, or 0 if they do now.
func (r *Registry) Wait(ctx context.Context, limits ...Limit) (time.Duration, error) {
	var wait time.Duration
	now := r.now()
	for _, limit := range limits {
		rested, err := r.rested(ctx, limit, now)
		if err != nil {
			return 0, err
		}
		wait = max(wait, rested.Sub(now)-time.Duration(limit.Burst-1)*limit.Every)
	}
	return wait, nil
}

// Spend counts a try against each limit.
func (r *Registry) Spend(ctx context.Context, limits ...Limit) error {
	return r.Update(ctx, func(ctx context.Context) error {
		for _, limit := range limits {
			rested, err := r.rested(ctx, limit, r.now())
			if err != nil {
				return err
			}
			err = r.Exec(ctx, query("spendThrottle"), HashSecret(limit.Key), reference(limit.UserID), rested.Add(limit.Every))
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Forgive gives a limit its whole burst again.
func (r *Registry) Forgive(ctx context.Context, limit Limit) error {
	return r.Exec(ctx, query("clearThrottle"), HashSecret(limit.Key))
}

// KnownAddress reports whether a user has logged in from an address in the last 30 days.
func (r *Registry) KnownAddress(ctx context.Context, userID int64, address string) (bool, error) {
	n, err := r.Number(ctx, query("knownAddress"), userID, addressHash(userID, address), r.now())
	return n > 0, err
}

func addressHash(userID int64, address string) string {
	return HashSecret(strconv.FormatInt(userID, 10) + " " + address)
}

// Take counts a try against a limit, or refuses it as problem.Throttled.
func (r *Registry) Take(ctx context.Context, limit Limit) error {
	check := func(ctx context.Context) error {
		wait, err := r.Wait(ctx, limit)
		if err == nil && wait > 0 {
			return problem.TooMany(wait)
		}
		return err
	}
	// The first check keeps a flood of refused tries away from the writers' queue.
	if err := check(ctx); err != nil {
		return err
	}
	return r.Update(ctx, func(ctx context.Context) error {
		if err := check(ctx); err != nil {
			return err
		}
		return r.Spend(ctx, limit)
	})
}
