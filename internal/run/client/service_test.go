package client_test

import (
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/internal/offline/recording"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/offline/study"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/rules"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func startService(t *testing.T) (*running.Service, *client.Client) {
	t.Helper()
	service := running.Start(t)
	server, err := client.New(service.URL)
	if err != nil {
		t.Fatal(err)
	}
	return service, server
}

func TestARegisteredCrewIsScoredByAFreshService(t *testing.T) {
	service, server := startService(t)
	crew, _ := simulate.New(simulate.Config{Wearers: 2, Environment: true, Groups: []string{"simulated"}, PacketSeconds: 10})
	registration := client.Registration{Admin: "admin", AdminPassword: running.AdminPassword, Password: running.Password}
	for _, want := range []int{2, 0} {
		if added, err := registration.Register(t.Context(), server, crew); added != want || err != nil {
			t.Fatalf("added %d probands, want %d: %v", added, want, err)
		}
	}
	now := detection.TimeOf(time.Now())
	service.Publish(func(visit func(*detection.Packet) error) error {
		return crew.Generate(now-15*detection.Minute, now, visit)
	})
	for _, w := range crew.Wearers {
		service.AwaitLevel(service.Login(w.Name, running.Password), (now - 2*detection.Minute).UTC())
	}
	registration.AdminPassword = "not the password"
	if _, err := registration.Register(t.Context(), server, crew); err == nil || !strings.Contains(err.Error(), "logging in as admin") {
		t.Errorf("a wrong password gave %v", err)
	}
}

func TestARecordingSentOverHTTPGetsTheLevelsThatScoringGives(t *testing.T) {
	rec, err := recording.Open(t.Context(), shared.Path(t, "device-files/polar-sensor-logger"), recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer rec.Close()
	service, server := startService(t)
	proband, token := service.AddWearer("anna", "sense"), service.AddGateway(detection.Place{Gateway: "cab", Site: "cab"})
	send := func(shift detection.Time) *client.HTTP {
		receipts := &client.HTTP{Client: server, Token: token}
		replay := client.Replay{Gateway: "cab", Device: "sense", Shift: shift}
		if err := replay.Send(t.Context(), rec, client.NewBatcher(receipts, detection.KindsWith(nil))); err != nil {
			t.Fatal(err)
		}
		return receipts
	}
	if old := send(0); old.Accepted != 0 || !strings.Contains(old.FirstRefusal, "older than") {
		t.Errorf("with its own times, the receipts say %+v", old)
	}
	shift := client.ShiftToEnd(rec, time.Now())
	if moved := send(shift); moved.Refused != 0 {
		t.Errorf("the receipts say %+v", moved)
	}
	var want []float64
	var last detection.Time
	_ = study.Score(t.Context(), rec, rules.Default(), nil, func(w *detection.Window) error {
		if w.State.HasLevel() && w.End < rec.Last-20*detection.Second { // Later ones wait for the service's idle ticks.
			want, last = append(want, w.Level), w.End
		}
		return nil
	})
	got := service.AwaitLevel(proband, (last + shift).UTC())
	if len(want) < 20 || len(got) < len(want) {
		t.Fatalf("got %d levels, want %d", len(got), len(want))
	}
	for i, level := range want {
		if got[i].Level != level {
			t.Errorf("level %d is %v, want %v", i, got[i].Level, level)
		}
	}
}
