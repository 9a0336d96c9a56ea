// Package apitest is a client for tests of the HTTP API. It checks every answer against the OpenAPI document that the
// service itself serves, so each test that uses it also tests the document.
package apitest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

const prefix = "/api/v1"

// Client makes requests with one token, or with none.
type Client struct {
	T testing.TB
	// URL is the service's, without a path.
	URL      string
	Token    string
	Document *openapi3.T
}

// documents saves parsing and validating the same document for each test.
var documents sync.Map

// New gives a client without a token.
func New(t testing.TB, baseURL string) *Client {
	t.Helper()
	c := &Client{T: t, URL: baseURL}
	text := c.Get("openapi.json").Want(http.StatusOK).Body
	document, ok := documents.Load(string(text))
	if !ok {
		loaded, err := openapi3.NewLoader().LoadFromData(text)
		if err == nil {
			err = loaded.Validate(t.Context())
		}
		if err != nil {
			t.Fatalf("the OpenAPI document: %v", err)
		}
		document, _ = documents.LoadOrStore(string(text), loaded)
	}
	c.Document = document.(*openapi3.T)
	return c
}

// As gives a client with another token.
func (c *Client) As(token string) *Client {
	other := *c
	other.Token = token
	return &other
}

// At gives a client with the same token for another instance.
func (c *Client) At(baseURL string) *Client {
	other := *c
	other.URL = baseURL
	return &other
}

// TryLogin asks for a token.
func (c *Client) TryLogin(name, password string, header ...string) *Answer {
	c.T.Helper()
	return c.Do(http.MethodPost, "token", url.Values{"grant_type": {"password"}, "username": {name}, "password": {password}}, header...)
}

// Login gives a client with a user's token.
func (c *Client) Login(name, password string) *Client {
	c.T.Helper()
	return c.As(c.TryLogin(name, password).Want(http.StatusOK).Text("access_token"))
}

// Get is Do with GET.
func (c *Client) Get(path string) *Answer { c.T.Helper(); return c.Do(http.MethodGet, path, nil) }

// Post is Do with POST.
func (c *Client) Post(path string, body any) *Answer {
	c.T.Helper()
	return c.Do(http.MethodPost, path, body)
}

// Patch is Do with PATCH.
func (c *Client) Patch(path string, body any) *Answer {
	c.T.Helper()
	return c.Do(http.MethodPatch, path, body)
}

// Delete is Do with DELETE.
func (c *Client) Delete(path string) *Answer { c.T.Helper(); return c.Do(http.MethodDelete, path, nil) }

// Open makes a request and leaves the answer unread. A path without a leading slash is under /api/v1, and a whole URL
// is taken as it is. A string or bytes are the body as they are, url.Values are sent as a form, and anything else as
// JSON. header has names and values in turn.
func (c *Client) Open(method, path string, body any, header ...string) *http.Response {
	c.T.Helper()
	content, contentType := []byte(nil), "application/json"
	switch b := body.(type) {
	case nil:
	case string:
		content = []byte(b)
	case []byte:
		content = b
	case url.Values:
		content, contentType = []byte(b.Encode()), "application/x-www-form-urlencoded"
	default:
		var err error
		if content, err = json.Marshal(b); err != nil {
			c.T.Fatal(err)
		}
	}
	if strings.HasPrefix(path, "/") {
		path = c.URL + path
	} else if !strings.HasPrefix(path, c.URL) {
		path = c.URL + prefix + "/" + path
	}
	request, err := http.NewRequestWithContext(c.T.Context(), method, path, bytes.NewReader(content))
	if err != nil {
		c.T.Fatal(err)
	}
	request.Header.Set("Content-Type", contentType)
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		c.T.Fatal(err)
	}
	return response
}

