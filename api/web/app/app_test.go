package app_test

import (
	"encoding/json"
	"fmt"
	"image/png"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/api/web/app"
	"github.com/transsafe/transsafe/internal/dev/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func get(t *testing.T, h http.Handler, name string) *httptest.ResponseRecorder {
	t.Helper()
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, app.Path+name, nil))
	if w.Code != http.StatusOK || w.Header().Get("Content-Type") == "" || !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none';") {
		t.Fatalf("%q: status %d with %v", name, w.Code, w.Header())
	}
	return w
}

func TestEveryFileThatTheServiceWorkerKeepsIsServed(t *testing.T) {
	h := app.New(app.Config{})
	var shell struct{ Files []string }
	list := regexp.MustCompile(`const shell = (.*);`).FindSubmatch(get(t, h, "sw.js").Body.Bytes())
	if err := json.Unmarshal(list[1], &shell); err != nil || len(shell.Files) < 10 {
		t.Fatalf("the list is %s: %v", list[1], err)
	}
	markup := regexp.MustCompile(`innerHTML|outerHTML|insertAdjacentHTML|document\.write`)
	for _, name := range shell.Files {
		if found := markup.Find(get(t, h, name).Body.Bytes()); found != nil {
			t.Errorf("%s uses %s, which can turn a user's text into markup", name, found)
		}
	}
}

func TestTheManifestsIconsHaveTheirSizes(t *testing.T) {
	h := app.New(app.Config{})
	var manifest struct{ Icons []struct{ Src, Sizes string } }
	if err := json.NewDecoder(get(t, h, "app.webmanifest").Body).Decode(&manifest); err != nil || len(manifest.Icons) == 0 {
		t.Fatalf("%+v, %v", manifest, err)
	}
	for _, icon := range manifest.Icons {
		config, err := png.DecodeConfig(get(t, h, icon.Src).Body)
		if size := fmt.Sprintf("%dx%d", config.Width, config.Height); err != nil || size != icon.Sizes {
			t.Errorf("%s is %s, want %s: %v", icon.Src, size, icon.Sizes, err)
		}
	}
}

func TestOnlyTheDemoIsMarkedAsSimulated(t *testing.T) {
	plain, demo := get(t, app.New(app.Config{}), ""), get(t, app.New(app.Config{Simulated: true}), "")
	const marker = `id="simulated">Simulated data`
	if strings.Contains(plain.Body.String(), marker) || !strings.Contains(demo.Body.String(), marker) {
		t.Error("the marker is not shown in the demo alone")
	}
	// The demo and the service take turns at one address.
	if plain.Header().Get("ETag") == demo.Header().Get("ETag") {
		t.Error("a browser would take the one page for the other")
	}
}

func TestOtherRequestsGetAPlainAnswer(t *testing.T) {
	h := app.New(app.Config{})
	for request, want := range map[string]int{
		"GET /app": 301, "GET /app/index.html": 301, "GET /app/../app.go": 404, "GET /app/static/main.js": 404, "POST /app/": 405,
	} {
		method, target, _ := strings.Cut(request, " ")
		w := httptest.NewRecorder()
		if h.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), method, target, nil)); w.Code != want {
			t.Errorf("%s gives %d, want %d", request, w.Code, want)
		}
	}
}
