package e2e

import (
	"bytes"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

const leaver = "the-one-who-leaves"

// traces lists where a text stands in ClickHouse or the registry. It asks the stores for their tables, so that
// a new one is searched too. Checkpoints are rows of a table.
func traces(t *testing.T, s *running.Service, text string) (places []string) {
	t.Helper()
	for table := range strings.FieldsSeq(testenv.ClickHouseQuery(t, s.ClickHouseDSN, "SHOW TABLES")) {
		if rows := testenv.ClickHouseQuery(t, s.ClickHouseDSN, "SELECT * FROM "+table+" FORMAT RowBinary"); strings.Contains(rows, text) {
			places = append(places, "clickhouse."+table)
		}
	}
	names := func(query string, args ...any) []string {
		found, err := registry.Select(t.Context(), s.Registry, registry.Column[string], query, args...)
		if err != nil {
			t.Fatal(err)
		}
		return found
	}
	for _, table := range names("SELECT name FROM sqlite_master WHERE type = 'table'") {
		for _, column := range names("SELECT name FROM pragma_table_info($1)", table) {
			if len(names(fmt.Sprintf(`SELECT '' FROM %q WHERE instr(CAST(%q AS TEXT), $1) > 0`, table, column), text)) > 0 {
				places = append(places, "registry."+table)
			}
		}
	}
	slices.Sort(places)
	return slices.Compact(places)
}

// rowsOfUser lists the registry's tables that refer to a user.
func rowsOfUser(t *testing.T, s *running.Service, id int64) (tables []string) {
	t.Helper()
	type reference struct{ table, column string }
	references, err := registry.Select(t.Context(), s.Registry, func(r *reference) []any { return []any{&r.table, &r.column} },
		`SELECT m.name, k."from" FROM sqlite_master m, pragma_foreign_key_list(m.name) k WHERE k."table" = 'users' ORDER BY 1`)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range references {
		if n, err := s.Registry.Number(t.Context(), fmt.Sprintf(`SELECT count(*) FROM %q WHERE %q = $1`, r.table, r.column), id); err != nil {
			t.Fatal(err)
		} else if n > 0 {
			tables = append(tables, r.table)
		}
	}
	return tables
}

// erasure is a service on embedded stores with two wearers, who have used everything that stores something.
type erasure struct {
	dir               string
	start             detection.Time
	token, otherToken string
	person, other     *registry.User
	otherLevels       int
}

func prepareErasure(t *testing.T) (*erasure, *running.Service) {
	t.Helper()
	e := &erasure{dir: t.TempDir(), start: ago(2 * time.Hour)}
	s := running.StartEmbedded(t, e.dir, onePartition, func(c *service.Config) { c.CheckpointInterval = service.Span(100 * time.Millisecond) })
	s.AddGateway(detection.Place{Gateway: "cab", Site: "tram"})
	e.token, e.otherToken = s.AddWearer(leaver, "strap-1"), s.AddWearer("stays", "strap-2")
	e.person, e.other = user(t, s, leaver), user(t, s, "stays")
	s.Call(e.token, http.MethodPut, "intervention", map[string]any{"InterventionType": 4, "InterventionSelected": true, "InterventionRating": 5}, nil)
	for _, device := range []string{"strap-1", "strap-2"} {
		s.Publish(pulse("cab", device, e.start, e.start+15*minute, 65))
		s.Publish(pulse("cab", device, e.start+15*minute, e.start+20*minute+settled, 115))
	}
	s.Drain()
	offered, err := s.Store.Interventions(t.Context(), e.person.Pseudonym, 0, 0)
	if err != nil || len(offered) == 0 {
		t.Fatalf("%d interventions: %v", len(offered), err)
	}
	now := time.Now().Format(time.RFC3339)
	s.Call(e.token, http.MethodPost, "notifications/"+offered[0].ID+"/ack", nil, nil)
	s.Call(e.token, http.MethodPost, "intervention", map[string]any{"InterventionType": 4, "InterventionReason": "a private reason", "InterventionDate": now}, nil)
	s.Call(e.token, http.MethodPost, "stressdata", map[string]any{"Level": 6, "DoIntervention": false, "DetectionTime": now}, nil)
	s.Call(e.token, http.MethodPost, "systemlog", map[string]any{"LogMessage": "a private message", "LogLevel": 2, "LogDate": now}, nil)
	testenv.Eventually(t, func() error {
		found := traces(t, s, e.person.Pseudonym)
		for _, table := range []string{"reading_chunks", "windows", "interventions", "acknowledgements", "taken", "app_results", "checkpoints"} {
			if !slices.Contains(found, "clickhouse."+table) {
				return fmt.Errorf("before the erasure, the person is only in %v", found)
			}
		}
		return nil
	})
	e.otherLevels = len(s.Levels(e.otherToken))
	return e, s
}

// check waits until nothing is left of the person but their bare account and the purge job.
func (e *erasure) check(t *testing.T, s *running.Service) {
	t.Helper()
	s.Drain()
	renamed := user(t, s, leaver).Pseudonym
	testenv.Eventually(t, func() error {
		for text, want := range map[string][]string{
			e.person.Pseudonym: {"registry.purges"}, renamed: {"registry.users"}, leaver: {"registry.users"}, "a private": nil,
		} {
			if found := traces(t, s, text); !slices.Equal(found, want) {
				return fmt.Errorf("%q is in %v", text, found)
			}
		}
		// Dropped and rewritten parts must have left the disk too.
		return filepath.WalkDir(filepath.Join(e.dir, "clickhouse"), func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.Type().IsRegular() {
				return err
			}
			if content, _ := os.ReadFile(path); bytes.Contains(content, []byte(e.person.Pseudonym)) {
				return fmt.Errorf("%s names the person", path)
			}
			return nil
		})
	})
	if tables := rowsOfUser(t, s, e.person.ID); !slices.Equal(tables, []string{"tokens"}) {
		t.Errorf("the registry has rows of the person in %v", tables)
	}
	if levels := s.Levels(e.token); len(levels) > 0 {
		t.Errorf("the person still has %d levels", len(levels))
	}
	if levels := s.Levels(e.otherToken); len(levels) != e.otherLevels || e.otherLevels == 0 {
		t.Errorf("the other person had %d levels, and has %d", e.otherLevels, len(levels))
	}
}

