//go:build full

package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
	"github.com/transsafe/transsafe/stream"
)

func TestARecordingProducedByKcatGivesTheLevelsThatScorePrints(t *testing.T) {
	t.Parallel()
	checkMainJob(t, func(cluster stream.Cluster, args []string) string {
		lines, said := transsafe(t, append(args, "--stdout")...)
		kcat := exec.CommandContext(t.Context(), "kcat", "-P", "-b", cluster.Brokers[0], "-t", cluster.Topic(stream.TopicReadings), "-k", "cab-12")
		kcat.Stdin = bytes.NewReader(lines)
		if output, err := kcat.CombinedOutput(); err != nil {
			t.Fatalf("kcat: %v\n%s", err, output)
		}
		return said
	})
}

func TestTheGatewayPagesExamplesWork(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(filepath.Join(shared.Root(t), "docs", "gateways.md"))
	if err != nil {
		t.Fatal(err)
	}
	p := running.Serve(t, "--data", t.TempDir()).Ready()
	script := "set -eu -o pipefail\n"
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllSubmatch(page, -1) {
		script += string(block[1])
	}
	script = strings.NewReplacer("http://127.0.0.1:8080", p.URL, "127.0.0.1:9092", p.Broker, "gateway.py", "gateway.py --url "+p.URL).Replace(script)
	bash := exec.CommandContext(t.Context(), "bash", "-c", script+"echo; echo $DRIVER")
	bash.Dir, bash.Env = shared.Root(t), append(os.Environ(), "TRANSSAFE_ADMIN_PASSWORD="+running.AdminPassword)
	output, err := bash.CombinedOutput()
	if err != nil || bytes.Count(output, []byte(`"accepted":1`)) != 3 {
		t.Fatalf("%v\n%s", err, output)
	}
	words := strings.Fields(string(output))
	client := running.NewClient(t, p.URL, stream.Cluster{Brokers: []string{p.Broker}})
	client.Drain()
	if levels := client.Levels(words[len(words)-1]); len(levels) < 10 {
		t.Fatalf("the examples gave %d levels", len(levels))
	}
}
