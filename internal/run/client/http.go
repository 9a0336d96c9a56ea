package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/stream"
)

// patience is how long a busy service is waited for, for one request.
const patience = 2 * time.Minute

var errUnreachable = errors.New("the service cannot be reached")

// Client talks to a service's HTTP API.
type Client struct {
	base string
	http *http.Client
}

// New takes the service's address, with or without /api/v1.
func New(address string) (*Client, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, fmt.Errorf("--url takes an address like http://127.0.0.1:8080, and got %q", address)
	}
	base := strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(address, "/"), "/readings"), "/api/v1")
	return &Client{base: base + "/api/v1/", http: &http.Client{
		Timeout: time.Minute,
		// A redirect would turn a POST into a GET, or carry a password elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// statusError is an answer other than success.
type statusError struct {
	route, message string
	code           int
	retryAfter     time.Duration
}

func (e *statusError) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("%s answered %d %s: %s", e.route, e.code, http.StatusText(e.code), e.message), ": ")
}

func hasStatus(err error, code int) bool {
	status, ok := errors.AsType[*statusError](err)
	return ok && status.code == code
}

// call is one request. Its answer is decoded into answer, unless that is nil.
type call struct {
	method, route, token, contentType string
	body                              []byte
	answer                            any
}

func (c *Client) post(ctx context.Context, route, token, contentType string, body []byte, answer any) error {
	return c.do(ctx, call{http.MethodPost, route, token, contentType, body, answer})
}

// do waits and tries again while the service is busy.
func (c *Client) do(ctx context.Context, request call) error {
	for deadline := time.Now().Add(patience); ; {
		err := c.doOnce(ctx, request)
		status, _ := errors.AsType[*statusError](err)
		busy := hasStatus(err, http.StatusTooManyRequests) || hasStatus(err, http.StatusServiceUnavailable)
		if !busy || time.Until(deadline) < status.retryAfter {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(status.retryAfter):
		}
	}
}

func (c *Client) doOnce(ctx context.Context, r call) error {
	request, err := http.NewRequestWithContext(ctx, r.method, c.base+r.route, bytes.NewReader(r.body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", r.contentType)
	if r.token != "" {
		request.Header.Set("Authorization", "Bearer "+r.token)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return fmt.Errorf("%w: %w", errUnreachable, err)
	}
	defer response.Body.Close()
	content, err := io.ReadAll(io.LimitReader(response.Body, 64<<20))
	if err != nil {
		return err
	}
	if response.StatusCode/100 != 2 {
		var why struct {
			Message     string
			Description string `json:"error_description"`
		}
		_ = json.Unmarshal(content, &why) // A proxy's page has no message, and the status says enough.
		seconds, _ := strconv.Atoi(response.Header.Get("Retry-After"))
		if why.Message == "" {
			why.Message = why.Description
		}
		return &statusError{r.method + " " + r.route, why.Message, response.StatusCode, time.Duration(min(max(seconds, 1), 3600)) * time.Second}
	}
	if r.answer == nil {
		return nil
	}
	if err := json.Unmarshal(content, r.answer); err != nil {
		return fmt.Errorf("%s %s%s was not answered by a Trans.Safe service: %w", r.method, c.base, r.route, err)
	}
	return nil
}

// HTTP publishes to a service's readings route.
type HTTP struct {
	Client *Client
	// Token is the gateway's.
	Token string
	// Accepted and Refused add up the service's receipts, and FirstRefusal gives a cause with its advice.
	Accepted, Refused int
	FirstRefusal      string
}

// Publish implements Publisher. It sends one record at a time, which keeps their order.
func (h *HTTP) Publish(ctx context.Context, records ...stream.Record) error {
	for _, r := range records {
		var receipt struct {
			Accepted, Refused int
			Refusals          []struct{ Detail, Advice string }
		}
		err := h.Client.post(ctx, "readings", h.Token, "application/json", r.Body, &receipt)
		if hasStatus(err, http.StatusUnauthorized) {
			return fmt.Errorf("%w\nThis is not a gateway's token that is in force. An administrator can renew it on the gateway's page", err)
		} else if err != nil {
			return err
		}
		h.Accepted, h.Refused = h.Accepted+receipt.Accepted, h.Refused+receipt.Refused
		if h.FirstRefusal == "" && len(receipt.Refusals) > 0 {
			h.FirstRefusal = receipt.Refusals[0].Detail + ". " + receipt.Refusals[0].Advice
		}
	}
	return nil
}
