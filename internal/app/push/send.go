package push

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	webpush "github.com/SherClockHolmes/webpush-go"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

const (
	sendTimeout = 10 * time.Second
	// All messages have the same lifetime and size, so that the push service cannot tell an offer from a warning.
	lifetime    = 5 * time.Minute
	messageSize = 2048
)

// message is what a phone decrypts. It can show on a locked screen, so it has neither a level nor a rule's reason.
type message struct {
	Kind, Title, Body string
	ID                string    `json:"Id,omitempty"`
	Expires           time.Time `json:",omitzero"`
}

var logoutMessage = message{Kind: "logged_out", Title: "Your login is ending", Body: "Log in again, or alerts cannot reach you."}

func offerMessage(offer *analytics.Intervention) message {
	m := message{Kind: "offer", Title: "Help is on offer", Body: "Open the app when it is safe.", ID: offer.ID, Expires: offer.Expires.UTC()}
	if offer.Type == rules.Light || offer.Type == rules.Assistance {
		m.Title, m.Body = offer.Type.String()+" was requested", "It was sent to the site's equipment."
	}
	return m
}

func stopMessage(stop *monitoring.Notice) message {
	return message{Kind: "monitoring_stopped", Title: "You are not being monitored", Body: stop.Message}
}

// errGone says that a subscription is of no more use.
var errGone = errors.New("the subscription has ended")

// send returns nil for a message that was taken, or that is not worth another try.
func (s *Service) send(ctx context.Context, sub *registry.PushSubscription, m message) error {
	// The operator may have struck the host off since.
	if !s.settings.hosts.allow(sub.Endpoint) {
		return errGone
	}
	payload, err := json.Marshal(m)
	if err != nil {
		return err
	}
	answer, err := webpush.SendNotificationWithContext(ctx, payload,
		&webpush.Subscription{Endpoint: sub.Endpoint, Keys: webpush.Keys{P256dh: sub.P256dh, Auth: sub.Auth}},
		&webpush.Options{
			HTTPClient: s.client, RecordSize: messageSize, TTL: int(lifetime.Seconds()), Urgency: webpush.UrgencyHigh,
			Subscriber: s.settings.contact, VAPIDPublicKey: s.PublicKey, VAPIDPrivateKey: s.privateKey,
		})
	if err != nil {
		// The endpoint singles out a wearer, so it stays out of the log.
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err
		}
		if ctx.Err() == nil {
			s.log.Warn().Msgf("cannot reach a push service, and will try again: %v", err)
		}
		return err
	}
	defer answer.Body.Close()
	status := answer.StatusCode
	switch {
	case status < http.StatusMultipleChoices:
		return nil
	case status == http.StatusNotFound || status == http.StatusGone:
		return errGone
	case status == http.StatusTooManyRequests || status >= http.StatusInternalServerError:
		err = fmt.Errorf("the push service answered %d", status)
	}
	s.log.Warn().Msgf("the push service %s did not take a message, and answered %d", answer.Request.URL.Host, status)
	return err
}
