//go:build full

package api_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/app/push"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/pushservice"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

// pushing starts an instance that sends to the receivers, and has the fixture's new clients use it.
func (f *fixture) pushing(receivers ...*pushservice.Receiver) (log *running.Log, stop func()) {
	flags := push.Flags{PushContact: "ops@example.org"}
	for _, r := range receivers {
		flags.PushHost = append(flags.PushHost, r.URL)
	}
	watch := &monitoring.Watch{Registry: f.config.Registry, Live: resultcache.New(f.config.Store), Delay: f.config.Delay}
	watch.Live.Reset()
	log, f.caches = &running.Log{}, append(f.caches, watch.Live)
	sender := must(push.New(f.ctx, must(flags.Settings()), watch, zerolog.New(log)))
	f.config.Push = sender
	f.Client = f.At(f.instance())
	ctx, cancel := context.WithCancel(f.ctx)
	var serving sync.WaitGroup
	serving.Go(func() { sender.Serve(ctx) })
	stop = func() { cancel(); serving.Wait() }
	f.t.Cleanup(stop)
	return log, stop
}

func subscribe(app *apitest.Client, to registry.PushTarget) *apitest.Answer {
	return app.Do(http.MethodPut, "push", to)
}

func (f *fixture) subscriptions() []registry.PushSubscription {
	return must(f.config.Registry.PushSubscriptionsAfter(f.ctx, 0))
}

// awaitSubscriptions waits until the subscriptions meet a condition.
func (f *fixture) awaitSubscriptions(met func([]registry.PushSubscription) bool) {
	f.t.Helper()
	testenv.Eventually(f.t, func() error {
		if !met(f.subscriptions()) {
			return errors.New("the subscriptions are not as expected")
		}
		return nil
	})
}

func wantPush(t *testing.T, r *pushservice.Receiver, text string) pushservice.Message {
	t.Helper()
	m := r.Next()
	if !strings.Contains(m.Text, text) {
		t.Fatalf("the message is %s, want one with %s", m.Text, text)
	}
	return m
}

func TestPushNeedsTheOperatorAndAnAllowedHost(t *testing.T) {
	t.Parallel()
	f, receiver, unlisted := start(t), pushservice.Start(t), pushservice.Start(t)
	app, _ := f.user("early", registry.Proband)
	app.Get("account").Has("data/PushKey", "null")
	subscribe(app, receiver.Target).Want(404, "not switched")

	f.pushing(receiver)
	app, _ = f.user("ada", registry.Proband)
	to := receiver.Target
	for field, targets := range map[string][]registry.PushTarget{
		"Endpoint": {unlisted.Target, {Endpoint: to.Endpoint + strings.Repeat("a", 2048), P256dh: to.P256dh, Auth: to.Auth}},
		"P256dh":   {{Endpoint: to.Endpoint, P256dh: "B" + strings.Repeat("A", 86), Auth: to.Auth}},
		"Auth":     {{Endpoint: to.Endpoint, P256dh: to.P256dh, Auth: "c2hvcnQ"}},
	} {
		for _, target := range targets {
			subscribe(app, target).Want(400).Has("field", field)
		}
	}
	if kept := f.subscriptions(); len(kept) > 0 {
		t.Errorf("refused subscriptions were kept: %v", kept)
	}
}

func TestSeveralInstancesPushEachOfferAndEachStopOnce(t *testing.T) {
	t.Parallel()
	f, receiver := start(t), pushservice.Start(t)
	_, stopFirst := f.pushing(receiver)
	app, person := f.wearing("cab")
	_, other := f.user("unsubscribed", registry.Proband)
	f.detect(offer(person, 20*time.Minute), window(person, 5*time.Minute))
	subscribe(app, receiver.Target).Want(200)
	stopped := wantPush(t, receiver, "The gateway at tram 12 has fallen silent")

	f.pushing(receiver)
	f.pushing(receiver)
	first := offer(person, 40*time.Second)
	f.detect(offer(other, 0), first)
	m := wantPush(t, receiver, id(first))
	if want := `{"Kind":"offer","Title":"Help is on offer","Body":"Open the app when it is safe.","Id":"` + id(first) + `","Expires":"` +
		first.Intervention.Expires.UTC().Format(time.RFC3339) + `"}`; m.Text != want {
		t.Errorf("an offer is %s, want %s", m.Text, want)
	}
	if m.Sender != f.config.Push.PublicKey || m.Claims.Aud != receiver.URL || m.Claims.Sub != "mailto:ops@example.org" {
		t.Errorf("it is signed by %s with %+v", m.Sender, m.Claims)
	}
	if len(m.Body) != len(stopped.Body) || m.Header.Get("TTL") != stopped.Header.Get("TTL") || m.Header.Get("Content-Encoding") != "aes128gcm" {
		t.Errorf("an offer of %d bytes with %v can be told from a warning of %d with %v", len(m.Body), m.Header, len(stopped.Body), stopped.Header)
	}
	f.awaitSubscriptions(func(s []registry.PushSubscription) bool {
		return s[0].Told.Offer.Equal(first.End.UTC()) && !s[0].Told.Stop
	})

	// Neither a hand-over nor the app's next start repeats an offer, and one that was made in between is not lost.
	stopFirst()
	subscribe(app, receiver.Target).Want(200)
	second := offer(person, 30*time.Second)
	f.detect(second)
	wantPush(t, receiver, id(second))

	app.Do(http.MethodPut, "alerts", object{"PauseMinutes": 30}).Want(200)
	assistance := offer(person, 10*time.Second)
	assistance.Intervention.Type = rules.Assistance
	f.detect(offer(person, 20*time.Second), assistance)
	wantPush(t, receiver, "Assistance was requested")
	if receiver.Waiting() > 0 {
		t.Errorf("a further message came: %s", receiver.Next().Text)
	}
}

