package e2e

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/backup"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/stream"
)

// betweenSteps leads a backup's requests to ClickHouse through a relay. After each, the relay sends the name of its
// table, if any, and waits to be answered.
func betweenSteps(t *testing.T, dir string) chan string {
	file, steps := filepath.Join(dir, "clickhouse", embedded.RunFolder, embedded.URLFile), make(chan string)
	text, err := os.ReadFile(file)
	noError(t, err)
	address, err := url.Parse(string(bytes.TrimSpace(text)))
	noError(t, err)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: address.Scheme, Host: address.Host})
	proxy.ModifyResponse = func(r *http.Response) error {
		select {
		case steps <- r.Request.URL.Query().Get("param_table"):
			select {
			case <-steps:
			case <-t.Context().Done():
			}
		case <-t.Context().Done():
		}
		return nil
	}
	relay := httptest.NewServer(proxy)
	t.Cleanup(relay.Close)
	address.Host = relay.Listener.Addr().String()
	noError(t, os.WriteFile(file, []byte(address.String()), 0o600))
	return steps
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The service stores windows, readings, checkpoints and offsets between the backup's steps, so a wrong order of those
// leaves a gap. Nothing is sent twice, so nothing can fill one.
func TestABackupInMidStreamGivesTheRowsOfAnUndisturbedRun(t *testing.T) {
	t.Parallel()
	const partitions = 2
	dir, start := t.TempDir(), ago(2*time.Hour)
	s := running.StartEmbedded(t, dir, func(c *service.Config) {
		c.Partitions, c.CheckpointInterval = partitions, service.Span(100*time.Millisecond)
	})
	crew := running.NewCrew(t, s.Registry, mixedCrew(6, start))
	packets, sent := map[string]int{}, start
	sendUntil := func(end detection.Time) {
		s.Publish(counted(crew.Span(sent, end), packets))
		sent = end
	}
	sendUntil(start + 14*minute + settled)
	s.Drain()

	var archive bytes.Buffer
	steps, ended := betweenSteps(t, dir), make(chan error, 1)
	go func() {
		_, err := backup.Write(t.Context(), dir, &archive, func(_, _ int64) {})
		ended <- err
	}()
	for going := true; going; {
		select {
		case table := <-steps:
			if slices.Contains([]string{"checkpoints", "interventions", "reading_chunks", "windows"}, table) {
				sendUntil(sent + minute)
				s.Drain()
			}
			sendUntil(sent + 10*second)
			steps <- ""
		case err := <-ended:
			noError(t, err)
			going = false
		}
	}
	if sent < start+18*minute {
		t.Fatal("the backup did not pass the relay")
	}
	sendUntil(start + 30*minute + settled)
	restored := t.TempDir()
	_, err := backup.Restore(t.Context(), restored, &archive, nil, func(_, _ int64) {})
	noError(t, err)

	// The restored broker gets just the records that came after the backup.
	r := running.StartEmbedded(t, restored, func(c *service.Config) { c.Roles = []string{service.RoleAPI} })
	transport := &kafka.Transport{}
	defer transport.CloseIdleConnections()
	broker := kafka.Client{Addr: kafka.TCP(r.Cluster.Brokers...), Transport: transport}
	for partition := range partitions {
		held := len(readPartition(t, r, stream.TopicReadings, partition))
		for _, value := range readPartition(t, s, stream.TopicReadings, partition)[held:] {
			answer, err := broker.Produce(t.Context(), &kafka.ProduceRequest{
				Topic: stream.TopicReadings, Partition: partition, RequiredAcks: kafka.RequireAll,
				Records: kafka.NewRecordReader(kafka.Record{Value: kafka.NewBytes([]byte(value))}),
			})
			noError(t, err)
			noError(t, answer.Error)
		}
	}
	stop(t, r)
	stop(t, s)

	// A backup may be older than the topics' retention, and still hold work that was under way.
	segments, err := filepath.Glob(filepath.Join(restored, "kafka", "topics", "*", "*.log"))
	if err != nil || len(segments) == 0 {
		t.Fatalf("the restored broker has no segments: %v", err)
	}
	for _, name := range segments {
		noError(t, os.Chtimes(name, time.Time{}, time.Now().AddDate(0, 0, -10)))
	}
	wantUndisturbed(t, running.StartEmbedded(t, restored), crew, packets)
}
