package main

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/apitest"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/stream"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestARestoredServiceGoesOnWhereTheBackupWasTaken(t *testing.T) {
	original, restored := t.TempDir(), filepath.Join(t.TempDir(), "restored")
	var archive, said bytes.Buffer
	operate := func(args ...string) int {
		return run(t.Context(), args, &console{in: &archive, out: &archive, err: &said})
	}
	serve := func(data string) (*running.Process, *running.Client) {
		service := running.Serve(t, "--data", data).Ready()
		return service, running.NewClient(t, service.URL, stream.Cluster{Brokers: []string{service.Broker}})
	}
	service, client := serve(original)
	gateway, proband := client.AddGateway(detection.Place{Gateway: "cab-1", Site: "cab-1"}), client.AddWearer("driver", "strap-1")
	start := time.Now().Truncate(time.Minute).Add(-time.Hour)
	sendMinutes := func(from, to time.Duration) []running.Level {
		for minute := from; minute < to; minute++ {
			client.Call(gateway, http.MethodPost, "readings", map[string]any{
				"device": "strap-1", "type": "hr", "unit": "bpm", "time": start.Add(minute * time.Minute), "rate": 1,
				"values": slices.Repeat([]int{70, 72, 71}, 20),
			}, nil)
		}
		return client.AwaitLevel(proband, start.Add((to-2)*time.Minute))
	}
	before := sendMinutes(0, 10)

	service.Kill()
	if operate("backup", "-", "--data", original) != 0 || operate("restore", "-", "--data", restored) != 0 {
		t.Fatal(said.String())
	}

	// The old tokens work, the old levels are there, and new ones follow with no time of calibrating between.
	_, client = serve(restored)
	after := sendMinutes(10, 15)
	if !slices.EqualFunc(before, after[:len(before)], func(a, b running.Level) bool { return a.DetectionTime.Equal(b.DetectionTime) && a.Level == b.Level }) {
		t.Errorf("the levels were %v, and are %v", before, after)
	}
	for i := 1; i < len(after); i++ {
		if gap := after[i].DetectionTime.Sub(after[i-1].DetectionTime); gap != 10*time.Second {
			t.Errorf("the level at %v comes %v after the one before", after[i].DetectionTime, gap)
		}
	}
}

func TestARestoreRepeatsErasuresOrTellsEveryoneItsDate(t *testing.T) {
	original, apart := t.TempDir(), t.TempDir()
	archive, ledger := filepath.Join(apart, "backup.tar.gz"), filepath.Join(apart, "ledger")
	operate := func(want string, args ...string) {
		t.Helper()
		var said bytes.Buffer
		if run(t.Context(), args, &console{out: &said, err: &said}); !strings.Contains(said.String(), want) {
			t.Fatalf("%s should say %q, and says: %s", args[0], want, &said)
		}
	}
	stop := func(s *running.Service) {
		t.Helper()
		if err := s.Close(); err != nil {
			t.Fatal(err)
		}
	}
	apiOnly := func(c *service.Config) { c.Roles = []string{service.RoleAPI} }
	s := running.StartEmbedded(t, original)
	crew := running.NewCrew(t, s.Registry, simulate.Config{Wearers: 2})
	leaver, stayer := crew.Tokens[0], crew.Tokens[1]
	start := detection.TimeOf(time.Now().Add(-time.Hour).Truncate(time.Minute))
	s.Publish(crew.Span(start, start+10*detection.Minute+9*detection.Second))
	s.Drain()
	today := time.Now().UTC().Format("2 January 2006")
	operate("Backed up", "backup", archive, "--data", original)
	stop(s)

	// The ledger moves out of the data folder, and is still the one that the backup knows.
	s = s.Another(t, apiOnly, func(c *service.Config) { c.ErasureLedger = ledger })
	s.Call(leaver, http.MethodPost, "deletedata", struct{}{}, nil)
	written, err := os.ReadFile(ledger)
	if text := string(written); err != nil || strings.Count(text, "erased ") != 1 || strings.Contains(text, crew.Users[0].Pseudonym) {
		t.Fatalf("when the erasure is answered, the ledger holds %q: %v", text, err)
	}
	stop(s)
	operate("no such file", "restore", archive, "--data", t.TempDir(), "--erasure-ledger", filepath.Join(original, "erasures.ledger"))

	restored := t.TempDir()
	operate("Erasures repeated from the ledger: 1.\n", "restore", archive, "--data", restored, "--erasure-ledger", ledger)
	s = running.StartEmbedded(t, restored)
	if gone, kept := len(s.Levels(leaver)), len(s.Levels(stayer)); gone > 0 || kept == 0 {
		t.Errorf("the one who erased has %d levels, and the other %d", gone, kept)
	}
	if account := apitest.New(t, s.URL).As(stayer).Get("account").Want(200); account.Len("data/Notices") > 0 {
		t.Errorf("there is nothing to tell, and the account is %s", account.Body)
	}
	testenv.Eventually(t, func() error {
		if has, err := s.Store.HasData(t.Context(), crew.Users[0].Pseudonym); has || err != nil {
			return errors.Join(errors.New("ClickHouse has erased rows"), err)
		}
		return nil
	})
	stop(s)

	restored = t.TempDir()
	operate("No --erasure-ledger was given", "restore", archive, "--data", restored)
	s = running.StartEmbedded(t, restored, apiOnly)
	client := apitest.New(t, s.URL)
	client.Login("admin", running.AdminPassword).Get("admin/logs").Want(200, fmt.Sprint("restored from a backup of ", today), "may be back")
	for _, token := range crew.Tokens {
		client.As(token).Get("account").Has("data/Notices/0/Kind", "restored").Want(200, today)
	}
	stop(s)

	// The ledger that this service has begun knows nothing of the time since the backup.
	operate("It is not the ledger", "restore", archive, "--data", t.TempDir(), "--erasure-ledger", filepath.Join(restored, "erasures.ledger"))

	// A ledger that turns up later works through serve, which is also the way for a cluster.
	s = s.Another(t, apiOnly, func(c *service.Config) { c.ErasureLedger = ledger })
	if account := apitest.New(t, s.URL).As(leaver).Get("account"); account.Len("data/Notices") > 0 || len(s.Levels(leaver)) > 0 {
		t.Errorf("the one who erased has levels, or is told to erase again: %s", account.Body)
	}
}
