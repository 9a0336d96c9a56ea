package api_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/stream"
)

func TestAStoreThatIsAwayGives503(t *testing.T) {
	relay := testenv.NewRelay(t, testenv.ClickHouse(t), nil)
	// This broker takes connections and never answers.
	mute := must(net.Listen("tcp", "127.0.0.1:0"))
	defer mute.Close()
	f := start(t, func(c *api.Config) {
		c.Store = openStore(t, relay.DSN)
		c.Producer = stream.NewProducer(stream.Cluster{Brokers: []string{mute.Addr().String()}})
		c.Health = func(ctx context.Context) []api.ComponentHealth {
			return []api.ComponentHealth{{Name: "clickhouse", Err: c.Store.Ping(ctx)}}
		}
	})
	app, _ := f.user("ada", registry.Proband)
	relay.Cut()
	for _, path := range []string{"stressdata", "state", "notifications", "notifications/stream", "export"} {
		if answer := app.Get(path).Want(503, "analytics store"); answer.Header.Get("Retry-After") == "" || strings.Contains(string(answer.Body), "127.0.0.1") {
			t.Errorf("%s: %v %s, want Retry-After and no address", path, answer.Header, answer.Body)
		}
	}
	f.Get("/healthz").Want(200)
	f.Get("/readyz").Want(503, `{"components":{"clickhouse":"unavailable"},"status":"unavailable"}`)
	f.admin.Get("admin/status").Want(200).Has("components/0/healthy", "false", "lag/readings", "null")
	f.admin.Get("admin/logs?level=error").Want(200, "GET /stressdata").Has("entries/1", "null")
	app.Post("deletedata", nil).Want(200)
	relay.Restore()
	app.Get("stressdata").Want(200)

	token := f.admin.Post("admin/gateways", object{"identifier": "cab", "kind": "wearable", "site": "cab"}).Text("token")
	f.config.Timeout = 500 * time.Millisecond
	f.As(token).At(f.instance()).Post("readings", "[]").Want(503)
	f.ok(f.config.Registry.Close())
	app.Get("state").Want(503, "registry")
	f.TryLogin("ada", secret).Want(503)
}

func TestMetricsNeedAnAdministratorOrTheScrapeToken(t *testing.T) {
	f := start(t, func(c *api.Config) {
		c.ScrapeToken = "scrape"
		c.Metrics = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "up 1") })
	})
	analyzer, _ := f.user("ana", registry.Analyzer)
	worker := httptest.NewServer(api.NewProbes(f.config))
	defer worker.Close()
	for _, instance := range []string{f.URL, worker.URL} {
		f.At(instance).Get("/metrics").Want(401)
		f.As("scrap").At(instance).Get("/metrics").Want(401)
		analyzer.At(instance).Get("/metrics").Want(403)
		f.admin.At(instance).Get("/metrics").Want(200, "up 1")
		f.As("scrape").At(instance).Get("/metrics").Want(200, "up 1")
	}
	f.As("scrape").Get("admin/users").Want(401)
	unguarded := httptest.NewServer(api.NewProbes(api.Config{Metrics: f.config.Metrics}))
	defer unguarded.Close()
	f.At(unguarded.URL).Get("/metrics").Want(401)
}

func TestModulesAndPagesAreAddedFromOutside(t *testing.T) {
	const described = `
paths:
  /things/{id}: {get: &any {responses: {"200": {description: A thing., content: {application/json: {schema: {type: string}}}}}}}
  /things/broken: {get: *any}
  /things/half: {get: *any}
`
	module := rest.Module{OpenAPI: fstest.MapFS{"things.yaml": {Data: []byte(described)}}, Routes: []rest.Route{
		{Pattern: "GET /things/{id}", Who: rest.Staff, Handle: func(c *rest.Call) error { return c.JSON(200, c.Param("id")) }},
		{Pattern: "GET /things/broken", Who: rest.Staff, Handle: func(*rest.Call) error { panic("table secrets is gone") }},
		{Pattern: "GET /things/half", Who: rest.Staff, Handle: func(c *rest.Call) error {
			fmt.Fprint(c.Writer, strings.Repeat(" ", 1<<16))
			return errors.New("stopped")
		}},
	}}
	f := start(t, func(c *api.Config) {
		c.Modules = append(c.Modules, func(*api.Services) rest.Module { return module })
		c.Pages = func(*api.Services) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "a page") })
		}
	})
	f.Get("/").Want(200, "a page")
	f.Get("/app/token").Want(200, "a page")
	f.Get("/StressData").Want(401)
	f.admin.Get("things/7").Want(200, `"7"`)

	failure := f.admin.Get("things/broken").Want(500).Has("message", "An error has occurred.")
	if strings.Contains(string(failure.Body), "secrets") {
		t.Errorf("the answer shows the error: %s", failure.Body)
	}
	f.admin.Get("admin/logs?level=error").Want(200, "table secrets is gone", strings.Fields(failure.Text("exceptionMessage"))[2])
	half := f.admin.Open("GET", "things/half", nil)
	defer half.Body.Close()
	if _, err := io.ReadAll(half.Body); err == nil {
		t.Error("half an answer passed for a whole one")
	}

	module.Routes = append(module.Routes, rest.Route{Pattern: "POST /things", Who: rest.Staff})
	if _, err := api.New(f.config); err == nil || !strings.Contains(err.Error(), "POST /things has no OpenAPI") {
		t.Errorf("a route that is not described gave %v", err)
	}
}
