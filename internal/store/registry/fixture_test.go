package registry

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/password"
	"github.com/transsafe/transsafe/rules"
)

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the current schema, if there is none")

// firstReleasedSchema is the number of migrations in the first release.
const firstReleasedSchema = 3

// fixtureAlerts are the driver's in each later schema.
var fixtureAlerts = detection.Alerts{Amount: rules.FewerAlerts, PausedUntil: 1772440200, Declines: 2, DeclinedAt: 1772438100}

func fixturePath(schema int) string { return fmt.Sprintf("testdata/schema_%d.db.gz", schema) }

func makeFixture(t *testing.T, schema int) {
	path := filepath.Join(t.TempDir(), "registry.db")
	f := openAt(t, path)
	driver, gone := f.user("driver", Proband), f.user("gone", Proband)
	f.claim(driver, "strap")
	must(f.EditPreferences(f.ctx, driver.ID, func(p *detection.Preferences) { p[0] = detection.Preference{Selected: true, Rating: 4} }))
	_, _, err := f.CreateGateway(f.ctx, Gateway{Identifier: "cab", Kind: KindWearable, Site: "tram", Group: "north"})
	f.ok(err)
	must(f.Activate(f.ctx, must(f.AddRuleset(f.ctx, Ruleset{Name: "second", Source: []byte("name: second"), Author: FirstAdmin})).Version, time.Time{}, FirstAdmin))
	f.ok(f.Erase(f.ctx, gone.ID))
	must(f.EditAlerts(f.ctx, driver.ID, func(a *detection.Alerts) { *a = fixtureAlerts }))
	f.ok(f.Close())

	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	must(zip.Write(must(os.ReadFile(path))))
	f.ok(zip.Close())
	f.ok(os.WriteFile(fixturePath(schema), packed.Bytes(), 0o644))
}

func TestEverySchemaStillOpens(t *testing.T) {
	current := len(must(fs.Glob(migrationFiles, "migrations/*.sql")))
	if _, err := os.Stat(fixturePath(current)); err != nil && *writeFixture {
		makeFixture(t, current)
	}
	for schema := firstReleasedSchema; schema <= current; schema++ {
		packed, err := os.ReadFile(fixturePath(schema))
		if err != nil {
			t.Fatalf("%v; a new schema gets its fixture from -write-fixture", err)
		}
		path := filepath.Join(t.TempDir(), "registry.db")
		if err := os.WriteFile(path, must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(packed))))), 0o600); err != nil {
			t.Fatal(err)
		}
		f := openAt(t, path)
		driver, routing := must(f.User(f.ctx, "driver")), must(f.Routing(f.ctx))
		if claims := routing.Devices["strap"].Claims; len(claims) != 1 || claims[0].Pseudonym != driver.Pseudonym ||
			routing.Gateways["cab"].Group != "north" || string(routing.RulesSource) != "name: second" || len(routing.Erased) != 1 {
			t.Errorf("schema %d: the routing is %+v", schema, routing)
		}
		alerts, queued := fixtureAlerts, 5
		if schema == firstReleasedSchema {
			alerts, queued = detection.Alerts{}, 4
		}
		if prefs, events := must(f.Preferences(f.ctx, driver.ID)), must(f.Outbox(f.ctx, 10)); prefs[0].Rating != 4 || len(events) != queued {
			t.Errorf("schema %d: the preferences are %v, and the outbox holds %d events", schema, prefs, len(events))
		}
		if got := must(f.Alerts(f.ctx, driver.ID)); got != alerts {
			t.Errorf("schema %d: the alerts are %+v", schema, got)
		}
		if versions := must(f.Rulesets(f.ctx)); len(versions) != 2 || versions[0].BuiltIn || !versions[1].BuiltIn {
			t.Errorf("schema %d: the rulesets are %+v, want only version 1 built in", schema, versions)
		}
		f.ok(password.WithChecker(f.ctx, func(matches password.Checker) error {
			if !matches(must(f.User(f.ctx, FirstAdmin)).PasswordHash, "first-password") {
				t.Errorf("schema %d: the administrator cannot log in", schema)
			}
			return nil
		}))
	}
}
