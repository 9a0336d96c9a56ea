package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

func onePartition(c *service.Config) { c.Partitions = 1 }
func apiOnly(c *service.Config)      { c.Roles = []string{service.RoleAPI} }
func bothRoles(c *service.Config)    { c.Roles = []string{service.RoleAPI, service.RoleWorker} }

// withoutWorker stops a service, and gives one on the same stores that only serves the API.
func withoutWorker(t *testing.T, s *running.Service) *running.Service {
	t.Helper()
	s.Drain()
	stop(t, s)
	return s.Another(t, apiOnly)
}

func checkpoints(t *testing.T, s *running.Service, partition int) []int64 {
	t.Helper()
	ids, err := s.Store.Checkpoints(t.Context(), partition)
	if err != nil {
		t.Fatal(err)
	}
	return ids
}

func dropCheckpoints(t *testing.T, s *running.Service) {
	t.Helper()
	for partition := range s.Config.Partitions {
		for _, id := range checkpoints(t, s, partition) {
			if err := s.Store.DropCheckpoint(t.Context(), partition, id); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func request(t *testing.T, s *running.Service, r kmsg.Request) kmsg.Response {
	t.Helper()
	client, err := kgo.NewClient(kgo.SeedBrokers(s.Cluster.Brokers...))
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	answer, err := client.Request(t.Context(), r)
	if err != nil {
		t.Fatal(err)
	}
	return answer
}

// expire deletes all records of partition 0, as retention would.
func expire(t *testing.T, s *running.Service, topic string) {
	t.Helper()
	answer := request(t, s, &kmsg.DeleteRecordsRequest{TimeoutMillis: 10_000, Topics: []kmsg.DeleteRecordsRequestTopic{{
		Topic: s.Cluster.Topic(topic), Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: -1}},
	}}}).(*kmsg.DeleteRecordsResponse)
	if p := answer.Topics[0].Partitions[0]; p.ErrorCode != 0 || p.LowWatermark == 0 {
		t.Fatalf("deleting records gave %+v", p)
	}
}

func awaitSystemLog(t *testing.T, s *running.Service, text string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		entries, err := s.Registry.Entries(t.Context(), registry.LogFilter{}, 0, 100)
		if err == nil && !strings.Contains(fmt.Sprint(entries), text) {
			err = fmt.Errorf("the system log lacks %q: %v", text, entries)
		}
		return err
	})
}

func TestADamagedCheckpointIsReplacedWithoutLoss(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t, onePartition), ago(time.Hour)
	crew := running.NewCrew(t, s.Registry, mixedCrew(3, start))
	s.Publish(crew.Span(start, start+16*minute+settled))
	s = withoutWorker(t, s)
	damaged := checkpoints(t, s, 0)[0]
	if err := s.Store.DropCheckpoint(t.Context(), 0, damaged); err != nil {
		t.Fatal(err)
	}
	if err := s.Store.SaveCheckpoint(t.Context(), 0, damaged, []byte("TSCP and then noise")); err != nil {
		t.Fatal(err)
	}
	s.Publish(crew.Span(start+16*minute+settled, start+25*minute+settled))

	s = s.Another(t, bothRoles)
	crew.Check(s.Store)
	awaitSystemLog(t, s, "is damaged")
	testenv.Eventually(t, func() error {
		if ids := checkpoints(t, s, 0); len(ids) != 2 || ids[0] == damaged || ids[1] == damaged {
			return fmt.Errorf("the checkpoints are %v", ids)
		}
		return nil
	})
}

func TestLostBaselinesAreReportedAndNoStoredWindowIsOverwritten(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t, onePartition), ago(time.Hour)
	s.AddGateway(detection.Place{Gateway: "cab", Site: "tram"})
	s.AddWearer("driver", "strap")
	version := activate(t, s, string(rules.DefaultSource())).Version
	s.Publish(pulse("cab", "strap", start, start+10*minute+settled, 70))
	s = withoutWorker(t, s)
	person := user(t, s, "driver").Pseudonym
	before := running.Stored(t, s.Store, person)
	dropCheckpoints(t, s)
	expire(t, s, stream.TopicSamples)
	s.Publish(pulse("cab", "strap", start+9*minute, start+15*minute+settled, 70))

	s = s.Another(t, bothRoles)
	awaitSystemLog(t, s, "the baselines of 1 people were lost")
	s.Drain()
	after := running.Stored(t, s.Store, person)
	if diff := cmp.Diff(before, after[:len(before)]); diff != "" {
		t.Fatal(diff)
	}
	if next, last := after[len(before)], after[len(after)-1]; next.State != rules.Calibrating || !last.State.HasLevel() || last.Version != version {
		t.Fatalf("it went on with %+v, and ended with %+v", next, last)
	}
}

func TestReadingsLostToRetentionAreReportedWithTheirOffsets(t *testing.T) {
	t.Parallel()
	s := running.Start(t, onePartition)
	record := stream.Record{Gateway: "cab", Body: []byte("[]")}
	publish(t, s.Cluster, record, record)
	s = withoutWorker(t, s)
	publish(t, s.Cluster, record, record, record)
	expire(t, s, stream.TopicReadings)

	s = s.Another(t, bothRoles)
	awaitSystemLog(t, s, "offsets 2 to 4 of partition 0 of "+s.Cluster.Topic(stream.TopicReadings)+" were deleted")
	testenv.Eventually(t, func() error {
		if counts := refusals(t, s); counts[" expired"] != 3 {
			return fmt.Errorf("the refusals are %v", counts)
		}
		return nil
	})
}

func TestAMoveToAnotherClusterKeepsTheBaselines(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t), ago(time.Hour)
	crew := running.NewCrew(t, s.Registry, mixedCrew(4, start))
	s.Publish(crew.Span(start, start+14*minute+settled))
	s.Drain()
	stop(t, s)

	s = s.Another(t, apiOnly, func(c *service.Config) { c.Kafka.Kafka, c.Kafka.KafkaPrefix = testenv.Kafka(t), testenv.Prefix() })
	s.Publish(crew.Span(start+14*minute+settled, start+40*minute+settled))
	s = s.Another(t, bothRoles)
	crew.Check(s.Store)
}

func TestAChangedPartitionCountStopsTheWorkerByName(t *testing.T) {
	t.Parallel()
	s := running.Start(t, onePartition)
	testenv.Eventually(t, func() error {
		if ids := checkpoints(t, s, 0); len(ids) < 2 {
			return fmt.Errorf("the checkpoints are %v", ids)
		}
		return nil
	})
	stop(t, s)
	config := s.Config
	p := running.Serve(t, "--kafka", strings.Join(testenv.Kafka(t), ","), "--kafka-prefix", testenv.Prefix(), "--partitions", "3",
		"--clickhouse", config.ClickHouse, "--registry", config.Registry)
	if err := p.Wait(); err == nil || !strings.Contains(p.Log.String(), "had 1 partitions and now has 3") {
		t.Fatalf("serve gave %v", err)
	}
}
