package registry

import (
	"database/sql"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
)

func TestOnlyAnEarlierDefaultHasANewerOne(t *testing.T) {
	f := open(t)
	upgrade := func(source string) { must(f.Bootstrap(f.ctx, "", []byte(source))) }
	run := func(source string, from time.Time) {
		must(f.Activate(f.ctx, must(f.AddRuleset(f.ctx, Ruleset{Source: []byte(source)})).Version, from, FirstAdmin))
	}
	for _, step := range []struct {
		name                           string
		do                             func()
		active, newer, versions, warns int64
	}{
		{"a restart", func() { upgrade("name: first") }, 1, 0, 1, 0},
		{"an upgrade", func() { upgrade("name: second") }, 1, 2, 2, 1},
		{"a restart after it", func() { upgrade("name: second") }, 1, 2, 2, 1},
		{"a process of the earlier release", func() { upgrade("name: first") }, 1, 2, 2, 1},
		{"the newer default is scheduled", func() { must(f.Activate(f.ctx, 2, f.clock.Add(time.Hour), FirstAdmin)) }, 1, 0, 2, 1},
		{"its time has come", func() { f.pass(time.Hour) }, 2, 0, 2, 1},
		{"rules of one's own", func() { run("name: own", time.Time{}) }, 3, 0, 3, 1},
		{"an upgrade with those", func() { upgrade("name: third") }, 3, 0, 4, 1},
		{"a copy of the first default", func() { run("name: first", time.Time{}) }, 5, 4, 5, 1},
		{"a copy of the newest", func() { run("name: third", time.Time{}) }, 6, 0, 6, 1},
	} {
		step.do()
		warnings := must(f.Entries(f.ctx, LogFilter{Level: LevelWarn}, 0, 10))
		got := [...]int64{must(f.ActiveVersion(f.ctx)), must(f.NewerDefault(f.ctx)), int64(len(must(f.Rulesets(f.ctx)))), int64(len(warnings))}
		if want := [...]int64{step.active, step.newer, step.versions, step.warns}; got != want {
			t.Errorf("%s: the active version, the newer default, the versions and the warnings are %v, want %v", step.name, got, want)
		}
		if len(warnings) > 0 && !strings.Contains(warnings[0].Message, "newer default rules, stored as version 2") {
			t.Errorf("%s: the warning is %q", step.name, warnings[0].Message)
		}
	}
}

// The fixtures of the schemas are SQLite files, so this test makes its own, which PostgreSQL can have too.
func TestTheFirstReleasesRowsGetAlertsAndANewerDefault(t *testing.T) {
	dsn := testenv.Registry(t)
	f := openAt(t, dsn)
	ada := f.user("ada", Proband)
	chosen := must(f.EditPreferences(f.ctx, ada.ID, func(p *detection.Preferences) { p[0].Rating = 4 }))
	f.ok(f.Close())
	driver := "sqlite"
	if IsPostgres(dsn) {
		driver = "pgx"
	}
	db := must(sql.Open(driver, dsn))
	must(db.ExecContext(f.ctx, `ALTER TABLE preferences DROP COLUMN alerts; ALTER TABLE outbox DROP COLUMN alerts;
		ALTER TABLE users DROP COLUMN answered_offer; ALTER TABLE rulesets DROP COLUMN built_in;
		DELETE FROM goose_db_version WHERE version_id = 4`))
	f.ok(db.Close())

	f = openAt(t, dsn)
	must(f.Bootstrap(f.ctx, "", []byte("name: second")))
	if active, newer := must(f.ActiveVersion(f.ctx)), must(f.NewerDefault(f.ctx)); active != 1 || newer != 2 {
		t.Errorf("version %d is active, and the newer default is %d", active, newer)
	}
	f.ok(f.DeclineOffer(f.ctx, ada, f.clock))
	events := must(f.Outbox(f.ctx, 10))
	if len(events) != 3 || events[1].Alerts != (detection.Alerts{}) || events[2].Alerts.Declines != 1 || events[2].Preferences != chosen {
		t.Errorf("the outbox holds %+v", events)
	}
}
