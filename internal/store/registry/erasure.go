package registry

import (
	"context"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// Erase leaves nothing of a wearer in the registry but their account and its tokens. The account gets a new
// pseudonym, which makes every read blind to the old data at once, and the old one is queued for the detector and
// for purging. Their devices are given back, and the one that stood for their strap is deleted.
func (r *Registry) Erase(ctx context.Context, userID int64) error {
	err := r.Update(ctx, func(ctx context.Context) error {
		user, err := r.UserByID(ctx, userID)
		if err != nil {
			return err
		}
		claims, err := r.ClaimsOfUser(ctx, userID)
		if err != nil {
			return err
		}
		if err := r.fence(ctx, claims); err != nil {
			return err
		}
		if err := r.execAll(ctx, query("erase"), userID); err != nil {
			return err
		}
		// Nobody could claim it again, since its identifier comes from the pseudonym.
		if err := r.DeleteDevice(ctx, StrapOf(user)); err != nil && !problem.Is(err, problem.NotFound) {
			return err
		}
		if err := r.Exec(ctx, query("renewPseudonym"), userID, newPseudonym()); err != nil {
			return err
		}
		if err := r.Exec(ctx, query("insertPurge"), user.Pseudonym, r.now()); err != nil {
			return err
		}
		_, err = r.queue(ctx, "insertEvent", EventErasure, user.Pseudonym, 0)
		return err
	})
	if err != nil {
		return err
	}
	// The erasure has happened whatever this gives, and Tidy scrubs again.
	_ = r.scrub(ctx)
	return nil
}

// Purge is the job of removing an erased pseudonym from the other stores.
type Purge struct {
	Pseudonym string
	// LastSwept is zero before the first sweep.
	Requested, LastSwept time.Time
}

// Purges lists the open jobs, oldest first.
func (r *Registry) Purges(ctx context.Context) ([]Purge, error) {
	return Select(ctx, r, func(p *Purge) []any { return []any{&p.Pseudonym, &p.Requested, &p.LastSwept} }, query("purges"))
}

// Erased lists the pseudonyms of the open jobs.
func (r *Registry) Erased(ctx context.Context) ([]string, error) {
	purges, err := r.Purges(ctx)
	var pseudonyms []string
	for _, p := range purges {
		pseudonyms = append(pseudonyms, p.Pseudonym)
	}
	return pseudonyms, err
}

// MarkSwept notes a sweep for these pseudonyms.
func (r *Registry) MarkSwept(ctx context.Context, pseudonyms []string, at time.Time) error {
	return r.execEach(ctx, query("markSwept"), len(pseudonyms), func(i int) []any { return []any{pseudonyms[i], at} })
}

// FinishPurge ends a job, and with it the last mention of its pseudonym.
func (r *Registry) FinishPurge(ctx context.Context, pseudonym string) error {
	if err := r.Update(ctx, func(ctx context.Context) error { return r.reroute(ctx, "finishPurge", pseudonym) }); err != nil {
		return err
	}
	return r.scrub(ctx)
}
