// Package web owns the pages for staff. They are rendered on the server and work without JavaScript. A handler turns a
// form into a call of package admin or account, which hold the rules, and the result into a page.
package web

import (
	"context"
	"fmt"
	"net/http"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/internal/app/partner"
	"github.com/transsafe/transsafe/internal/app/workspace/drafttrials"
	"github.com/transsafe/transsafe/internal/app/workspace/sharing"
	"github.com/transsafe/transsafe/internal/app/workspace/studyruns"
	"github.com/transsafe/transsafe/internal/app/workspace/uploads"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

const (
	// timeout leaves room for a password hash that waits its turn, and for statistics that roll up many days.
	timeout = 30 * time.Second
	maxForm = 64 << 10

	policy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
		"frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

// Options are what the pages need beyond the API's services.
type Options struct {
	// Simulated makes every page say that its data is simulated.
	Simulated bool

	Collaborators sharing.Service
	Samples       *uploads.Service
	Runs          *studyruns.Service
	Trials        *drafttrials.Service
	Partners      partner.Service
}

type site struct {
	*api.Services
	Options
	routes  map[string]route
	origins *http.CrossOriginProtection
	// checks bounds the rule files that one user has being checked.
	checks *rest.Slots
	// uploads bounds the studies that lie in temporary folders.
	uploads *rest.Slots
}

// audience says who may see a page.
type audience int

const (
	admins audience = iota
	staff
	anyone
)

func (a audience) admits(user *registry.User) bool {
	return a == anyone || user != nil && (a == staff || user.Role == registry.Admin)
}

// The methods of a route. Whatever changes anything is a POST.
var (
	get     = []string{http.MethodGet, http.MethodHead}
	post    = []string{http.MethodPost}
	getPost = slices.Concat(get, post)
)

// A route has a fixed path. Names go in the query, where any character can be escaped.
type route struct {
	path    string
	methods []string
	who     audience
	handle  func(*visit) error
}

// New gives the handler of all pages.
func New(services *api.Services, options Options) http.Handler {
	s := &site{
		Services: services, Options: options,
		routes: map[string]route{}, origins: http.NewCrossOriginProtection(), checks: rest.NewSlots(4, 0), uploads: rest.NewSlots(1, 4),
	}
	for _, r := range slices.Concat(
		s.homeRoutes(), s.sessionRoutes(), s.userRoutes(), s.deviceRoutes(), s.typeRoutes(), s.gatewayRoutes(),
		s.statusRoutes(), s.preferenceRoutes(), s.ruleRoutes(), s.editorRoutes(), s.statisticsRoutes(),
		s.studyRoutes(), s.runRoutes(), s.trialRoutes(), s.collaboratorRoutes(), s.partnerRoutes(),
		s.rosterRoutes(), s.invitationRoutes(),
	) {
		s.routes[r.path] = r
	}
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	if serveStatic(w, r) {
		return
	}
	h.Set("Cache-Control", "no-store")
	ctx, cancel := context.WithTimeout(r.Context(), timeout)
	defer cancel()
	v := &visit{ctx: ctx, w: w, r: r, site: s, Zone: time.UTC, Now: time.Now(), Query: r.URL.Query(), status: http.StatusOK}
	if err := s.serve(v); err != nil && r.Context().Err() == nil {
		v.fail(err)
	}
}

func (s *site) serve(v *visit) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	route, known := s.routes["/"+strings.Trim(v.r.URL.Path, "/")]
	v.path = route.path
	if err := s.identify(v); err != nil {
		return err
	}
	switch {
	case !known:
		return problem.New(problem.NotFound, "There is no such page.")
	case !slices.Contains(route.methods, v.r.Method):
		v.w.Header().Set("Allow", strings.Join(route.methods, ", "))
		return problem.New(http.StatusMethodNotAllowed, "This page cannot be reached in that way.")
	case v.User == nil && route.who != anyone:
		return v.toLogin()
	case !route.who.admits(v.User):
		return problem.New(problem.Forbidden, "This page is only for administrators.")
	}
	if v.posted() {
		if err := v.readForm(); err != nil {
			return err
		}
		if err := s.checkForgery(v); err != nil {
			return err
		}
	}
	zone, err := s.Registry.Zone(v.ctx)
	if err != nil {
		return err
	}
	v.Zone = zone
	return route.handle(v)
}
