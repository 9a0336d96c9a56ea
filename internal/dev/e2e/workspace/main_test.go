package workspace

import (
	_ "embed"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
)

func TestMain(m *testing.M) { testenv.Main(m) }

//go:embed testdata/rules.yaml
var rulesTemplate string

type object = map[string]any

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fixture is a service, with a client that has no token and one of the first administrator.
type fixture struct {
	*running.Service
	t             *testing.T
	nobody, admin *apitest.Client
}

func apiOnly(c *service.Config) { c.Roles = []string{service.RoleAPI} }

func start(t *testing.T, adjust ...func(*service.Config)) *fixture {
	t.Helper()
	f := &fixture{t: t, Service: running.Start(t, adjust...)}
	f.nobody = apitest.New(t, f.URL)
	f.admin = f.as(must(f.Registry.User(t.Context(), registry.FirstAdmin)))
	return f
}

// restart stops the service and starts another on the same stores, to which it points the clients.
func (f *fixture) restart(clients ...*apitest.Client) {
	f.t.Helper()
	if err := f.Close(); err != nil {
		f.t.Fatal(err)
	}
	f.Service = f.Another(f.t)
	for _, c := range append(clients, f.nobody, f.admin) {
		c.URL = f.URL
	}
}

func (f *fixture) as(user *registry.User) *apitest.Client {
	f.t.Helper()
	token, _, err := f.Registry.IssueToken(f.t.Context(), user.ID, "login", time.Hour)
	if err != nil {
		f.t.Fatal(err)
	}
	return f.nobody.As(token)
}

func (f *fixture) user(name string, role registry.Role) *apitest.Client {
	return f.as(must(f.Registry.CreateUser(f.t.Context(), registry.User{Name: name, Role: role})))
}

func (f *fixture) rows(table string) int64 {
	return must(f.Registry.Number(f.t.Context(), "SELECT count(*) FROM "+table))
}

// draft stores rules that give overload while a condition holds, and gives their path.
func draft(c *apitest.Client, condition string) string {
	c.T.Helper()
	return "rulesets/" + c.Post("rulesets", strings.ReplaceAll(rulesTemplate, "CONDITION", condition)).Want(201).Text("version")
}

// ended waits until a job has ended.
func ended(c *apitest.Client, path string) (a *apitest.Answer) {
	c.T.Helper()
	testenv.Eventually(c.T, func() error {
		if a = c.Get(path).Want(200); a.Value("finished") == nil {
			return fmt.Errorf("the job is %s", a.Body)
		}
		return nil
	})
	return a
}

func wantLen(t *testing.T, a *apitest.Answer, path string, want int) {
	t.Helper()
	if got := a.Want(200).Len(path); got != want {
		t.Errorf("%d %s, and not %d: %.500s", got, path, want, a.Body)
	}
}
