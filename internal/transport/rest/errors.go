package rest

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

type errorBody struct {
	Message string `json:"message"`
	Field   string `json:"field,omitempty"`
	// Reference leads to the entry in the system log, and never holds the error itself.
	Reference  string            `json:"exceptionMessage,omitempty"`
	Validation []validationError `json:"EntityValidationErrors,omitempty"`
}

type validationError struct{ PropertyName, ErrorMessage string }

// NotFound answers that a path does not exist.
func NotFound(w http.ResponseWriter, _ *http.Request) {
	_ = WriteJSON(w, http.StatusNotFound, errorBody{Message: "There is no such route. " + Prefix + "/openapi.json lists them all."})
}

// NotAllowed answers that a path has other methods only.
func NotAllowed(w http.ResponseWriter, allowed ...string) {
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	_ = WriteJSON(w, http.StatusMethodNotAllowed, errorBody{Message: "The requested resource does not support http method."})
}

// SetRetryAfter tells the client when to try again, if the problem knows.
func SetRetryAfter(w http.ResponseWriter, p *problem.Error) {
	if p.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(max(p.RetryAfter/time.Second, 1))))
	}
}

// fail logs an error that is not the caller's, and answers with it unless the answer has begun.
func (r *Router) fail(ctx context.Context, route *Route, w http.ResponseWriter, begun bool, err error) {
	p := problem.As(err)
	var reference string
	if p == nil || p.Kind == problem.Unavailable {
		reference = r.Fault(ctx, route.Pattern, err)
	}
	switch {
	case begun:
		return
	case p == nil:
		_ = WriteJSON(w, http.StatusInternalServerError, errorBody{Message: "An error has occurred.", Reference: reference})
		return
	}
	body := errorBody{Message: p.Message, Field: p.Field}
	if p.Kind == problem.Invalid && route.Legacy {
		body = errorBody{
			Message:    "Validation failed for one or more entities. See 'EntityValidationErrors' property for more details.",
			Validation: []validationError{{p.Field, p.Message}},
		}
	}
	if p.Kind == problem.Unauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	SetRetryAfter(w, p)
	_ = WriteJSON(w, int(p.Kind), body)
}
