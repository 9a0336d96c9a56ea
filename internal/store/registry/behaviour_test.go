package registry

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/problem"
)

func TestOnlyTheFirstClaimReachesBack(t *testing.T) {
	f := open(t)
	ada, bob, start := f.user("ada", Proband), f.user("bob", Proband), f.clock
	f.claim(ada, "band")
	f.refused(problem.Conflict, f.ClaimDevice(f.ctx, bob.ID, "band", 0))
	f.refused(problem.NotFound, f.ReleaseDevice(f.ctx, bob.ID, "band"))
	released := f.pass(time.Hour)
	f.ok(f.ReleaseDevice(f.ctx, ada.ID, "band"))
	f.pass(-time.Minute) // A process whose clock is behind must not make claims overlap.
	f.claim(bob, "band")
	want := []Claim{{"band", ada.Pseudonym, start.Add(-24 * time.Hour), released}, {"band", bob.Pseudonym, released, time.Time{}}}
	if diff := cmp.Diff(want, f.route("band").Claims); diff != "" {
		t.Error(diff)
	}
}

func TestErasedReadingsNeverGetANewOwner(t *testing.T) {
	f := open(t)
	ada, bob := f.user("ada", Proband), f.user("bob", Proband)
	f.claim(ada, "kept")
	f.claim(ada, "passed-on")
	handOver := f.pass(time.Hour)
	f.ok(f.ReleaseDevice(f.ctx, ada.ID, "passed-on"))
	f.claim(bob, "passed-on")
	erased := f.pass(time.Hour)
	f.ok(f.Erase(f.ctx, ada.ID))

	if route := f.route("passed-on"); !route.NotBefore.Equal(handOver) || len(route.Claims) != 1 {
		t.Errorf("the device that bob holds: %+v, want his claim whole", route)
	}
	f.ok(f.DeleteDevice(f.ctx, "kept"))
	f.ok(f.Tidy(f.ctx))
	f.claim(ada, "kept")
	route := f.route("kept")
	if !route.NotBefore.Equal(erased) || len(route.Claims) != 1 || !route.Claims[0].From.Equal(erased) || route.Claims[0].Pseudonym == ada.Pseudonym {
		t.Errorf("claimed again: %+v, want a new pseudonym from %v", route, erased)
	}
	if diff := cmp.Diff([]string{ada.Pseudonym}, must(f.Routing(f.ctx)).Erased); diff != "" {
		t.Error(diff)
	}
}

func TestErasureLeavesNoByteInTheFile(t *testing.T) {
	dir := t.TempDir()
	f := openAt(t, filepath.Join(dir, "registry.db"))
	ada := f.user("ada", Proband)
	f.claim(ada, "band")
	f.ok(f.RegisterPhone(f.ctx, ada.ID, Phone{Identifier: "her-phone"}))
	must(f.EditPreferences(f.ctx, ada.ID, func(p *detection.Preferences) { p[0].Rating = 5 }))
	must(f.AddEntry(f.ctx, Entry{Level: LevelInfo, Message: "her own words", About: ada.ID}))
	must(f.AddEntry(f.ctx, Entry{Level: LevelWarn, Message: "reset her password", About: ada.ID, Anonymous: "reset a password"}))
	traces := func() (found int) {
		var content []byte
		for _, path := range must(filepath.Glob(filepath.Join(dir, "*"))) {
			content = append(content, must(os.ReadFile(path))...)
		}
		for _, trace := range []string{ada.Pseudonym, "her-phone", "her own words", "reset her password", `"Rating":5`} {
			if bytes.Contains(content, []byte(trace)) {
				found++
			}
		}
		return found
	}
	if n := traces(); n != 5 {
		t.Fatalf("%d traces before the erasure, want 5", n)
	}
	f.ok(f.Erase(f.ctx, ada.ID))
	events := must(f.Outbox(f.ctx, 10))
	if len(events) != 2 || events[1].Kind != EventErasure || events[1].Pseudonym != ada.Pseudonym {
		t.Fatalf("outbox: %+v, want the first activation and the erasure", events)
	}
	f.ok(f.MarkSent(f.ctx, []int64{events[1].ID}))
	f.ok(f.FinishPurge(f.ctx, ada.Pseudonym))
	if n := traces(); n != 0 {
		t.Errorf("%d traces are left", n)
	}
	if entries := must(f.Entries(f.ctx, LogFilter{Level: LevelWarn}, 0, 10)); len(entries) != 1 || entries[0].Message != "reset a password" {
		t.Errorf("audit trail: %+v, want the anonymous entry", entries)
	}
}

func TestTheLastAdministratorStays(t *testing.T) {
	f := open(t)
	first := must(f.User(f.ctx, "ADMIN"))
	f.refused(problem.Conflict, f.DeleteUser(f.ctx, first.ID))
	f.refused(problem.Conflict, fails(f.EditUser(f.ctx, first.ID, func(u *User) { u.Active = false })))
	f.refused(problem.Conflict, fails(f.EditUser(f.ctx, first.ID, func(u *User) { u.Role = Analyzer })))
	f.user("second", Admin)
	f.ok(f.DeleteUser(f.ctx, first.ID))
}

