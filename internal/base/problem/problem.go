// Package problem owns the errors whose message may be shown to whoever made the request. Any other error is a
// fault of the service, and only its reference in the system log is shown.
package problem

import (
	"errors"
	"fmt"
	"net/http"
	"time"
)

// Kind is the class of a problem. Its value is the HTTP status that reports it.
type Kind int

// The kinds.
const (
	Invalid      Kind = http.StatusBadRequest
	Unauthorized Kind = http.StatusUnauthorized
	Forbidden    Kind = http.StatusForbidden
	NotFound     Kind = http.StatusNotFound
	Conflict     Kind = http.StatusConflict
	TooLarge     Kind = http.StatusRequestEntityTooLarge
	Throttled    Kind = http.StatusTooManyRequests
	Unavailable  Kind = http.StatusServiceUnavailable
)

// Error is a request that was refused, or that cannot be served now.
type Error struct {
	Kind Kind
	// Message is a sentence for the person who made the request.
	Message string
	// Field names the input at fault, if it is a single one.
	Field string
	// RetryAfter says when another try makes sense, if that is known.
	RetryAfter time.Duration
	// Cause is for logs and errors.Is, and is never shown.
	Cause error
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return fmt.Sprintf("%s (%v)", e.Message, e.Cause)
	}
	return e.Message
}

func (e *Error) Unwrap() error { return e.Cause }

// New makes a problem.
func New(kind Kind, format string, args ...any) error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// Field reports an invalid input.
func Field(field, format string, args ...any) error {
	return &Error{Kind: Invalid, Field: field, Message: fmt.Sprintf(format, args...)}
}

// Away reports that a store did not answer. It gives nil for a nil cause, and leaves a problem as it is.
func Away(store string, cause error) error {
	if cause == nil || As(cause) != nil {
		return cause
	}
	return &Error{
		Kind: Unavailable, Message: fmt.Sprintf("The %s is not available. Try again shortly.", store),
		RetryAfter: 5 * time.Second, Cause: cause,
	}
}

// TooMany reports that a rate was exceeded.
func TooMany(wait time.Duration) error {
	wait = (wait + time.Second - 1).Truncate(time.Second)
	return &Error{Kind: Throttled, Message: fmt.Sprintf("There were too many tries. Try again in %v.", wait), RetryAfter: wait}
}

// As gives the problem in err's chain, or nil.
func As(err error) *Error {
	p, _ := errors.AsType[*Error](err)
	return p
}

// Is reports whether err is a problem of the given kind.
func Is(err error, kind Kind) bool {
	p := As(err)
	return p != nil && p.Kind == kind
}