func TestPushTriesAgainButFollowsNoRedirectAndDropsWhatIsGone(t *testing.T) {
	t.Parallel()
	f, receiver := start(t), pushservice.Start(t)
	log, _ := f.pushing(receiver)
	app, person := f.user("ada", registry.Proband)
	subscribe(app, receiver.Target).Want(200)
	for i, c := range []struct{ status, tries int32 }{{503, 2}, {307, 1}, {410, 1}} {
		receiver.Status.Store(c.status)
		w := offer(person, time.Duration(30-10*i)*time.Second)
		f.detect(w)
		for range c.tries {
			wantPush(t, receiver, id(w))
		}
	}
	f.awaitSubscriptions(func(s []registry.PushSubscription) bool { return len(s) == 0 })
	if text := log.String(); !strings.Contains(text, "answered 503") || !strings.Contains(text, "answered 307") || strings.Contains(text, "secret-path") {
		t.Errorf("the log is %s", text)
	}
}

func TestAPhoneIsWarnedWhileTheStoreIsAwayAndTheWorkersAreBehind(t *testing.T) {
	t.Parallel()
	relay, receiver := testenv.NewRelay(t, testenv.ClickHouse(t), nil), pushservice.Start(t)
	f := start(t, func(c *api.Config) {
		c.Store, c.Delay = openStore(t, relay.DSN), func() time.Duration { return time.Minute }
	})
	f.pushing(receiver)
	app, _ := f.wearing("cab")
	f.ok(f.config.Registry.RecordActivity(f.ctx, nil, []registry.DeviceActivity{{Identifier: "cab", LastSeen: time.Now()}}))
	relay.Cut()
	subscribe(app, receiver.Target).Want(200)
	wantPush(t, receiver, "The service is behind")
}

func TestASubscriptionEndsWithItsLoginOrItsHost(t *testing.T) {
	t.Parallel()
	f, receiver, struck := start(t), pushservice.Start(t), pushservice.Start(t)
	_, stop := f.pushing(receiver, struck)
	for name, end := range map[string]func(*apitest.Client) *apitest.Answer{
		"off":     func(app *apitest.Client) *apitest.Answer { return app.Delete("push") },
		"logout":  func(app *apitest.Client) *apitest.Answer { return app.Post("logout", nil) },
		"erasure": func(app *apitest.Client) *apitest.Answer { return app.Post("deletedata", nil) },
	} {
		app, _ := f.user(name, registry.Proband)
		subscribe(app, receiver.Target).Want(200)
		rows := func() int64 { return must(f.config.Registry.Number(f.ctx, "SELECT count(*) FROM push_subscriptions")) }
		before := rows()
		if end(app).Want(200); before != 1 || rows() != 0 {
			t.Fatalf("%s: there were %d subscriptions, and are %d", name, before, rows())
		}
	}

	// A browser has one user at a time, and is told when their login runs out.
	earlier, _ := f.user("earlier", registry.Proband)
	subscribe(earlier, receiver.Target).Want(200)
	later := must(f.config.Registry.CreateUser(f.ctx, registry.User{Name: "later", Role: registry.Proband}))
	token, _, err := f.config.Registry.IssueToken(f.ctx, later.ID, "login", 110*time.Second)
	f.ok(err)
	subscribe(f.As(token), receiver.Target).Want(200)
	wantPush(t, receiver, "logged_out")
	if kept := f.subscriptions(); len(kept) != 1 || kept[0].User.ID != later.ID {
		t.Fatalf("the subscriptions are %+v", kept)
	}

	subscribe(f.As(token), struck.Target).Want(200)
	wantPush(t, struck, "logged_out")
	stop()
	f.pushing(receiver)
	f.detect(offer(later.Pseudonym, 0))
	if f.awaitSubscriptions(func(s []registry.PushSubscription) bool { return len(s) == 0 }); struck.Waiting() > 0 {
		t.Errorf("a host that is no longer listed got %s", struck.Next().Text)
	}
}
