package registry

import (
	"context"
	"math"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

// declineMemory is the quiet time that ends a row of declines. It is shorter than the rest between two shifts, so
// each shift starts afresh.
const declineMemory = 8 * time.Hour

// AmountNames has the word for each Amount of alerts.
var AmountNames = map[int8]string{rules.FewerAlerts: "fewer", 0: "usual", rules.MoreAlerts: "more"}

// Alerts returns how many alerts a wearer wants, their pause, and their last row of declines.
func (r *Registry) Alerts(ctx context.Context, userID int64) (detection.Alerts, error) {
	w, err := r.wishes(ctx, userID)
	return w.alerts, err
}

// EditAlerts lets edit change a wearer's alerts, and queues the result for the detector.
func (r *Registry) EditAlerts(ctx context.Context, userID int64, edit func(*detection.Alerts)) (detection.Alerts, error) {
	w, err := r.editWishes(ctx, userID, func(w *wishes) { edit(&w.alerts) })
	return w.alerts, err
}

// DeclineOffer adds the offer that was made at a time to the wearer's row of declines. It does nothing if that offer or
// a later one has been answered, or if the offer is older than the memory of declines.
func (r *Registry) DeclineOffer(ctx context.Context, user *User, offered time.Time) error {
	return r.answerOffer(ctx, "declineOffer", user, offered, func(a *detection.Alerts) {
		now := r.now()
		if now.Sub(time.Unix(a.DeclinedAt, 0)) >= declineMemory {
			a.Declines = 0
		}
		a.Declines, a.DeclinedAt = min(a.Declines, math.MaxUint8-1)+1, now.Unix()
	})
}

// TakeOffer ends the wearer's row of declines, unless they have answered an offer that was made after offered.
func (r *Registry) TakeOffer(ctx context.Context, user *User, offered time.Time) error {
	return r.answerOffer(ctx, "takeOffer", user, offered, func(a *detection.Alerts) { a.Declines, a.DeclinedAt = 0, 0 })
}

// answerOffer applies edit if the statement accepts the answer. The statement also checks the pseudonym, so an answer
// that an erasure has overtaken leaves no trace.
func (r *Registry) answerOffer(ctx context.Context, statement string, user *User, offered time.Time, edit func(*detection.Alerts)) error {
	if r.now().Sub(offered) >= declineMemory {
		return nil
	}
	return r.Update(ctx, func(ctx context.Context) error {
		accepted, err := r.Affect(ctx, query(statement), user.ID, user.Pseudonym, offered)
		if err == nil && accepted > 0 {
			_, err = r.EditAlerts(ctx, user.ID, edit)
		}
		return err
	})
}
