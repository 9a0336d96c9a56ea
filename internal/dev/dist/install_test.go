//go:build full

package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/stream"
)

// place is a working folder and an environment.
type place struct {
	dir string
	env []string
}

func (p place) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = p.dir, slices.Clone(p.env)
	return cmd
}

func (p place) run(t *testing.T, program string, args ...string) string {
	t.Helper()
	var said strings.Builder
	cmd := p.command(program, args...)
	cmd.Stderr = &said
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, said.String())
	}
	return string(output)
}

func (p place) serve(t *testing.T, binary, data string) (*running.Process, *running.Client) {
	cmd := p.command(binary, "serve", "--data", data, "--listen", "127.0.0.1:0", "--kafka-listen", "127.0.0.1:0")
	cmd.Env = append(cmd.Env, "TRANSSAFE_ADMIN_PASSWORD="+running.AdminPassword)
	service := running.Launch(t, cmd).Ready()
	return service, running.NewClient(t, service.URL, stream.Cluster{Brokers: []string{service.Broker}})
}

// mainJob sends a real recording to a service, and expects the levels that score prints for it.
func (p place) mainJob(t *testing.T, binary string) {
	recording, err := filepath.Abs(shared.Path(t, "studies/stress-predict/S02.zip"))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(p.run(t, binary, "score", recording, "--format", "csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var want []float64
	for _, row := range rows[1:] {
		if level, err := strconv.ParseFloat(row[slices.Index(rows[0], "level")], 64); err == nil {
			want = append(want, level)
		}
	}
	if len(want) < 100 {
		t.Fatalf("score gives only %d levels", len(want))
	}
	// The last windows wait until the wearer has been silent for a while.
	want = want[:len(want)-10]

	service, client := p.serve(t, binary, "data")
	client.AddGateway(detection.Place{Gateway: "cab-1", Site: "cab-1"})
	proband := client.AddWearer("driver", "e4")
	p.run(t, binary, "send", recording, "--gateway", "cab-1", "--device", "e4", "--kafka", service.Broker)
	var got []running.Level
	testenv.Eventually(t, func() error {
		if got = client.Levels(proband); len(got) < len(want) {
			return fmt.Errorf("%d of %d levels are there", len(got), len(want))
		}
		return nil
	})
	for i := range want {
		if got[i].Level != want[i] {
			t.Fatalf("level %d is %v from the service, and %v from score", i, got[i].Level, want[i])
		}
	}
	if err := service.Stop(); err != nil {
		t.Errorf("SIGTERM: %v", err)
	}
}

func TestTheArchiveRunsElsewhereWithoutGoOrNPM(t *testing.T) {
	built := t.TempDir()
	place{dir: shared.Root(t)}.run(t, "make", "dist", "VERSION=v0.0.0-test", "BIN="+built, "DIST="+built)
	archives, _ := filepath.Glob(filepath.Join(built, "transsafe-v0.0.0-test-*.tar.gz"))
	if len(archives) != 1 {
		t.Fatalf("make dist wrote %q", archives)
	}
	unpacked, home := t.TempDir(), t.TempDir()
	place{dir: unpacked}.run(t, "tar", "-xzf", archives[0], "--strip-components=1")
	for _, name := range []string{"LICENSE", "docs/deployment.md", "compose/monitoring/alerts.yml", "licenses/github.com/segmentio/kafka-go/LICENSE"} {
		if _, err := os.Stat(filepath.Join(unpacked, name)); err != nil {
			t.Error(err)
		}
	}

	bare, binary := place{dir: t.TempDir(), env: []string{"HOME=" + home, "PATH=" + home}}, filepath.Join(unpacked, "transsafe")
	if got := bare.run(t, binary, "version"); !strings.HasPrefix(got, "transsafe v0.0.0-test ") {
		t.Errorf("version prints %q", got)
	}
	bare.mainJob(t, binary)
	if cached, _ := os.ReadDir(home); len(cached) > 0 {
		t.Errorf("the home folder now holds %v", cached)
	}
}

func TestGoInstallFromACloneNeedsNothingOfTheCloneAfterwards(t *testing.T) {
	clone, installed := t.TempDir(), t.TempDir()
	place{dir: clone}.run(t, "git", "clone", "--quiet", "--depth=1", "file://"+shared.Root(t), ".")
	place{dir: clone, env: append(os.Environ(), "GOBIN="+installed)}.run(t, "go", "install", "./cmd/transsafe")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	place{dir: t.TempDir(), env: os.Environ()}.mainJob(t, filepath.Join(installed, "transsafe"))
}
