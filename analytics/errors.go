package analytics

import (
	"context"
	"crypto/tls"
	sqldriver "database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// ErrUnavailable is matched by errors.Is when ClickHouse cannot be reached, or cannot serve for now, as with a
// full disk. The same call may succeed later. A write that failed so may have been stored all the same.
var ErrUnavailable = errors.New("ClickHouse is unavailable")

// The server's error codes that the package acts on.
const (
	codeBadChecksum     = 40
	codeUnknownFunction = 46
	codeTableExists     = 57
	codeUnknownTable    = 60
)

// serverErrors says in our own words what the server's codes mean. Its messages are never passed on, because
// they quote queries and rows.
var serverErrors = map[int32]struct {
	meaning string
	passing bool
}{
	codeUnknownTable: {"a table is missing", false},
	81:               {"the database is missing", false},
	codeBadChecksum:  {"stored data is damaged", false},
	115:              {"a setting is unknown: check the address's parameters and the server's version", false},
	164:              {"the user may only read", false},
	192:              {"the user name or password is wrong", false},
	193:              {"the user name or password is wrong", false},
	194:              {"the user name or password is wrong", false},
	497:              {"the user lacks a privilege", false},
	516:              {"the user name or password is wrong", false},
	75:               {"it cannot write to its disk", true},
	76:               {"it cannot open a file", true},
	94:               {"it cannot write to its disk", true},
	159:              {"the query timed out", true},
	173:              {"it is out of memory", true},
	202:              {"it has too many queries at once", true},
	209:              {"a connection timed out", true},
	210:              {"a connection failed", true},
	236:              {"it is stopping", true},
	241:              {"it is out of memory", true},
	242:              {"a table is read-only", true},
	243:              {"its disk is full", true},
	252:              {"its merges are behind", true},
	394:              {"the query was cancelled", true},
	439:              {"it is out of threads", true},
	745:              {"it is overloaded", true},
}

// serverError is the server's refusal, without its message.
type serverError struct {
	code int32
	name string
}

func (e *serverError) Error() string {
	code := strings.TrimSpace(fmt.Sprintf("code %d %s", e.code, e.name))
	if known, ok := serverErrors[e.code]; ok {
		return fmt.Sprintf("%s (%s)", known.meaning, code)
	}
	return "the server refused with " + code
}

func hasCode(err error, code int32) bool {
	refusal, ok := errors.AsType[*serverError](err)
	return ok && refusal.code == code
}

// failure turns the driver's error into one that is fit for a log: it holds no values and no credentials.
func failure(action string, err error) error {
	if err == nil {
		return nil
	}
	cause, passing := sanitize(err)
	if passing {
		return fmt.Errorf("%w: %s: %w", ErrUnavailable, action, cause)
	}
	return fmt.Errorf("ClickHouse: %s: %w", action, cause)
}

func sanitize(err error) (cause error, passing bool) { //nolint:revive // The error is the subject here, not a failure.
	if errors.Is(err, context.Canceled) {
		return context.Canceled, false
	}
	if exception, ok := errors.AsType[*clickhouse.Exception](err); ok {
		return &serverError{exception.Code, exception.CodeName}, serverErrors[exception.Code].passing
	}
	if answer, ok := errors.AsType[*clickhouse.HTTPError](err); ok {
		status := answer.StatusCode
		return fmt.Errorf("HTTP status %d", status), status >= http.StatusBadGateway || status == http.StatusTooManyRequests
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return untrusted, false
	}
	if request, ok := errors.AsType[*url.Error](err); ok {
		// The URL holds the query's parameters.
		return request.Err, true
	}
	if network, ok := errors.AsType[net.Error](err); ok {
		return network, true
	}
	for _, lost := range []error{
		io.EOF, io.ErrUnexpectedEOF, io.ErrClosedPipe, sqldriver.ErrBadConn,
		clickhouse.ErrAcquireConnTimeout, clickhouse.ErrConnectionClosed,
	} {
		if errors.Is(err, lost) {
			// Not wrapped, lest a caller take the end of a connection for the end of its own input.
			return errors.New(lost.Error()), true
		}
	}
	return err, false
}
