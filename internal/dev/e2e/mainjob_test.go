package e2e

import (
	"bytes"
	"encoding/csv"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/stream"
)

func transsafe(t *testing.T, args ...string) (stdout []byte, stderr string) {
	t.Helper()
	var messages strings.Builder
	cmd := exec.CommandContext(t.Context(), running.Binary(t), args...)
	cmd.Stderr = &messages
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("transsafe %v: %v\n%s", args, err, &messages)
	}
	return stdout, messages.String()
}

// serveBinary runs the real binary: with everything embedded, or on the servers in that pass of the tests.
func serveBinary(t *testing.T, args ...string) (*running.Client, stream.Cluster) {
	t.Helper()
	args = append(args, "--data", t.TempDir())
	var cluster stream.Cluster
	if testenv.Servers() {
		cluster = stream.Cluster{Brokers: testenv.Kafka(t), Prefix: testenv.Prefix()}
		args = append(args, "--kafka", strings.Join(cluster.Brokers, ","), "--kafka-prefix", cluster.Prefix,
			"--clickhouse", testenv.ClickHouse(t), "--registry", testenv.Registry(t))
	}
	p := running.Serve(t, args...).Ready()
	if p.Broker != "" {
		cluster.Brokers = []string{p.Broker}
	}
	return running.NewClient(t, p.URL, cluster), cluster
}

// checkMainJob has deliver send a real recording, and compares the API's levels with those that score prints.
// deliver gives what send wrote to its standard error.
func checkMainJob(t *testing.T, deliver func(cluster stream.Cluster, sendArgs []string) string, serveArgs ...string) {
	recording := shared.Path(t, "studies/stress-predict/S02.zip")
	client, cluster := serveBinary(t, serveArgs...)
	client.AddGateway(detection.Place{Gateway: "cab-12", Site: "tram-12"})
	token := client.AddWearer("driver", "e4")

	said := deliver(cluster, []string{"send", recording, "--gateway", "cab-12", "--device", "e4"})
	moved := regexp.MustCompile(`moved by (\d+) minutes`).FindStringSubmatch(said)
	if moved == nil {
		t.Fatalf("send said %q", said)
	}
	minutes, _ := strconv.Atoi(moved[1])

	printed, _ := transsafe(t, "score", recording, "--format", "csv")
	rows, err := csv.NewReader(bytes.NewReader(printed)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var want []running.Level
	for _, row := range rows[1:] {
		cell := func(name string) string { return row[slices.Index(rows[0], name)] }
		if level, err := strconv.ParseFloat(cell("level"), 64); err == nil {
			end, _ := time.Parse(time.RFC3339, cell("end"))
			want = append(want, running.Level{
				DetectionTime: end.Add(time.Duration(minutes) * time.Minute), Level: level, State: cell("state"), DoIntervention: cell("intervention") != "",
			})
		}
	}
	if len(want) < 300 {
		t.Fatalf("score gave only %d levels for an hour", len(want))
	}
	if diff := cmp.Diff(want, client.AwaitLevel(token, want[len(want)-1].DetectionTime)); diff != "" {
		t.Fatalf("-score +stressdata:\n%s", diff)
	}
}

func TestASentRecordingGivesTheLevelsThatScorePrints(t *testing.T) {
	t.Parallel()
	checkMainJob(t, func(cluster stream.Cluster, args []string) string {
		_, said := transsafe(t, append(args, "--kafka", strings.Join(cluster.Brokers, ","), "--kafka-prefix="+cluster.Prefix)...)
		return said
	})
}
