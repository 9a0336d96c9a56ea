package rest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/julienschmidt/httprouter"
	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// maxUnderWay bounds the requests that one user or gateway has under way in one process.
const maxUnderWay = 256

// Options are what a Router needs.
type Options struct {
	Registry *registry.Registry
	Log      zerolog.Logger
	// Timeout is how long a handler may wait for the stores.
	Timeout time.Duration
	// Fault records an error that is not the caller's, and gives a reference to show in its place.
	Fault func(ctx context.Context, where string, err error) string
}

// Router serves the routes of some modules.
type Router struct {
	Options
	// httprouter cannot hold /x/fixed beside /x/:id, so paths with parameters have a tree of their own.
	fixed, variable *httprouter.Router
	legacy          map[string]bool
	underWay        *Slots
}

var parameter = regexp.MustCompile(`\{([^}]+)\}`)

// NewRouter gives a router for the modules' routes. Routes that clash are a bug, and panic.
func NewRouter(options Options, modules []Module) *Router {
	r := &Router{
		Options: options, fixed: httprouter.New(), variable: httprouter.New(), legacy: map[string]bool{},
		underWay: NewSlots(maxUnderWay, 0),
	}
	for _, module := range modules {
		for _, route := range module.Routes {
			method, path, _ := strings.Cut(route.Pattern, " ")
			tree := r.fixed
			if parameter.MatchString(path) {
				tree = r.variable
			}
			tree.Handle(method, parameter.ReplaceAllString(path, ":$1"), func(w http.ResponseWriter, request *http.Request, params httprouter.Params) {
				r.Serve(&route, w, request, params...)
			})
			r.legacy[path] = r.legacy[path] || route.Legacy
		}
	}
	return r
}

// Owns reports whether a request is for the API, and not for a page.
func (r *Router) Owns(request *http.Request) bool {
	path := strings.ToLower(request.URL.Path)
	return path == "/api" || strings.HasPrefix(path, "/api/") || r.legacy[strings.TrimSuffix(path, "/")]
}

func (r *Router) lookup(method, path string) (httprouter.Handle, httprouter.Params) {
	handle, params, _ := r.fixed.Lookup(method, path)
	if handle == nil {
		handle, params, _ = r.variable.Lookup(method, path)
	}
	return handle, params
}

func (r *Router) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	// The escaped path keeps a slash in an identifier apart from those between segments.
	path := strings.TrimSuffix(request.URL.EscapedPath(), "/")
	if lower := strings.TrimPrefix(strings.ToLower(path), Prefix); r.legacy[lower] {
		path = lower
	} else if below, ok := strings.CutPrefix(path, Prefix+"/"); ok {
		path = "/" + below
	} else {
		NotFound(w, request)
		return
	}
	if handle, params := r.lookup(request.Method, path); handle != nil {
		handle(w, request, params)
		return
	}
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		if handle, _ := r.lookup(method, path); handle != nil {
			allowed = append(allowed, method)
		}
	}
	if allowed == nil {
		NotFound(w, request)
		return
	}
	NotAllowed(w, allowed...)
}

// recorder notes the status of an answer.
type recorder struct {
	http.ResponseWriter
	status int
}

func (r *recorder) WriteHeader(status int) {
	r.status = status
	r.ResponseWriter.WriteHeader(status)
}

func (r *recorder) Write(b []byte) (int, error) {
	r.status = cmp.Or(r.status, http.StatusOK)
	return r.ResponseWriter.Write(b)
}

func (r *recorder) Unwrap() http.ResponseWriter { return r.ResponseWriter }

// Serve answers a request with a route, whatever the request's path.
func (r *Router) Serve(route *Route, w http.ResponseWriter, request *http.Request, params ...httprouter.Param) {
	started, answer := time.Now(), &recorder{ResponseWriter: w}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	request.Body = http.MaxBytesReader(w, request.Body, cmp.Or(route.MaxBody, DefaultMaxBody))
	err := r.call(route, &Call{Writer: answer, Request: request, Ctx: request.Context(), params: params})
	begun := answer.status != 0
	if err != nil && request.Context().Err() == nil {
		r.fail(request.Context(), route, answer, begun, err)
	}
	// Only the pattern is logged: paths, queries and bodies can hold names, secrets and readings.
	r.Log.Debug().Str("route", route.Pattern).Int("status", answer.status).Dur("took", time.Since(started)).Msg("request")
	if err != nil && (begun || answer.status == 0) {
		// Breaking the connection keeps half an answer, or none, from passing for a whole one.
		panic(http.ErrAbortHandler)
	}
}

func (r *Router) call(route *Route, c *Call) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if route.Who&Anyone == 0 {
		caller, err := r.authorize(route.Who, c)
		if err != nil {
			return err
		}
		release, err := r.underWay.Take(caller)
		if err != nil {
			return err
		}
		defer release()
	}
	if limit := cmp.Or(route.MaxBody, DefaultMaxBody); c.Request.ContentLength > limit {
		return BodyError(&http.MaxBytesError{Limit: limit})
	}
	if !route.Streams {
		if c.Body, err = io.ReadAll(c.Request.Body); err != nil {
			return BodyError(err)
		}
		if route.Timeout > 0 {
			// The listener's time for an answer starts with the request, and may be shorter than the route's.
			c.Extend(route.Timeout + time.Minute)
		}
		var cancel context.CancelFunc
		c.Ctx, cancel = context.WithTimeout(c.Ctx, max(route.Timeout, r.Timeout))
		defer cancel()
	}
	return route.Handle(c)
}

// BodyError turns an error from reading a request's body into a problem.
func BodyError(err error) error {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return problem.New(problem.TooLarge, "The body is larger than %d bytes.", tooLarge.Limit)
	}
	return problem.New(problem.Invalid, "The body was cut short, or took too long to arrive.")
}

// Bearer gives the token in a request's Authorization header, or "".
func Bearer(request *http.Request) string {
	scheme, token, _ := strings.Cut(request.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// ErrDenied answers a request that has no valid token.
var ErrDenied = problem.New(problem.Unauthorized, "Authorization has been denied for this request.")

// authorize fills in who is calling, and gives a key for them.
func (r *Router) authorize(allowed Who, c *Call) (string, error) {
	token := Bearer(c.Request)
	if token == "" {
		return "", ErrDenied
	}
	ctx, cancel := context.WithTimeout(c.Ctx, r.Timeout)
	defer cancel()
	var (
		who Who
		key string
	)
	asUser := func() error {
		session, err := r.Registry.Session(ctx, token)
		if err == nil {
			c.User, c.Token = &session.User, session.Token
			who, key = roles[c.User.Role], "user "+strconv.FormatInt(c.User.ID, 10)
		}
		return err
	}
	asGateway := func() (err error) {
		if c.Gateway, err = r.Registry.GatewayByToken(ctx, token); err == nil {
			who, key = Gateways, "gateway "+c.Gateway.Identifier
		}
		return err
	}
	likely, other := asUser, asGateway
	if allowed == Gateways {
		likely, other = other, likely
	}
	err := likely()
	if problem.Is(err, problem.NotFound) {
		err = other()
	}
	switch {
	case problem.Is(err, problem.NotFound):
		return "", ErrDenied
	case err != nil:
		return "", err
	case who&allowed == 0:
		return "", problem.New(problem.Forbidden, "This is only for %s.", allowed)
	}
	return key, nil
}

func (w Who) String() string {
	var names []string
	for i, name := range []string{"probands", "analyzers", "administrators", "gateways", "anyone"} {
		if w&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Replace(strings.Join(names, " and "), " and ", ", ", max(len(names)-2, 0))
}
