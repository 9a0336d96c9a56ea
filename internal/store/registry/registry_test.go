package registry

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/dev/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// fixture is a registry with a clock that moves only when told.
type fixture struct {
	*Registry
	t     *testing.T
	ctx   context.Context
	clock time.Time
}

func open(t *testing.T) *fixture { return openAt(t, testenv.Registry(t)) }

func openAt(t *testing.T, dsn string) *fixture {
	f := &fixture{t: t, ctx: t.Context(), clock: time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC)}
	var err error
	f.Registry, err = Open(f.ctx, dsn)
	f.ok(err)
	t.Cleanup(func() { f.Close() })
	f.now = func() time.Time { return f.clock }
	must(f.Bootstrap(f.ctx, "first-password", []byte("name: first")))
	return f
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fails[T any](_ T, err error) error { return err }

func (f *fixture) ok(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) refused(kind problem.Kind, err error) {
	f.t.Helper()
	if !problem.Is(err, kind) {
		f.t.Errorf("got %v, want a refusal with status %d", err, kind)
	}
}

func (f *fixture) pass(d time.Duration) time.Time {
	f.clock = f.clock.Add(d)
	return f.clock
}

func (f *fixture) user(name string, role Role) *User {
	return must(f.CreateUser(f.ctx, User{Name: name, Role: role}))
}

func (f *fixture) claim(u *User, device string) {
	f.t.Helper()
	f.ok(f.RegisterDevices(f.ctx, []string{device}))
	f.ok(f.ClaimDevice(f.ctx, u.ID, device, FirstClaimReach))
}

func (f *fixture) route(device string) DeviceRoute { return must(f.Routing(f.ctx)).Devices[device] }

