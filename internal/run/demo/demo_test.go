package demo_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/demo"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func start(t testing.TB, dir string) *demo.Demo {
	t.Helper()
	d, err := demo.Start(t.Context(), demo.Options{Data: dir, Listen: "127.0.0.1:0", KafkaListen: "127.0.0.1:0", Log: zerolog.Nop()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := d.Close(); err != nil {
			t.Error(err)
		}
	})
	return d
}

func TestTheDemoShowsTheWholeProduct(t *testing.T) {
	stray := filepath.Join(t.TempDir(), "real.db")
	t.Setenv("TRANSSAFE_REGISTRY", stray)
	dir := t.TempDir()
	d := start(t, dir)
	ready := time.Now()
	c := running.NewClient(t, d.URL, d.Cluster)
	if _, err := os.Stat(stray); err == nil {
		t.Error("the demo wrote to the registry that the environment names")
	}

	var statistics analytics.Statistics
	c.Call(c.Login(d.Analyzer.Name, d.Analyzer.Password), http.MethodGet, "statistics", nil, &statistics)
	checkStatistics(t, &statistics)

	refusals, err := d.Store.Refusals(t.Context(), "", ready.AddDate(0, 0, -30))
	if err != nil {
		t.Fatal(err)
	}
	faults := 0
	for _, r := range refusals {
		if r.Gateway == demo.FaultyGateway {
			faults++
		} else if r.Reason != "unclaimed_device" {
			t.Errorf("a sound gateway has refusals: %+v", r)
		}
	}
	if faults != 2 {
		t.Errorf("the faulty gateway has refusals for %d reasons, want 2", faults)
	}
	c.Call(c.Login(d.Newcomer.Name, d.Newcomer.Password), http.MethodPost, "device", map[string]string{"DeviceIdentifier": demo.SpareDevice}, nil)

	driver := c.Login(d.Driver.Name, d.Driver.Password)
	var offers struct {
		Data []struct {
			DetectionTime time.Time
			State         string
		}
	}
	testenv.Eventually(t, func() error {
		if c.Call(driver, http.MethodGet, "notifications?pending=true", nil, &offers); len(offers.Data) == 0 {
			return fmt.Errorf("nothing is offered to %s", d.Driver.Name)
		}
		return nil
	})
	// A window closes at most 15 s after its end: the allowance and the length of a packet.
	if offer := offers.Data[0]; offer.State != "overload" || offer.DetectionTime.After(ready.Add(40*time.Second)) {
		t.Errorf("the first offer is %+v, and the demo was ready at %v", offer, ready)
	}

	if err := d.Close(); err != nil {
		t.Fatal(err)
	}
	d = start(t, dir)
	c = running.NewClient(t, d.URL, d.Cluster)
	var again analytics.Statistics
	c.Call(c.Login(d.Admin.Name, d.Admin.Password), http.MethodGet, "statistics?to="+statistics.To, nil, &again)
	checkStatistics(t, &again)
}

func checkStatistics(t *testing.T, s *analytics.Statistics) {
	t.Helper()
	days := 0
	for _, day := range s.Days {
		if day.Interventions.Value != nil {
			days++
		}
	}
	if days < 13 || len(s.Groups) != 3 {
		t.Fatalf("%d days and %d groups are shown", days, len(s.Groups))
	}
	for _, group := range s.Groups {
		if t.Logf("%s: %.2f an hour", group.Name, *group.InterventionsPerHour.Value); !strings.HasPrefix(group.Name, "Simulated") {
			t.Errorf("the group %q does not say that it is simulated", group.Name)
		}
	}
	least := map[*analytics.Breakdown]int{s.InterventionsByType: 5, s.InterventionsByHour: 12, s.InterventionsTaken: 2, s.States: 3, s.Levels: 5}
	for i := range s.Environment {
		least[&s.Environment[i]] = 2
	}
	for breakdown, want := range least {
		var shown []string
		for _, b := range breakdown.Buckets {
			if b.Name != analytics.Withheld && b.Value != nil && *b.Value > 0 {
				shown = append(shown, fmt.Sprintf("%s: %.0f%%", b.Name, 100**b.Share))
			}
		}
		if t.Log(breakdown.Name, shown); len(shown) < want {
			t.Errorf("%s shows %d buckets, want %d or more", breakdown.Name, len(shown), want)
		}
	}
}

func TestUnsafeSettingsAreRefused(t *testing.T) {
	used := t.TempDir()
	file := filepath.Join(used, "registry.db")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	const free = "127.0.0.1:0"
	for want, options := range map[string]demo.Options{
		"--listen: the demo listens on loopback only": {Listen: ":0", KafkaListen: free},
		"--kafka-listen takes HOST:PORT":              {Listen: free, KafkaListen: "9092"},
		"neither empty nor a demo's folder":           {Listen: free, KafkaListen: free, Data: used},
	} {
		if _, err := demo.Start(t.Context(), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := os.Stat(file); err != nil {
		t.Errorf("the refused folder was touched: %v", err)
	}
}

// BenchmarkStart measures the time until the demo is ready.
func BenchmarkStart(b *testing.B) {
	for b.Loop() {
		d := start(b, "")
		b.StopTimer()
		if err := d.Close(); err != nil {
			b.Fatal(err)
		}
		b.StartTimer()
	}
}
