// Package api owns the HTTP interface of the service: the routes for apps, gateways and staff, their OpenAPI
// description, and the probes. Its handlers translate between JSON and the packages that do the work.
package api

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/account"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/app/push"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/stream"
)

//go:embed openapi/*.yaml
var openAPIFiles embed.FS

// ComponentHealth says whether a part of the service answers: Name, and Err if it does not.
type ComponentHealth = admin.ComponentHealth

// Config is what a Server is made of. Registry, Store and Producer are required.
type Config struct {
	Registry *registry.Registry
	Store    *analytics.Store
	Producer *stream.Producer
	// Live answers the apps' polls. Without one, each goes to the Store.
	Live *resultcache.Cache
	// Push takes subscriptions to Web Push. Without it, that is off.
	Push *push.Service
	Log  zerolog.Logger
	// Version is the release.
	Version string

	// Health feeds /readyz and the system status, and Lag the system status. Both must return when ctx ends.
	Health func(ctx context.Context) []ComponentHealth
	Lag    func(ctx context.Context) (readings, samples int64, err error)
	// Delay returns how far the workers are behind. Without it, nobody is told that they are.
	Delay func() time.Duration
	// Archive has the raw readings stored that still wait in Kafka. Without it, an export may lack the last minute.
	Archive func(ctx context.Context) error
	// Erased, if set, is called after a wearer's erasure, and before they are answered.
	Erased func(ctx context.Context)
	// Metrics serves /metrics to administrators, and to whoever has ScrapeToken if that is set.
	Metrics     http.Handler
	ScrapeToken string

	// RawRetention is the age at which the router refuses a reading. The default is the Store's.
	RawRetention time.Duration
	// Timeout is how long a request waits for a store before it is answered with 503. The default is 5 s.
	Timeout time.Duration

	// Modules add routes. Pages serves every path that is not the API's or a probe's.
	Modules []func(*Services) rest.Module
	Pages   func(*Services) http.Handler
}

// Services are what modules and pages share with the core routes.
type Services struct {
	Registry *registry.Registry
	Store    *analytics.Store
	Accounts *account.Service
	Admin    *admin.Service
	Log      zerolog.Logger
	Version  string
}

// Server is the whole HTTP interface. It keeps nothing that another instance would need.
type Server struct {
	config   Config
	registry *registry.Registry
	accounts *account.Service
	admin    *admin.Service
	watch    *monitoring.Watch

	router  *rest.Router
	probes  http.Handler
	openAPI []byte

	// calibrations holds what calibrationOf has found, by version.
	calibrations sync.Map

	streams, exports, checks *rest.Slots
	kinds                    struct {
		sync.Mutex
		version int64
		list    detection.Kinds
	}
	routing struct {
		sync.Mutex
		*registry.Routing
	}
}

// New gives a server. It fails if a module's routes and its OpenAPI files differ.
func New(config Config) (*Server, error) {
	if config.Registry == nil || config.Store == nil || config.Producer == nil {
		return nil, errors.New("api: a Registry, a Store and a Producer are required")
	}
	if config.Live == nil {
		config.Live = resultcache.New(config.Store)
	}
	config.Version = cmp.Or(config.Version, "development")
	config.Timeout = cmp.Or(config.Timeout, 5*time.Second)
	config.RawRetention = cmp.Or(config.RawRetention, analytics.DefaultRawRetention)
	s := &Server{
		config: config, registry: config.Registry,
		accounts: &account.Service{Registry: config.Registry, Log: config.Log},
		admin:    admin.New(admin.Config{Registry: config.Registry, Store: config.Store, Log: config.Log, Health: config.Health, Lag: config.Lag, Delay: config.Delay, Archive: config.Archive}),
		watch:    &monitoring.Watch{Registry: config.Registry, Live: config.Live, Delay: config.Delay},
		streams:  rest.NewSlots(8, 20_000), exports: rest.NewSlots(1, 2), checks: rest.NewSlots(4, 0),
	}
	services := &Services{
		Registry: config.Registry, Store: config.Store, Accounts: s.accounts, Admin: s.admin, Log: config.Log, Version: config.Version,
	}
	modules := []rest.Module{{OpenAPI: openAPIFiles, Routes: slices.Concat(
		[]rest.Route{{Pattern: "GET /openapi.json", Who: rest.Anyone, Handle: s.describe}},
		s.accountRoutes(), s.levelRoutes(), s.interventionRoutes(), s.notificationRoutes(), s.alertRoutes(),
		s.wearableRoutes(), s.privacyRoutes(), s.readingRoutes(), s.userRoutes(), s.gatewayRoutes(), s.deviceRoutes(), s.logRoutes(),
		s.strapRoutes(), s.historyRoutes(), s.pushRoutes(),
		s.installationRoutes(), s.rulesetRoutes(), s.statisticsRoutes(),
	)}}
	for _, module := range config.Modules {
		modules = append(modules, module(services))
	}
	var err error
	if s.openAPI, err = rest.Describe(modules, config.Version); err != nil {
		return nil, err
	}
	s.router = rest.NewRouter(rest.Options{Registry: config.Registry, Log: config.Log, Timeout: config.Timeout, Fault: s.admin.Fault}, modules)
	pages := http.Handler(http.HandlerFunc(rest.NotFound))
	if config.Pages != nil {
		pages = config.Pages(services)
	}
	s.probes = &probes{config: config, router: s.router, next: pages}
	return s, nil
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.router.Owns(r) {
		s.router.ServeHTTP(w, r)
	} else {
		s.probes.ServeHTTP(w, r)
	}
}

func (s *Server) describe(c *rest.Call) error {
	c.Writer.Header().Set("Content-Type", "application/json; charset=utf-8")
	_, err := c.Writer.Write(s.openAPI)
	return err
}

// zoned gives a handler the installation's time zone, in which times are shown and those without an offset are read.
func (s *Server) zoned(handle func(*rest.Call, *time.Location) error) func(*rest.Call) error {
	return func(c *rest.Call) error {
		zone, err := s.registry.Zone(c.Ctx)
		if err != nil {
			return err
		}
		return handle(c, zone)
	}
}
