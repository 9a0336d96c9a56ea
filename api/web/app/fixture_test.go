//go:build full

package app_test

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/transsafe/transsafe/api/web/app"
	"github.com/transsafe/transsafe/internal/dev/testenv/browser"
)

type phone struct{ *browser.Page }

func openPhone(t *testing.T, serviceURL string) phone {
	t.Helper()
	p := phone{browser.Start(t)}
	p.Resize(390, 844)
	p.Expect("/enrol?action=ipcheck") // It answers 404 while enrolment is off.
	p.Visit(serviceURL + app.Path)
	return p
}

func (p phone) logIn(name, password string) {
	p.Fill("User name", name)
	p.Fill("Password", password)
	p.Click("Log in")
}

// check waits for texts, and audits the screen that shows them.
func (p phone) check(name string, texts ...string) {
	p.See(texts...)
	p.Audit("phone-" + name)
}

func (p phone) miss(text string) { p.Wait(`!document.body.innerText.includes("` + text + `")`) }

// network stands between a phone and the service, and can fail.
type network struct {
	*httptest.Server
	down, noStreams, noPolls atomic.Bool
	// resumedAt holds the Last-Event-ID of the last stream that was asked for.
	resumedAt atomic.Value
}

func newNetwork(t *testing.T, serviceURL string) *network {
	t.Helper()
	target, err := url.Parse(serviceURL)
	must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	n := &network{}
	n.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		stream := strings.HasSuffix(r.URL.Path, "/notifications/stream")
		if stream {
			n.resumedAt.Store(r.Header.Get("Last-Event-ID"))
		}
		if n.down.Load() {
			panic(http.ErrAbortHandler)
		}
		if stream && n.noStreams.Load() || strings.HasSuffix(r.URL.Path, "/notifications") && n.noPolls.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(n.Close)
	return n
}

type offer struct {
	ID                  string `json:"Id"`
	Acknowledged, Taken *time.Time
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
