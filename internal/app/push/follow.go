package push

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	// scanInterval is how soon a new subscription, or a free lease, is noticed.
	scanInterval = time.Second
	// lookInterval is the longest time between two looks at a wearer's monitoring. An offer does not wait for it.
	lookInterval = 15 * time.Second
	lookTimeout  = time.Minute
	// lastWords is how long before a login ends its phone is told so.
	lastWords = 2 * time.Minute
)

// Serve sends whenever it is this process's turn, until ctx ends.
func (s *Service) Serve(ctx context.Context) {
	defer s.client.CloseIdleConnections()
	lease := s.registry.NewLease("push")
	for {
		_ = lease.Hold(ctx, s.followAll) // Its only failure is that of the registry, which others report.
		if !pause(ctx, scanInterval, nil) {
			return
		}
	}
}

// pause waits for a time or for news, and returns false if ctx has ended.
func pause(ctx context.Context, d time.Duration, news <-chan struct{}) bool {
	select {
	case <-time.After(d):
	case <-news:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// followAll gives each subscription a goroutine, so that a slow push service holds up only its own phones.
func (s *Service) followAll(ctx context.Context) error {
	var followers sync.WaitGroup
	defer followers.Wait()
	for last := int64(0); ; {
		added, _ := s.registry.PushSubscriptionsAfter(ctx, last) // After a failure, the next scan finds them.
		for _, sub := range added {
			last = sub.ID
			followers.Go(func() { s.follow(ctx, sub.ID, sub.User.Pseudonym) })
		}
		if !pause(ctx, scanInterval, nil) {
			return nil
		}
	}
}

// follow lasts as long as a subscription.
func (s *Service) follow(ctx context.Context, id int64, pseudonym string) {
	news, stop := s.watch.Live.Watch(pseudonym)
	defer stop()
	// told outlasts a failure to store it, which would otherwise repeat a message.
	var told *registry.PushTold
	for retry := time.Second; ; {
		sub, err := s.registry.PushSubscription(ctx, id)
		if problem.Is(err, problem.NotFound) {
			return
		}
		if err == nil {
			if told == nil {
				told = new(sub.Told)
			}
			err = s.look(ctx, sub, told)
		}
		// The chance part keeps the phones that were taken over together from being looked at together.
		wait := lookInterval - rand.N(lookInterval/3)
		if err != nil || !s.watch.Live.Following() {
			wait, retry = min(retry, wait), min(2*retry, lookInterval)
		} else {
			retry = time.Second
		}
		if !pause(ctx, wait, news) {
			return
		}
	}
}

func (s *Service) look(ctx context.Context, sub *registry.PushSubscription, told *registry.PushTold) error {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	err := s.tell(ctx, sub, told)
	// What was sent must be noted even if the process is stopping.
	ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), sendTimeout)
	defer cancel()
	switch {
	case errors.Is(err, errGone):
		return s.registry.DeletePushSubscription(ctx, sub.ID)
	case *told != sub.Told:
		return errors.Join(err, s.registry.NotePushed(ctx, sub.ID, *told))
	}
	return err
}

// tell sends what a phone has not been told, and adds it to told.
func (s *Service) tell(ctx context.Context, sub *registry.PushSubscription, told *registry.PushTold) error {
	if time.Until(sub.Expires) < lastWords && !told.Logout {
		if err := s.send(ctx, sub, logoutMessage); err != nil {
			return err
		}
		told.Logout = true
	}
	return errors.Join(s.tellOffers(ctx, sub, told), s.tellStop(ctx, sub, told))
}

func (s *Service) tellOffers(ctx context.Context, sub *registry.PushSubscription, told *registry.PushTold) error {
	offers, err := s.watch.Pending(ctx, &sub.User, detection.TimeOf(told.Offer))
	if err != nil {
		return err
	}
	for i := range offers {
		if err := s.send(ctx, sub, offerMessage(&offers[i])); err != nil {
			return err
		}
		told.Offer = offers[i].End.UTC()
	}
	return nil
}

func (s *Service) tellStop(ctx context.Context, sub *registry.PushSubscription, told *registry.PushTold) error {
	stop, err := s.watch.Check(ctx, &sub.User)
	if err == nil && stop != nil && !told.Stop {
		err = s.send(ctx, sub, stopMessage(stop))
	}
	if err == nil {
		told.Stop = stop != nil
	}
	return err
}
