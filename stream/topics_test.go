package stream

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/internal/dev/testenv"
)

func TestTopicsThatExistAreTakenAsTheyAre(t *testing.T) {
	client := newTestClient(t, TopicSettings{Partitions: 3, Retention: 6 * time.Hour})
	lifetime, err := client.EnsureTopics(t.Context(), TopicSettings{})
	count, _ := client.partitionCount(t.Context(), TopicSamples)
	if err != nil || lifetime != 7*time.Hour || count != 3 {
		t.Fatalf("%d partitions, records live for %v, %v", count, lifetime, err)
	}
}

func TestAnotherPartitionCountIsRefusedByName(t *testing.T) {
	client := newTestClient(t, TopicSettings{Partitions: 3})
	_, err := client.EnsureTopics(t.Context(), TopicSettings{Partitions: 5})
	if unfit, ok := errors.AsType[*TopicError](err); !ok || !strings.Contains(unfit.Error(), "has 3 partitions, not 5") {
		t.Fatalf("got %v", err)
	}
}

func TestACompactedTopicIsRefused(t *testing.T) {
	client := NewClient(Cluster{Brokers: testenv.Kafka(t), Prefix: testenv.Prefix()})
	defer client.Close()
	if _, err := client.kafka.CreateTopics(t.Context(), &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{{
		Topic: client.cluster.Topic(TopicReadings), NumPartitions: 1, ReplicationFactor: 1,
		ConfigEntries: []kafka.ConfigEntry{{ConfigName: "cleanup.policy", ConfigValue: "compact"}},
	}}}); err != nil {
		t.Fatal(err)
	}
	if _, err := client.EnsureTopics(t.Context(), TopicSettings{}); err == nil || !strings.Contains(err.Error(), "compacted") {
		t.Fatalf("got %v", err)
	}
}

func TestLagCountsWhatNoWorkerHasRead(t *testing.T) {
	client := newTestClient(t, TopicSettings{Partitions: 2})
	producer := NewProducer(client.cluster)
	defer producer.Close()
	if err := producer.Publish(t.Context(), Record{Gateway: "a", Body: []byte("1")}, Record{Gateway: "b", Body: []byte("2")}, Record{Gateway: "c", Body: []byte("3")}); err != nil {
		t.Fatal(err)
	}
	// A new cluster takes a moment to set up its group coordinator.
	for deadline := time.Now().Add(time.Minute); ; pause(t.Context(), 100*time.Millisecond) {
		readings, samples, err := client.Lag(t.Context())
		if err == nil && readings == 3 && samples == 0 {
			return
		}
		if err == nil || time.Now().After(deadline) {
			t.Fatalf("lag %d and %d, %v", readings, samples, err)
		}
	}
}
