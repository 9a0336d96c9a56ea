// Package push owns Web Push, by which offers and warnings reach a phone whose app is closed. One process at a time
// sends, and notes in the registry what each phone has been told, so that the next goes on from there.
package push

import (
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

const (
	maxEndpoint = 2048
	authLength  = 16
	// maxConnections bounds the connections to one push service.
	maxConnections = 32
)

// Service takes subscriptions and sends to them. It is safe for concurrent use.
type Service struct {
	// PublicKey is the installation's VAPID key, which a browser needs in order to subscribe.
	PublicKey string

	privateKey string
	settings   *Settings
	watch      *monitoring.Watch
	registry   *registry.Registry
	client     *http.Client
	log        zerolog.Logger
}

// New returns a service. The first call in an installation makes its key.
func New(ctx context.Context, settings *Settings, watch *monitoring.Watch, log zerolog.Logger) (*Service, error) {
	key, err := ecdh.P256().GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	stored, err := watch.Registry.Constant(ctx, "push_key", base64.RawURLEncoding.EncodeToString(key.Bytes()))
	if err != nil {
		return nil, err
	}
	if key, err = ecdh.P256().NewPrivateKey(decodeKey(stored)); err != nil {
		return nil, fmt.Errorf("the registry's key for Web Push: %w", err)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxConnsPerHost, transport.MaxIdleConnsPerHost = maxConnections, maxConnections
	return &Service{
		PublicKey: base64.RawURLEncoding.EncodeToString(key.PublicKey().Bytes()), privateKey: stored,
		settings: settings, watch: watch, registry: watch.Registry, log: log.Sample(&zerolog.BurstSampler{Burst: 3, Period: time.Minute}),
		client: &http.Client{
			Transport: transport, Timeout: sendTimeout,
			// A redirect could lead to a host that is not allowed.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}, nil
}

// decodeKey returns nil for a text that is not base64url.
func decodeKey(text string) []byte {
	key, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(text, "="))
	if err != nil {
		return nil
	}
	return key
}

// Subscribe checks a browser's subscription, and keeps it for as long as the login's token lasts.
func (s *Service) Subscribe(ctx context.Context, login registry.Session, to registry.PushTarget) error {
	public, auth := decodeKey(to.P256dh), decodeKey(to.Auth)
	_, keyErr := ecdh.P256().NewPublicKey(public)
	switch {
	case len(to.Endpoint) > maxEndpoint:
		return problem.Field("Endpoint", "The Endpoint can have at most %d bytes.", maxEndpoint)
	case !s.settings.hosts.allow(to.Endpoint):
		return problem.Field("Endpoint", "This installation does not send to this browser's push service. Try another browser, or ask your administrator.")
	case keyErr != nil:
		return problem.Field("P256dh", "The P256dh must be an uncompressed P-256 point in base64url.")
	case len(auth) != authLength:
		return problem.Field("Auth", "The Auth must be %d bytes in base64url.", authLength)
	}
	to.P256dh, to.Auth = base64.RawURLEncoding.EncodeToString(public), base64.RawURLEncoding.EncodeToString(auth)
	return s.registry.SubscribePush(ctx, login, to)
}
