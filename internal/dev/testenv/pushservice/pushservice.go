// Package pushservice is a push service and one browser's keys, on loopback, for tests of Web Push.
package pushservice

import (
	"bytes"
	"crypto/ecdh"
	"crypto/rand"
	_ "embed" // for open.cjs
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/store/registry"
)

//go:embed open.cjs
var script string

// Receiver takes messages for one browser.
type Receiver struct {
	// URL is the value for --push-host, and Target is the browser's subscription.
	URL    string
	Target registry.PushTarget
	// Status, unless 0, is the answer to the next request alone. A redirect points at the receiver itself.
	Status atomic.Int32

	t        testing.TB
	key      *ecdh.PrivateKey
	auth     []byte
	requests chan Message
}

// Message is a request that has come.
type Message struct {
	Header http.Header
	Body   []byte
	// Text is the decrypted body. Sender is the key that has signed Claims.
	Text, Sender string
	Claims       struct{ Aud, Sub string }
}

// Start starts a receiver, which ends with the test.
func Start(t testing.TB) *Receiver {
	t.Helper()
	key, err := ecdh.P256().GenerateKey(rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	r := &Receiver{t: t, key: key, auth: []byte(rand.Text()[:16]), requests: make(chan Message, 100)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		status := max(int(r.Status.Swap(0)), http.StatusCreated)
		r.requests <- Message{Header: request.Header, Body: body}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
	}))
	t.Cleanup(server.Close)
	encode := base64.RawURLEncoding.EncodeToString
	r.URL, r.Target = server.URL, registry.PushTarget{Endpoint: server.URL + "/secret-path", P256dh: encode(key.PublicKey().Bytes()), Auth: encode(r.auth)}
	return r
}

// Waiting counts the requests that Next has not returned.
func (r *Receiver) Waiting() int { return len(r.requests) }

// Next waits for a request, and has Node check and decrypt it.
func (r *Receiver) Next() (m Message) {
	r.t.Helper()
	select {
	case m = <-r.requests:
	case <-time.After(2 * time.Minute):
		r.t.Fatal("no push message came")
	}
	input, _ := json.Marshal(map[string]any{"Authorization": m.Header.Get("Authorization"), "Body": m.Body, "PrivateKey": r.key.Bytes(), "Auth": r.auth})
	node := exec.CommandContext(r.t.Context(), "node", "-e", script)
	node.Dir, node.Stdin, node.Stderr = filepath.Join(shared.Root(r.t), ".tools", "js"), bytes.NewReader(input), os.Stderr
	output, err := node.Output()
	if err == nil {
		err = json.Unmarshal(output, &m)
	}
	if err != nil {
		r.t.Fatalf("opening a message with http_ece, which `.ci/install tests` brings: %v", err)
	}
	return m
}