func TestTokensEnd(t *testing.T) {
	f := open(t)
	for name, end := range map[string]func(id int64) error{
		"expiry":       func(int64) error { f.pass(time.Hour); return nil },
		"new password": func(id int64) error { return f.SetPassword(f.ctx, id, "hash") },
		"deletion":     func(id int64) error { return f.DeleteUser(f.ctx, id) },
		"deactivation": func(id int64) error {
			must(f.EditUser(f.ctx, id, func(u *User) { u.Active = false }))
			return fails(f.EditUser(f.ctx, id, func(u *User) { u.Active = true }))
		},
	} {
		u := f.user(name, Proband)
		secret, _, err := f.IssueToken(f.ctx, u.ID, "login", time.Hour)
		f.ok(err)
		if s := must(f.Session(f.ctx, secret)); s.User.ID != u.ID {
			t.Errorf("%s: the token is user %d's, want %d's", name, s.User.ID, u.ID)
		}
		f.refused(problem.NotFound, fails(f.Session(f.ctx, HashSecret(secret))))
		f.ok(end(u.ID))
		f.refused(problem.NotFound, fails(f.Session(f.ctx, secret)))
	}
}

func TestALimitRecovers(t *testing.T) {
	f := open(t)
	limit := Limit{Key: "k", Burst: 3, Every: time.Minute}
	for i, want := range []time.Duration{0, 0, time.Minute} {
		f.ok(f.Spend(f.ctx, limit))
		if wait := must(f.Wait(f.ctx, limit)); wait != want {
			t.Errorf("after %d tries: wait %v, want %v", i+1, wait, want)
		}
	}
	f.pass(time.Minute)
	if wait := must(f.Wait(f.ctx, limit)); wait != 0 {
		t.Errorf("a minute later: wait %v, want none", wait)
	}
}

func TestALaterActivationSurvivesAChangeOfZone(t *testing.T) {
	f := open(t)
	second, later := must(f.AddRuleset(f.ctx, Ruleset{Source: []byte("name: second")})), f.clock.Add(time.Hour)
	must(f.Activate(f.ctx, second.Version, later, "admin"))
	must(f.EditInstallation(f.ctx, func(i *Installation) error { i.TimeZone = "Europe/Berlin"; return nil }))
	want := []Event{
		{ID: 3, Kind: EventActivation, Epoch: 3, Version: 1, Source: []byte("name: first"), Zone: "Europe/Berlin"},
		{ID: 4, Kind: EventActivation, Epoch: 4, Version: 2, From: later, Source: second.Source, Zone: "Europe/Berlin"},
	}
	if diff := cmp.Diff(want, must(f.Settings(f.ctx))); diff != "" {
		t.Error(diff)
	}
	before := must(f.Routing(f.ctx))
	f.pass(time.Hour)
	f.ok(f.Tidy(f.ctx))
	after := must(f.Routing(f.ctx))
	if string(before.RulesSource) != "name: first" || string(after.RulesSource) != "name: second" || after.Revision <= before.Revision {
		t.Errorf("routing went from %+v to %+v, want the second ruleset under a new revision", before, after)
	}
}

func TestSendingEndsAfterTenMinutes(t *testing.T) {
	f := open(t)
	_, _, err := f.CreateGateway(f.ctx, Gateway{Identifier: "cab", Kind: KindWearable, Site: "cab"})
	f.ok(err)
	f.ok(f.RegisterDevices(f.ctx, []string{"band"}))
	for _, seen := range []time.Time{f.clock, f.clock.Add(-time.Hour)} {
		f.ok(f.RecordActivity(f.ctx, []GatewayActivity{{"cab", seen, 2.5, -time.Second, true, true, false}}, []DeviceActivity{{"band", seen, false, time.Hour, true}}))
	}
	g, d := must(f.Gateway(f.ctx, "cab")), must(f.Device(f.ctx, "band"))
	if g.Rate != 2.5 || g.ClockOffset != -time.Second {
		t.Errorf("gateway: %+v, want its rate and clock offset", g)
	}
	for age, want := range map[time.Duration]bool{599 * time.Second: true, 600 * time.Second: false} {
		if at := f.clock.Add(age); g.Sending(at) != want || d.Sending(at) != want {
			t.Errorf("after %v: sending %t and %t, want %t", age, g.Sending(at), d.Sending(at), want)
		}
	}
}

func TestTheLogIsPagedAndExpires(t *testing.T) {
	f := open(t)
	for _, message := range []string{"one", "two", "three\x00"} {
		f.ok(f.Log(f.ctx, LevelError, message))
	}
	first := must(f.Entries(f.ctx, LogFilter{Level: LevelError}, 0, 2))
	rest := must(f.Entries(f.ctx, LogFilter{Level: LevelError}, first[1].ID, 2))
	if first[0].Message != "three\uFFFD" || len(rest) != 1 || rest[0].Message != "one" {
		t.Errorf("pages: %+v and %+v", first, rest)
	}
	f.ok(f.DeleteEntry(f.ctx, first[1].ID))
	for _, at := range []time.Time{first[1].Time, {}} {
		if rest := must(f.Entries(f.ctx, LogFilter{Level: LevelError, PageAt: at}, first[1].ID, 2)); len(rest) != 1 || rest[0].Message != "one" {
			t.Errorf("the page after a deleted entry of %v: %+v", at, rest)
		}
	}
	f.pass(91 * 24 * time.Hour)
	f.ok(f.Tidy(f.ctx))
	if left := must(f.Entries(f.ctx, LogFilter{}, 0, 10)); len(left) != 0 {
		t.Errorf("left after 91 days: %+v", left)
	}
}