func TestSeveralProcessesStartAtOnce(t *testing.T) {
	dsn := testenv.Registry(t)
	passwords := make([]string, 4)
	var group sync.WaitGroup
	for i := range passwords {
		group.Go(func() {
			r, err := Open(t.Context(), dsn)
			if err == nil {
				defer r.Close()
				passwords[i], err = r.Bootstrap(t.Context(), "", []byte("name: first"))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if shown := strings.Fields(strings.Join(passwords, " ")); len(shown) != 1 {
		t.Errorf("generated passwords: %q, want one", shown)
	}
	f := openAt(t, dsn)
	events := must(f.Outbox(f.ctx, 10))
	if len(events) != 1 || events[0].Kind != EventActivation || events[0].Version != 1 || events[0].Zone != "UTC" ||
		string(events[0].Source) != "name: first" || !events[0].From.IsZero() {
		t.Errorf("outbox: %+v, want the first activation", events)
	}
}

func TestANewerSchemaIsRefused(t *testing.T) {
	dsn := testenv.Registry(t)
	f := openAt(t, dsn)
	f.ok(f.Exec(f.ctx, "INSERT INTO goose_db_version (version_id, is_applied) VALUES (99999, TRUE)"))
	if _, err := Open(f.ctx, dsn); err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("got %v, want advice to run a newer release", err)
	}
}

func TestOpenNamesWhatIsWrong(t *testing.T) {
	junk := filepath.Join(t.TempDir(), "odd ?name#.db")
	if err := os.WriteFile(junk, bytes.Repeat([]byte("junk"), 1000), 0o600); err != nil {
		t.Fatal(err)
	}
	server := must(net.Listen("tcp", "127.0.0.1:0"))
	defer server.Close()
	go func() {
		for conn, err := server.Accept(); err == nil; conn, err = server.Accept() {
			conn.Close()
		}
	}()
	for dsn, want := range map[string]string{
		junk:                         "not a database",
		"mysql://u:s3cret@localhost": "postgres://",
		"postgres://u:s3cret@" + server.Addr().String() + "/x": "connect",
	} {
		_, err := Open(t.Context(), dsn)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v, want %q and no password", dsn, err, want)
		}
	}
}

func TestAFailedUpdateChangesNothing(t *testing.T) {
	f := open(t)
	before := must(f.Revision(f.ctx))
	failure := errors.New("stop")
	err := f.Update(f.ctx, func(ctx context.Context) error {
		must(f.CreateDevice(ctx, Device{Identifier: "band"}))
		return failure
	})
	if !errors.Is(err, failure) || must(f.Revision(f.ctx)) != before {
		t.Errorf("got %v and revision %d, want the failure and %d", err, must(f.Revision(f.ctx)), before)
	}
	f.refused(problem.NotFound, fails(f.Device(f.ctx, "band")))
}

func TestABugIsToldFromAnOutage(t *testing.T) {
	f := open(t)
	if err := f.Exec(f.ctx, "DELETE FROM nowhere"); err == nil || problem.As(err) != nil {
		t.Errorf("a bad statement gave %v, want a plain error", err)
	}
	f.ok(f.Close())
	f.refused(problem.Unavailable, f.Ping(f.ctx))
}

func TestRevisionRisesOnlyWithRoutingAndOutbox(t *testing.T) {
	f := open(t)
	u := f.user("ada", Proband)
	for _, step := range []struct {
		name  string
		rises bool
		do    func() error
	}{
		{"gateway", true, func() error {
			_, _, err := f.CreateGateway(f.ctx, Gateway{Identifier: "cab", Kind: KindWearable, Site: "cab"})
			return err
		}},
		{"new device", true, func() error { return f.RegisterDevices(f.ctx, []string{"band"}) }},
		{"known or bad device", false, func() error { return f.RegisterDevices(f.ctx, []string{"band", "a\x00b"}) }},
		{"claim", true, func() error { return f.ClaimDevice(f.ctx, u.ID, "band", 0) }},
		{"same claim", false, func() error { return f.ClaimDevice(f.ctx, u.ID, "band", 0) }},
		{"activity", false, func() error {
			return f.RecordActivity(f.ctx, []GatewayActivity{{"cab", f.clock, 2.5, time.Second, true, true, false}}, []DeviceActivity{{"band", f.clock, true, time.Second, true}})
		}},
		{"preferences", true, func() error {
			return fails(f.EditPreferences(f.ctx, u.ID, func(p *detection.Preferences) { p[0].Selected = true }))
		}},
		{"sent", false, func() error { return f.MarkSent(f.ctx, []int64{1, 2}) }},
		{"login", false, func() error { return f.RecordLogin(f.ctx, u.ID, "192.0.2.1") }},
		{"tidy", false, func() error { return f.Tidy(f.ctx) }},
		{"deactivation", true, func() error { return fails(f.EditUser(f.ctx, u.ID, func(u *User) { u.Active = false })) }},
		{"erasure", true, func() error { return f.Erase(f.ctx, u.ID) }},
		{"sweep", false, func() error { return f.MarkSwept(f.ctx, []string{u.Pseudonym}, f.clock) }},
		{"end of purge", true, func() error { return f.FinishPurge(f.ctx, u.Pseudonym) }},
	} {
		before := must(f.Revision(f.ctx))
		f.ok(step.do())
		if rose := must(f.Revision(f.ctx)) > before; rose != step.rises {
			t.Errorf("%s: revision rose: %t, want %t", step.name, rose, step.rises)
		}
	}
}

func TestConcurrentClaimsGiveOneHolder(t *testing.T) {
	dsn := testenv.Registry(t)
	processes := []*fixture{openAt(t, dsn), openAt(t, dsn)}
	f := processes[0]
	f.ok(f.RegisterDevices(f.ctx, []string{"band"}))
	var group sync.WaitGroup
	results := make([]error, 8)
	for i := range results {
		u := f.user(fmt.Sprint("user", i), Proband)
		group.Go(func() { results[i] = processes[i%2].ClaimDevice(f.ctx, u.ID, "band", 0) })
	}
	group.Wait()
	conflicts := 0
	for _, err := range results {
		if problem.Is(err, problem.Conflict) {
			conflicts++
		}
	}
	if claims := f.route("band").Claims; conflicts != 7 || len(claims) != 1 {
		t.Errorf("results %v and claims %v, want one claim and 7 conflicts", results, claims)
	}
}
