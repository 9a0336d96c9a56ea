//go:build full

package main

import (
	"encoding/json"
	"strings"
	"testing"
)

// The harness fails if an engine's windows differ from the offline answer, and the Java compiler on any warning.
func TestAllEnginesGiveTheSameWindows(t *testing.T) {
	var out, progress strings.Builder
	args := []string{"--workloads", packets, "--people", "200", "--person-seconds", "60000", "--java=-XX:TieredStopAtLevel=1"}
	if err := run(t.Context(), args, &out, &progress); err != nil {
		t.Fatalf("%v\n%s", err, &progress)
	}
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	var last ratios
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &last); err != nil || last.CPU <= 0 || last.Memory <= 0 || last.Share <= 0 {
		t.Errorf("the last line lacks a ratio: %v\n%s", err, &out)
	}
}
