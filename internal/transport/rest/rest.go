// Package rest owns how the JSON API is put together: routes and who may call them, limits, error bodies, the reading
// of requests, and the OpenAPI document. A capability describes itself as a Module, and needs nothing else from here.
package rest

import (
	"context"
	"encoding/json"
	"io/fs"
	"net/http"
	"net/url"
	"time"

	"github.com/julienschmidt/httprouter"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// Prefix is what every route's path is under.
const Prefix = "/api/v1"

// Who is a set of callers.
type Who uint8

// The callers. The zero Who lets nobody in.
const (
	Probands Who = 1 << iota
	Analyzers
	Admins
	Gateways
	// Anyone needs no token. A route with credentials of its own uses it, and checks them itself.
	Anyone

	Staff = Analyzers | Admins
	Users = Probands | Staff
)

var roles = map[registry.Role]Who{registry.Proband: Probands, registry.Analyzer: Analyzers, registry.Admin: Admins}

// DefaultMaxBody is the size in bytes of the largest body, unless a route says otherwise.
const DefaultMaxBody = 64 << 10

// Route is one method on one path.
type Route struct {
	// Pattern is the method and the path below Prefix, as in "GET /admin/users/{username}". A path without
	// parameters goes before one with them.
	Pattern string
	Who     Who
	// Handle writes the answer, or returns an error before it has written anything. A problem.Error is shown to the
	// caller; any other error is logged and answered with 500.
	Handle func(c *Call) error

	// Legacy routes also answer without Prefix and in any letter case, and give the error body that old apps expect.
	Legacy bool
	// MaxBody is DefaultMaxBody if 0.
	MaxBody int64
	// Timeout gives the handler longer than the router's, after which a store counts as away.
	Timeout time.Duration
	// Streams leaves the request's body unread and sets no timeout. The handler calls Extend as it goes.
	Streams bool
}

// Module is a set of routes with their description.
type Module struct {
	Routes []Route
	// OpenAPI holds *.yaml files at any depth, each with the "paths" and "components" of an OpenAPI 3.0 document.
	// Every route must be there. Path parameters, security and the usual error answers are filled in.
	OpenAPI fs.FS
}

// Call is one request and its answer.
type Call struct {
	Writer  http.ResponseWriter
	Request *http.Request
	// Ctx ends when the client leaves or the route's time is up.
	Ctx context.Context
	// Body is the whole body, unless the route streams.
	Body []byte

	// User and Token are set for a user's token, and Gateway for a gateway's.
	User    *registry.User
	Token   registry.Token
	Gateway *registry.Gateway

	params httprouter.Params
}

// Param gives a parameter of the path. It may hold any character, a slash too.
func (c *Call) Param(name string) string {
	value, _ := url.PathUnescape(c.params.ByName(name))
	return value
}

// ID gives a parameter of the path that is a positive number. Anything else names no such thing as what.
func (c *Call) ID(name, what string) (int64, error) {
	var id int64
	if json.Unmarshal([]byte(c.Param(name)), &id) != nil || id <= 0 {
		return 0, problem.New(problem.NotFound, "There is no such %s.", what)
	}
	return id, nil
}

// JSON answers with a status and a body.
func (c *Call) JSON(status int, body any) error { return WriteJSON(c.Writer, status, body) }

// NoContent answers 204 if err is nil, and otherwise returns it.
func (c *Call) NoContent(err error) error {
	if err == nil {
		c.Writer.WriteHeader(http.StatusNoContent)
	}
	return err
}

// Extend gives a streaming route d from now for its next reads and writes.
func (c *Call) Extend(d time.Duration) {
	control, deadline := http.NewResponseController(c.Writer), time.Now().Add(d)
	// A writer without deadlines has none to move.
	_ = control.SetWriteDeadline(deadline)
	if c.Request.ContentLength != 0 {
		_ = control.SetReadDeadline(deadline)
	}
}

// WriteJSON answers with a status and a body. It fails, with nothing written, only if body cannot be encoded.
func WriteJSON(w http.ResponseWriter, status int, body any) error {
	encoded, err := json.Marshal(body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	_, _ = w.Write(append(encoded, '\n'))
	return nil
}

// Each converts a list for an answer. An empty one is [] in JSON, never null.
func Each[T, U any](items []T, convert func(*T) U) []U {
	converted := make([]U, len(items))
	for i := range items {
		converted[i] = convert(&items[i])
	}
	return converted
}

// Optional gives nil, which is null in JSON, for a zero value.
func Optional[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}
