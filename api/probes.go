package api

import (
	"context"
	"crypto/subtle"
	"net/http"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

const readyTimeout = 3 * time.Second

type probes struct {
	config Config
	// router checks administrators' tokens, and is nil without a registry.
	router *rest.Router
	next   http.Handler
	// Anyone may ask, so requests that come at once share one look at the stores.
	asking singleflight.Group
}

// NewProbes serves /healthz, /readyz and /metrics alone, for a process without the API. It uses the config's Health,
// Metrics and ScrapeToken and, for administrators' tokens, its Registry if there is one.
func NewProbes(config Config) http.Handler {
	p := &probes{config: config, next: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = rest.WriteJSON(w, http.StatusNotFound, map[string]string{"message": "This process is a worker, and does not serve the API."})
	})}
	if config.Registry != nil {
		faults := admin.New(admin.Config{Registry: config.Registry, Log: config.Log})
		p.router = rest.NewRouter(rest.Options{Registry: config.Registry, Log: config.Log, Timeout: readyTimeout, Fault: faults.Fault}, nil)
	}
	return p
}

func (p *probes) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var serve http.HandlerFunc
	switch r.URL.Path {
	case "/healthz":
		serve = func(w http.ResponseWriter, _ *http.Request) {
			_ = rest.WriteJSON(w, http.StatusOK, map[string]string{"status": "ok"})
		}
	case "/readyz":
		serve = p.ready
	case "/metrics":
		serve = p.metrics
	default:
		p.next.ServeHTTP(w, r)
		return
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		rest.NotAllowed(w, http.MethodGet, http.MethodHead)
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	serve(w, r)
}

// ready names the parts that are away, but not their errors, which hold addresses.
func (p *probes) ready(w http.ResponseWriter, r *http.Request) {
	var components []ComponentHealth
	if p.config.Health != nil {
		shared, _, _ := p.asking.Do("", func() (any, error) {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), readyTimeout)
			defer cancel()
			return p.config.Health(ctx), nil
		})
		components = shared.([]ComponentHealth)
	}
	status, verdict, parts := http.StatusOK, "ok", map[string]string{}
	for _, c := range components {
		if parts[c.Name] = "ok"; c.Err != nil {
			status, verdict, parts[c.Name] = http.StatusServiceUnavailable, "unavailable", "unavailable"
		}
	}
	_ = rest.WriteJSON(w, status, map[string]any{"status": verdict, "components": parts})
}

func (p *probes) metrics(w http.ResponseWriter, r *http.Request) {
	given, wanted := registry.HashSecret(rest.Bearer(r)), registry.HashSecret(p.config.ScrapeToken)
	scraper := p.config.ScrapeToken != "" && subtle.ConstantTimeCompare([]byte(given), []byte(wanted)) == 1
	switch {
	case p.config.Metrics == nil:
		rest.NotFound(w, r)
	case scraper:
		// This needs no store, so that metrics still come during an outage.
		p.config.Metrics.ServeHTTP(w, r)
	case p.router == nil:
		_ = rest.WriteJSON(w, http.StatusUnauthorized, map[string]string{"message": problem.As(rest.ErrDenied).Message})
	default:
		p.router.Serve(&rest.Route{Pattern: "GET /metrics", Who: rest.Admins, Handle: func(c *rest.Call) error {
			p.config.Metrics.ServeHTTP(c.Writer, c.Request)
			return nil
		}}, w, r)
	}
}
