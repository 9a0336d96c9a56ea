package main

import (
	"bytes"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/stream"
)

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

	if code := operate("backup", "-", "--data", original); code != 1 || !strings.Contains(said.String(), "stop the service first") {
		t.Errorf("a backup of a running service exits with %d and says %q", code, said.String())
	}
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
