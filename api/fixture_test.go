package api_test

import (
	"context"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/listener"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const secret = "a long password"

var secretHash = sync.OnceValue(func() string { return must(password.Hash(context.Background(), secret)) })

type object = map[string]any

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fixture is the API on real stores, without the workers: a test stores the windows that it needs. It embeds a client
// without a token.
type fixture struct {
	*apitest.Client
	t      *testing.T
	ctx    context.Context
	config api.Config
	admin  *apitest.Client
	caches []*resultcache.Cache
}

func openStore(t *testing.T, dsn string) *analytics.Store {
	store := must(analytics.Open(t.Context(), dsn, analytics.Options{}))
	t.Cleanup(func() { store.Close() })
	return store
}

func start(t *testing.T, options ...func(*api.Config)) *fixture {
	t.Helper()
	f := &fixture{t: t, ctx: t.Context(), config: api.Config{Log: zerolog.Nop(), Timeout: time.Minute}}
	for _, option := range options {
		option(&f.config)
	}
	if f.config.Store == nil {
		f.config.Store = openStore(t, testenv.ClickHouse(t))
	}
	if f.config.Producer == nil {
		f.config.Producer = stream.NewProducer(stream.Cluster{})
	}
	reg := must(registry.Open(f.ctx, testenv.Registry(t)))
	t.Cleanup(func() { reg.Close() })
	must(reg.Bootstrap(f.ctx, secret, rules.DefaultSource()))
	f.config.Registry = reg
	f.Client = apitest.New(t, f.instance())
	f.admin = f.as(must(reg.User(f.ctx, registry.FirstAdmin)))
	return f
}

// instance starts another API instance on the same stores, and gives its URL. It trusts the test as a proxy, so that
// a test can come from any address.
func (f *fixture) instance() string {
	config := f.config
	config.Live = resultcache.New(config.Store)
	config.Live.Reset()
	f.caches = append(f.caches, config.Live)
	server := must(api.New(config))
	listener := must(listener.Listen(listener.Flags{Listen: "127.0.0.1:0", TrustedProxy: []string{"127.0.0.1"}}, config.Log))
	var serving sync.WaitGroup
	serving.Go(func() { f.ok(listener.Serve(f.ctx, server)) })
	f.t.Cleanup(func() {
		http.DefaultClient.CloseIdleConnections()
		serving.Wait()
	})
	return listener.URL()
}

func (f *fixture) ok(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Error(err)
	}
}

func (f *fixture) as(user *registry.User) *apitest.Client {
	token, _, err := f.config.Registry.IssueToken(f.ctx, user.ID, "login", time.Hour)
	f.ok(err)
	return f.As(token)
}

// user adds an account whose password is secret, and gives a client for it and its pseudonym.
func (f *fixture) user(name string, role registry.Role) (*apitest.Client, string) {
	user := must(f.config.Registry.CreateUser(f.ctx, registry.User{Name: name, Role: role, PasswordHash: secretHash()}))
	return f.as(user), user.Pseudonym
}

// window gives a normal window that ended some time ago.
func window(person string, age time.Duration) *detection.Window {
	end := detection.TimeOf(time.Now().Add(-age).Truncate(time.Second))
	return &detection.Window{
		Person: person, Start: end - detection.Minute, End: end, Step: 10 * detection.Second, Version: 1,
		Place: detection.Place{Gateway: "cab", Site: "cab", Group: "north"}, State: rules.Normal, Level: 5.25, Reason: "As usual.",
		Features: []detection.Value{{Name: "hr", Value: 71.3}}, Terms: []detection.Value{{Name: "heart", Value: 0.25}}, LeftOut: []string{"sweat"},
	}
}

// offer gives a window with an intervention that lasts ten minutes.
func offer(person string, age time.Duration) *detection.Window {
	w := window(person, age)
	w.State, w.Level = rules.Overload, 8.5
	w.Intervention = detection.Intervention{Type: rules.Breathing, Reason: "Your pulse is high.\nBreathe.", Expires: w.End + 10*detection.Minute}
	return w
}

func id(w *detection.Window) string { return detection.InterventionID(w.Person, w.End) }

// detect does what the detector does with its windows: it stores them, then tells every instance.
func (f *fixture) detect(windows ...*detection.Window) {
	batch := f.config.Store.NewWindows()
	for _, w := range windows {
		batch.Add(w)
	}
	f.ok(batch.Flush(f.ctx))
	for _, cache := range f.caches {
		for _, w := range windows {
			cache.Apply(w)
		}
	}
}
