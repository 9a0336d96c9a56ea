package e2e

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

func TestKillInMidStreamGivesTheRowsOfAnUndisturbedRun(t *testing.T) {
	t.Parallel()
	dir, start := t.TempDir(), ago(2*time.Hour)
	serve := func() (*running.Process, *running.Client) {
		p := running.Serve(t, "--data", dir, "--checkpoint-interval", "300ms").Ready()
		return p, running.NewClient(t, p.URL, stream.Cluster{Brokers: []string{p.Broker}})
	}
	p, client := serve()
	reg, err := registry.Open(t.Context(), filepath.Join(dir, "registry.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer reg.Close()
	crew := running.NewCrew(t, reg, mixedCrew(6, start))

	packets := map[string]int{}
	send := func(from, to detection.Time) {
		client.Publish(counted(crew.Span(start+from, start+to), packets))
	}
	// The kills come before any row, while an overload builds up, and during the cooldown after it.
	send(0, 10*minute)
	p.Kill()
	p, client = serve()
	send(10*minute, 14*minute+settled)
	client.Drain()
	send(14*minute+settled, 15*minute+40*second)
	p.Kill()
	p, client = serve()
	send(15*minute+40*second, 19*minute)
	client.AwaitLevel(crew.Tokens[0], (start + 18*minute).UTC())
	send(19*minute, 30*minute+settled)
	p.Kill()

	wantUndisturbed(t, running.StartEmbedded(t, dir), crew, packets)
}

// counted counts readings by their device as they pass.
func counted(each func(func(*detection.Packet) error) error, packets map[string]int) func(func(*detection.Packet) error) error {
	return func(visit func(*detection.Packet) error) error {
		return each(func(p *detection.Packet) error {
			packets[p.Device]++
			return visit(p)
		})
	}
}

// wantUndisturbed checks that the store has the offline answer, each reading once, and no refusal.
func wantUndisturbed(t *testing.T, s *running.Service, crew *running.Crew, packets map[string]int) {
	t.Helper()
	crew.Check(s.Store)
	s.Drain()
	offered := 0
	for i, user := range crew.Users {
		stored := 0
		if err := s.Store.EachReading(t.Context(), user.Pseudonym, 0, detection.TimeOf(time.Now()), func(*detection.Packet) error {
			stored++
			return nil
		}); err != nil || stored != packets[crew.Wearers[i].Device] {
			t.Errorf("%d of %d readings are stored: %v", stored, packets[crew.Wearers[i].Device], err)
		}
		for _, w := range crew.Expected[user.Pseudonym] {
			offered += min(1, int(w.Intervention.Type))
		}
	}
	if counts := refusals(t, s); offered == 0 || len(counts) > 0 {
		t.Fatalf("%d interventions, and refusals %v", offered, counts)
	}
}

func TestAFolderInUseIsRefusedAndSIGTERMStopsCleanly(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := running.Serve(t, "--data", dir).Ready()
	second := running.Serve(t, "--data", dir)
	if err := second.Wait(); err == nil || !strings.Contains(second.Log.String(), "in use by another transsafe process") {
		t.Fatalf("a second serve gave %v", err)
	}
	testenv.Eventually(t, func() error {
		if status, body := running.NewClient(t, first.URL, stream.Cluster{}).Try("", "GET", "/readyz", nil); status != 200 {
			return errors.New(string(body))
		}
		return nil
	})
	if err := first.Stop(); err != nil || strings.Contains(first.Log.String(), `"level":"error"`) {
		t.Fatalf("SIGTERM gave %v", err)
	}
}

// BenchmarkStart measures the time from starting the binary on an empty folder until it is ready.
func BenchmarkStart(b *testing.B) {
	running.Binary(b)
	for b.Loop() {
		p := running.Serve(b, "--data", b.TempDir()).Ready()
		b.StopTimer()
		if err := p.Stop(); err != nil {
			b.Fatal(err)
		}
		b.StartTimer()
	}
}
