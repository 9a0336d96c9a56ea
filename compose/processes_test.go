//go:build full

package compose_test

import (
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/stream"
)

// No container runs here. The processes get the file's arguments and environment, with only the addresses changed.
func TestTheComposeFilesProcessesScoreReadings(t *testing.T) {
	brokers := testenv.ApacheKafka(t)
	clickHouse, _ := url.Parse(testenv.ClickHouseNative(t))
	postgres, _ := url.Parse(testenv.PostgresDatabase(t))
	environment := secrets()
	environment["CLICKHOUSE_PASSWORD"], _ = clickHouse.User.Password()
	project, err := load(t, environment)
	if err != nil {
		t.Fatal(err)
	}
	addresses := strings.NewReplacer("0.0.0.0:8080", "127.0.0.1:0", "kafka:9092", brokers[0],
		"clickhouse:9000/transsafe", clickHouse.Host+clickHouse.Path, "postgres:5432/transsafe", postgres.Host+postgres.Path)
	onLoopback := map[string]bool{"TRANSSAFE_LISTEN": true, "TRANSSAFE_KAFKA": true, "TRANSSAFE_CLICKHOUSE": true, "TRANSSAFE_REGISTRY": true}
	help, err := exec.Command(running.Binary(t), "serve", "--help").Output()
	if err != nil {
		t.Fatal(err)
	}

	workingFolder := t.TempDir()
	var processes []*running.Process
	var probes []string
	for _, name := range []string{"api", "worker"} {
		service := project.Services[name]
		if service.Environment["TRANSSAFE_PLAIN_HTTP"] == nil {
			t.Errorf("%s would refuse to listen in its container", name)
		}
		for range service.GetScale() {
			cmd := exec.Command(running.Binary(t), service.Command...)
			cmd.Dir = workingFolder
			for variable, value := range service.Environment {
				changed := addresses.Replace(*value)
				if !strings.Contains(string(help), "$"+variable+")") || onLoopback[variable] && !strings.Contains(changed, "127.0.0.1:") {
					t.Fatalf("%s: %s=%s is unknown to serve, or to this test", name, variable, *value)
				}
				cmd.Env = append(cmd.Env, variable+"="+changed)
			}
			processes = append(processes, running.Launch(t, cmd))
			probes = append(probes, strings.TrimPrefix(service.HealthCheck.Test[len(service.HealthCheck.Test)-1], "http://127.0.0.1:8080"))
		}
	}
	if len(processes) != 3 {
		t.Fatalf("the file has %d processes, not the API and two workers", len(processes))
	}
	cluster := stream.Cluster{Brokers: brokers}
	for i, process := range processes {
		running.NewClient(t, process.Ready().URL, cluster).Call("", http.MethodGet, probes[i], nil, nil)
	}

	client := running.NewClient(t, processes[0].URL, cluster)
	gateway, proband := client.AddGateway(detection.Place{Gateway: "cab-1", Site: "cab-1"}), client.AddWearer("driver", "strap-1")
	end := time.Now().Truncate(time.Minute)
	for at := end.Add(-10 * time.Minute); at.Before(end); at = at.Add(time.Minute) {
		client.Call(gateway, http.MethodPost, "readings", map[string]any{
			"gateway": "cab-1", "device": "strap-1", "type": "hr", "unit": "bpm", "time": at, "rate": 1,
			"values": slices.Repeat([]int{70, 72, 71}, 20),
		}, nil)
	}
	client.AwaitLevel(proband, end.Add(-3*time.Minute))
	for _, process := range processes {
		if err := process.Stop(); err != nil {
			t.Errorf("SIGTERM: %v", err)
		}
	}
	if written, _ := os.ReadDir(workingFolder); len(written) > 0 {
		t.Errorf("the containers are read-only, and the processes wrote %v", written)
	}
}

func TestPrometheusTakesTheQueriesAndEachAlertFiresOnlyForItsFault(t *testing.T) {
	_, queries := monitoring(t)
	var rules []map[string]string
	for _, query := range queries {
		rules = append(rules, map[string]string{"record": "panel", "expr": strings.ReplaceAll(query, "$__rate_interval", "1m")})
	}
	file := filepath.Join(t.TempDir(), "dashboard.yml")
	content, _ := yaml.Marshal(map[string]any{"groups": []any{map[string]any{"name": "dashboard", "rules": rules}}})
	if err := os.WriteFile(file, content, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, args := range [][]string{{"check", "rules", "--lint=none", file}, {"test", "rules", "testdata/alerts_test.yml"}} {
		if output, err := exec.Command("promtool", args...).CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args[0], err, output)
		}
	}
}
