package registry

import (
	"cmp"
	"context"
	"time"
)

// PushTarget is a browser's address at its push service, with the keys for its messages in base64url.
type PushTarget struct{ Endpoint, P256dh, Auth string }

// PushTold is what a phone has been sent.
type PushTold struct {
	// Offer is the time of the last offer.
	Offer time.Time
	// Stop is about the present stop of monitoring, and Logout about the end of the login.
	Stop, Logout bool
}

// PushSubscription is a login's wish for Web Push. IDs rise in commit order.
type PushSubscription struct {
	ID   int64
	User User
	PushTarget
	// Expires is the end of the login.
	Created, Expires time.Time
	Told             PushTold
}

func (s *PushSubscription) columns() []any {
	return append(s.User.columns(), &s.ID, &s.Endpoint, &s.P256dh, &s.Auth, &s.Created, &s.Expires, &s.Told.Offer, &s.Told.Stop, &s.Told.Logout)
}

// SubscribePush replaces the subscription of a login, and any other with that endpoint, since a browser has one user
// at a time. Repeating it changes nothing. Past maxPhones, the wearer's oldest goes.
func (r *Registry) SubscribePush(ctx context.Context, login Session, to PushTarget) error {
	return r.Update(ctx, func(ctx context.Context) error {
		same, err := r.Number(ctx, query("samePushSubscription"), login.Token.ID, to.Endpoint, to.P256dh, to.Auth)
		if err != nil || same > 0 {
			return err
		}
		id, err := r.NextID(ctx, "push_subscriptions")
		return cmp.Or(err,
			r.Exec(ctx, query("replacePushSubscription"), login.Token.ID, to.Endpoint),
			r.Exec(ctx, query("insertPushSubscription"), login.Token.ID, login.User.Pseudonym, id, to.Endpoint, to.P256dh, to.Auth, r.now()),
			r.Exec(ctx, query("trimPushSubscriptions"), login.User.ID, maxPhones),
		)
	})
}

// UnsubscribePush ends the subscription of a login, if it has one.
func (r *Registry) UnsubscribePush(ctx context.Context, tokenID int64) error {
	return r.Exec(ctx, query("unsubscribePush"), tokenID)
}

// DeletePushSubscription ends a subscription, if it is still there.
func (r *Registry) DeletePushSubscription(ctx context.Context, id int64) error {
	return r.Exec(ctx, query("deletePushSubscription"), id)
}

// PushSubscription finds a subscription whose login is valid.
func (r *Registry) PushSubscription(ctx context.Context, id int64) (*PushSubscription, error) {
	return Get(ctx, r, "subscription", (*PushSubscription).columns, query("pushSubscription"), r.now(), id)
}

// PushSubscriptionsAfter lists the valid subscriptions that are newer than the one with an id, oldest first.
func (r *Registry) PushSubscriptionsAfter(ctx context.Context, id int64) ([]PushSubscription, error) {
	return Select(ctx, r, (*PushSubscription).columns, query("pushSubscriptionsAfter"), r.now(), id)
}

// PushSubscriptionsOf lists a wearer's valid subscriptions, oldest first.
func (r *Registry) PushSubscriptionsOf(ctx context.Context, userID int64) ([]PushSubscription, error) {
	return Select(ctx, r, (*PushSubscription).columns, query("pushSubscriptionsOf"), r.now(), userID)
}

// NotePushed stores what a phone has been sent.
func (r *Registry) NotePushed(ctx context.Context, id int64, told PushTold) error {
	return r.Exec(ctx, query("notePushed"), id, told.Offer, told.Stop, told.Logout)
}