func TestErasureLeavesNothingAlsoAfterAReplayFromKafka(t *testing.T) {
	t.Parallel()
	e, s := prepareErasure(t)
	s.Call(e.token, http.MethodPost, "deletedata", nil, nil)
	if levels := s.Levels(e.token); len(levels) > 0 {
		t.Fatalf("right after the erasure, the person has %d levels", len(levels))
	}
	e.check(t, s)

	// Both stages start again from offset 0, and the gateway sends it all once more.
	s = withoutWorker(t, s)
	dropCheckpoints(t, s)
	for group, topic := range map[string]string{"transsafe.router": stream.TopicReadings, "transsafe.detector": stream.TopicSamples, "transsafe.archive": stream.TopicSamples} {
		answer := request(t, s, &kmsg.DeleteGroupsRequest{Groups: []string{group}}).(*kmsg.DeleteGroupsResponse)
		if answer.Groups[0].ErrorCode != 0 {
			t.Fatalf("resetting the readers of %s gave %+v", topic, answer)
		}
	}
	s.Publish(pulse("cab", "strap-1", e.start, e.start+20*minute, 65))
	stop(t, s)
	s = s.Another(t, bothRoles)
	e.check(t, s)

	// Taking the wearable up again does not bring the old readings back.
	s.Call(e.token, http.MethodPost, "device", map[string]string{"DeviceIdentifier": "strap-1"}, nil)
	s.Publish(pulse("cab", "strap-1", e.start, e.start+20*minute, 65))
	s.Drain()
	if has, err := s.Store.HasData(t.Context(), user(t, s, leaver).Pseudonym); has || err != nil {
		t.Fatalf("old readings were filed under the new pseudonym: %v", err)
	}
}

func TestErasureIsFinishedAfterACrashInItsMidst(t *testing.T) {
	t.Parallel()
	e, s := prepareErasure(t)
	stop(t, s)

	p := running.Serve(t, "--data", e.dir).Ready()
	client := running.NewClient(t, p.URL, stream.Cluster{Brokers: []string{p.Broker}})
	client.Publish(pulse("cab", "strap-1", e.start+21*minute, e.start+100*minute, 70))
	client.Call(e.token, http.MethodPost, "deletedata", nil, nil)
	p.Kill()
	// The second kill comes a little later, once the erasure has reached the detector.
	p = running.Serve(t, "--data", e.dir).Ready()
	running.NewClient(t, p.URL, stream.Cluster{Brokers: []string{p.Broker}}).Drain()
	p.Kill()

	e.check(t, s.Another(t))
}

func TestThePurgeJobEndsWithKafkasRetention(t *testing.T) {
	t.Parallel()
	s := running.Start(t, func(c *service.Config) { c.TopicRetention = service.Span(2 * time.Second) })
	token := s.AddWearer(leaver, "strap")
	s.Call(token, http.MethodPost, "deletedata", nil, nil)
	asked := time.Now()
	testenv.Eventually(t, func() error {
		if jobs, err := s.Registry.Purges(t.Context()); err != nil || len(jobs) > 0 {
			return fmt.Errorf("the jobs are %v: %w", jobs, err)
		}
		return nil
	})
	if open := time.Since(asked); open < 2*time.Second {
		t.Fatalf("the job ended after %v, while Kafka could still hold readings", open)
	}
}
