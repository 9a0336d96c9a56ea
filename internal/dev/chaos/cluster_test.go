//go:build full && linux

package chaos

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/kafkaflags"
	"github.com/transsafe/transsafe/stream"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// The parts share one cluster, because three brokers take long to start. The faults come last, as they break it.
func TestOnThreeBrokers(t *testing.T) {
	certificates := testenv.NewCertificates(t)
	cluster := testenv.StartKafka(t, testenv.KafkaOptions{Brokers: 3, Certificates: certificates})
	t.Run("clients", func(t *testing.T) {
		testEachSecuredListener(t, cluster, certificates)
		t.Run("the Java producer and librdkafka work with each codec", func(t *testing.T) { testProducers(t, cluster) })
	})
	t.Run("faults change no window", func(t *testing.T) { testFaults(t, cluster) })
}

func startOn(t *testing.T, flags kafkaflags.Flags) *running.Service {
	t.Helper()
	flags.KafkaPrefix = testenv.Prefix()
	return running.Start(t, func(c *service.Config) { c.Kafka, c.Partitions, c.Replication = flags, 1, 1 })
}

func anHourAgo() detection.Time {
	return detection.TimeOf(time.Now().Add(-time.Hour).Truncate(time.Minute))
}

// settled ends a span of readings where no window waits for ticks.
const settled = 9 * detection.Second

func testEachSecuredListener(t *testing.T, cluster *testenv.KafkaCluster, certificates *testenv.Certificates) {
	login := func(mechanism, password string) kafkaflags.Flags {
		return kafkaflags.Flags{
			Kafka: cluster.Brokers(testenv.SASL), KafkaCA: certificates.CA, KafkaSASL: mechanism, KafkaUser: testenv.KafkaUser, KafkaPassword: password,
		}
	}
	for name, flags := range map[string]kafkaflags.Flags{
		"TLS":           {Kafka: cluster.Brokers(testenv.TLS), KafkaCA: certificates.CA},
		"mutual TLS":    {Kafka: cluster.Brokers(testenv.MutualTLS), KafkaCA: certificates.CA, KafkaCert: certificates.Cert, KafkaKey: certificates.Key},
		"PLAIN":         login("plain", testenv.KafkaPassword),
		"SCRAM-SHA-256": login("scram-sha-256", testenv.KafkaPassword),
		"SCRAM-SHA-512": login("scram-sha-512", testenv.KafkaPassword),
	} {
		t.Run("the pipeline works over "+name, func(t *testing.T) {
			t.Parallel()
			s, start := startOn(t, flags), anHourAgo()
			crew := running.NewCrew(t, s.Registry, simulate.Config{Wearers: 1, Kits: []simulate.Kit{simulate.ChestStrap}})
			s.Publish(crew.Span(start, start+5*detection.Minute+settled))
			crew.Check(s.Store)
		})
	}
	t.Run("a wrong password stops the start by name", func(t *testing.T) {
		p := running.Serve(t, "--kafka", cluster.Brokers(testenv.SASL)[0], "--kafka-ca", certificates.CA, "--kafka-sasl", "scram-sha-256",
			"--kafka-user", testenv.KafkaUser, "--kafka-password", "not-the-password", "--clickhouse", testenv.ClickHouse(t), "--registry", testenv.Registry(t))
		if err := p.Wait(); err == nil || !strings.Contains(p.Log.String(), "SASL Authentication Failed") || strings.Contains(p.Log.String(), "not-the-password") {
			t.Fatalf("serve gave %v", err)
		}
	})
}

func testProducers(t *testing.T, cluster *testenv.KafkaCluster) {
	t.Parallel()
	brokers := cluster.Brokers(testenv.Plaintext)
	s, at := startOn(t, kafkaflags.Flags{Kafka: brokers}), anHourAgo()
	crew := running.NewCrew(t, s.Registry, simulate.Config{Wearers: 1})
	topic, kinds := s.Cluster.Topic(stream.TopicReadings), detection.KindsWith(nil)
	nextLines := func(span detection.Time) (lines []string) {
		if err := crew.Span(at, at+span)(func(p *detection.Packet) error {
			lines = append(lines, string(stream.AppendReading(nil, p, kinds)))
			return nil
		}); err != nil {
			t.Fatal(err)
		}
		at += span
		return lines
	}
	// Each part ends a few seconds into a step, so that a pause between producers closes no window early.
	testenv.JavaProduce(t, brokers, topic, nextLines(detection.Minute+settled))
	for _, codec := range []string{"", "gzip", "snappy", "lz4", "zstd"} {
		kcat := exec.CommandContext(t.Context(), "kcat", "-P", "-b", brokers[0], "-t", topic)
		if codec != "" {
			testenv.JavaProduce(t, brokers, topic, nextLines(detection.Minute), "--compression-codec", codec)
			kcat.Args = append(kcat.Args, "-X", fmt.Sprintf("compression.codec=%s", codec))
		}
		kcat.Stdin = strings.NewReader(strings.Join(nextLines(detection.Minute), "\n"))
		if output, err := kcat.CombinedOutput(); err != nil {
			t.Fatalf("kcat with %q: %v\n%s", codec, err, output)
		}
	}
	crew.Check(s.Store)
}
