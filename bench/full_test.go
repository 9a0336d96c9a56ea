//go:build full

package main

import (
	"encoding/json"
	"strings"
	"testing"
)

// The harness fails if an engine's windows or stored readings differ from the offline answer, and the Java compiler on any warning.
func TestAllEnginesGiveTheSameWindows(t *testing.T) {
	out := printed(t, "--parts", "peers", "--rounds", "2", "--workloads", packets, "--people", "100", "--person-seconds", "12000",
		"--java=-XX:TieredStopAtLevel=1")
	var last map[string]float64
	if err := json.Unmarshal([]byte(out[strings.LastIndexByte(out, '\n'):]), &last); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, name := range []string{"system_ratio", "cpu_ratio", "memory_ratio", "share_of_limit"} {
		if last[name] <= 0 {
			t.Errorf("the last line lacks %s:\n%s", name, out)
		}
	}
}

// The harness fails unless both binaries store every reading and window.
func TestReleaseOneTakesTheSameReplay(t *testing.T) {
	if out := printed(t, "release", "--rounds", "1", "--people", "20", "--duration", "2m"); !strings.Contains(out, "Release 1 takes ") {
		t.Error(out)
	}
}

func printed(t *testing.T, args ...string) string {
	t.Helper()
	var out, progress strings.Builder
	if err := run(t.Context(), args, &out, &progress); err != nil {
		t.Fatalf("%v\n%s", err, &progress)
	}
	return strings.TrimSpace(out.String())
}
