package running

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/stream"
)

// Client uses a service from outside, as its users do. A call that fails ends the test.
type Client struct {
	t       testing.TB
	base    string
	cluster stream.Cluster
	// Admin gives a token of the first administrator.
	Admin func() string
}

// NewClient gives a client of the service at a URL, whose readings go to a cluster.
func NewClient(t testing.TB, serviceURL string, cluster stream.Cluster) *Client {
	c := &Client{t: t, base: serviceURL, cluster: cluster}
	c.Admin = sync.OnceValue(func() string { return c.Login("admin", AdminPassword) })
	return c
}

// Try makes a request and gives the status and the body, whatever they are. A path is under /api/v1 unless it
// starts with a slash. A body is a url.Values, a string to send as it is, or anything to send as JSON.
func (c *Client) Try(token, method, path string, body any) (int, []byte) {
	c.t.Helper()
	if !strings.HasPrefix(path, "/") {
		path = "/api/v1/" + path
	}
	var content []byte
	contentType := "application/json"
	switch body := body.(type) {
	case nil:
	case url.Values:
		content, contentType = []byte(body.Encode()), "application/x-www-form-urlencoded"
	case string:
		content = []byte(body)
	default:
		var err error
		content, err = json.Marshal(body)
		c.must(err)
	}
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.base+path, bytes.NewReader(content))
	c.must(err)
	request.Header.Set("Content-Type", contentType)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	answer, err := http.DefaultClient.Do(request)
	c.must(err)
	defer answer.Body.Close()
	content, err = io.ReadAll(answer.Body)
	c.must(err)
	return answer.StatusCode, content
}

// Call is Try for a request that must succeed. It decodes the answer into result, unless that is nil.
func (c *Client) Call(token, method, path string, body, result any) {
	c.t.Helper()
	status, answer := c.Try(token, method, path, body)
	if status >= http.StatusMultipleChoices {
		c.t.Fatalf("%s %s: %d %s", method, path, status, answer)
	}
	if result != nil {
		c.must(json.Unmarshal(answer, result))
	}
}

func (c *Client) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// Login gives a user's token.
func (c *Client) Login(name, password string) string {
	c.t.Helper()
	var answer struct {
		Token string `json:"access_token"`
	}
	c.Call("", http.MethodPost, "token", url.Values{"grant_type": {"password"}, "username": {name}, "password": {password}}, &answer)
	return answer.Token
}

// AddUser adds a user with Password, and gives their token.
func (c *Client) AddUser(name, role string) string {
	c.t.Helper()
	c.Call(c.Admin(), http.MethodPost, "admin/users", map[string]string{"username": name, "password": Password, "role": role}, nil)
	return c.Login(name, Password)
}

// AddWearer adds a wearer and a device, lets the one claim the other, and gives the wearer's token.
func (c *Client) AddWearer(name, device string) string {
	c.t.Helper()
	token := c.AddUser(name, "proband")
	c.Call(c.Admin(), http.MethodPost, "admin/devices", map[string]string{"identifier": device}, nil)
	c.Call(token, http.MethodPost, "device", map[string]string{"DeviceIdentifier": device}, nil)
	return token
}

// AddGateway adds a gateway for wearables, and gives its token.
func (c *Client) AddGateway(place detection.Place) string {
	c.t.Helper()
	var answer struct{ Token string }
	c.Call(c.Admin(), http.MethodPost, "admin/gateways",
		map[string]string{"identifier": place.Gateway, "kind": "wearable", "site": place.Site, "group": place.Group}, &answer)
	return answer.Token
}

// Publish sends the packets that each gives to Kafka, as their gateways would.
func (c *Client) Publish(each func(visit func(*detection.Packet) error) error) {
	c.t.Helper()
	producer := stream.NewProducer(c.cluster)
	defer producer.Close()
	batcher := client.NewBatcher(producer, detection.KindsWith(nil))
	c.must(each(func(p *detection.Packet) error { return batcher.Add(c.t.Context(), p) }))
	c.must(batcher.Flush(c.t.Context()))
}

// Level is a row of GET stressdata.
type Level struct {
	DetectionTime  time.Time
	Level          float64
	DoIntervention bool
	State          string
}

// Levels gives all of a wearer's levels, from all pages.
func (c *Client) Levels(token string) (levels []Level) {
	c.t.Helper()
	for path := "stressdata?f=2000-01-01&t=2100-01-01"; path != ""; {
		var page struct {
			Data []Level
			Next string
		}
		c.Call(token, http.MethodGet, path, nil, &page)
		levels, path = append(levels, page.Data...), strings.TrimPrefix(page.Next, c.base)
	}
	return levels
}

// AwaitLevel waits until a wearer has a level whose window ends at or after a time, and gives all their levels.
func (c *Client) AwaitLevel(token string, end time.Time) (levels []Level) {
	c.t.Helper()
	testenv.Eventually(c.t, func() error {
		if levels = c.Levels(token); len(levels) == 0 || levels[len(levels)-1].DetectionTime.Before(end) {
			return fmt.Errorf("%d levels, and none yet for %v", len(levels), end)
		}
		return nil
	})
	return levels
}

// Drain waits until the workers have stored all that has been published. Windows that wait for ticks may follow.
func (c *Client) Drain() {
	c.t.Helper()
	client := stream.NewClient(c.cluster)
	defer client.Close()
	ctx, cancel := context.WithTimeout(c.t.Context(), 3*time.Minute)
	defer cancel()
	c.must(client.Drain(ctx))
}