// Do is Open, then reads and checks the answer. An event stream is left unread.
func (c *Client) Do(method, path string, body any, header ...string) *Answer {
	c.T.Helper()
	response := c.Open(method, path, body, header...)
	defer response.Body.Close()
	a := &Answer{Status: response.StatusCode, Header: response.Header, t: c.T, request: method + " " + path}
	mediaType, _, _ := strings.Cut(a.Header.Get("Content-Type"), ";")
	var err error
	if mediaType != "text/event-stream" {
		a.Body, err = io.ReadAll(response.Body)
	}
	if err == nil && mediaType == "application/json" && method != http.MethodHead {
		err = json.Unmarshal(a.Body, &a.JSON)
	}
	if err != nil {
		c.T.Fatalf("%s: %v", a.request, err)
	}
	if operation := c.operation(method, response.Request.URL.EscapedPath()); operation != nil {
		a.check(operation, mediaType)
	}
	return a
}

// operation finds the description of a request, preferring fixed segments to parameters.
func (c *Client) operation(method, path string) *openapi3.Operation {
	if c.Document == nil {
		return nil
	}
	segments := strings.Split(strings.TrimPrefix(strings.ToLower(path), prefix), "/")
paths:
	for _, pattern := range c.Document.Paths.InMatchingOrder() {
		wanted := strings.Split(strings.ToLower(pattern), "/")
		if len(wanted) != len(segments) {
			continue
		}
		for i, segment := range wanted {
			if segment != segments[i] && !strings.HasPrefix(segment, "{") {
				continue paths
			}
		}
		if operation := c.Document.Paths.Value(pattern).GetOperation(method); operation != nil {
			return operation
		}
	}
	return nil
}

// Answer is a response that has been read.
type Answer struct {
	Status int
	Header http.Header
	Body   []byte
	// JSON is the decoded body, if it is JSON.
	JSON any

	t       testing.TB
	request string
}

func (a *Answer) check(operation *openapi3.Operation, mediaType string) {
	a.t.Helper()
	described := operation.Responses.Status(a.Status)
	if described == nil {
		a.t.Errorf("%s: OpenAPI does not list the status %d: %.500s", a.request, a.Status, a.Body)
		return
	}
	content := described.Value.Content.Get(mediaType)
	switch {
	case len(a.Body) == 0 && len(described.Value.Content) == 0:
	case content == nil:
		a.t.Errorf("%s: OpenAPI does not list %q for the status %d", a.request, mediaType, a.Status)
	case a.JSON != nil:
		if err := content.Schema.Value.VisitJSON(a.JSON, openapi3.VisitAsResponse(), openapi3.EnableFormatValidation()); err != nil {
			a.t.Errorf("%s: the answer %.500s differs from OpenAPI: %.1000s", a.request, a.Body, err)
		}
	}
}

// Want ends the test unless the answer has this status, and holds each of these texts.
func (a *Answer) Want(status int, texts ...string) *Answer {
	a.t.Helper()
	if a.Status != status {
		a.t.Fatalf("%s: status %d, want %d: %.1000s", a.request, a.Status, status, a.Body)
	}
	for _, text := range texts {
		if !bytes.Contains(a.Body, []byte(text)) {
			a.t.Fatalf("%s: %q is not in %.3000s", a.request, text, a.Body)
		}
	}
	return a
}

// Value finds a value in the JSON by a path such as "data/0/Level". It gives nil if there is none.
func (a *Answer) Value(path string) any {
	value := a.JSON
	for step := range strings.SplitSeq(path, "/") {
		object, _ := value.(map[string]any)
		list, _ := value.([]any)
		value = object[step]
		if i, err := strconv.Atoi(step); err == nil && i < len(list) {
			value = list[i]
		}
	}
	return value
}

// Text gives the string at a path, or any other value there as JSON.
func (a *Answer) Text(path string) string {
	if text, ok := a.Value(path).(string); ok {
		return text
	}
	encoded, _ := json.Marshal(a.Value(path))
	return string(encoded)
}

// Len counts the items of the array at a path.
func (a *Answer) Len(path string) int {
	list, _ := a.Value(path).([]any)
	return len(list)
}

// Has checks values by Text. pairs has paths and the wanted texts in turn.
func (a *Answer) Has(pairs ...string) *Answer {
	a.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if got := a.Text(pairs[i]); got != pairs[i+1] {
			a.t.Errorf("%s: %s is %.500s, want %s", a.request, pairs[i], got, pairs[i+1])
		}
	}
	return a
}
