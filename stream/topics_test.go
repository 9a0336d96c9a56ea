package stream

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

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

func TestTopicsThatAClientMadeFirstGetTheirPartitionsAndSettings(t *testing.T) {
	t.Parallel()
	brokers, prefix := testenv.Kafka(t), testenv.Prefix()
	topics := []string{TopicReadings, TopicSamples, TopicInterventions, TopicResults}
	for _, topic := range topics {
		testenv.CreateTopic(t, brokers, prefix+topic, 1)
	}
	client := NewClient(Cluster{Brokers: brokers, Prefix: prefix})
	defer client.Close()
	if lifetime, err := client.EnsureTopics(t.Context(), TopicSettings{Partitions: 3}); err != nil || lifetime != 49*time.Hour {
		t.Fatalf("records live for %v, %v", lifetime, err)
	}
	testenv.Eventually(t, func() error {
		var got []string
		for _, topic := range topics {
			count, _ := client.partitionCount(t.Context(), topic)
			config, _, _ := client.describeTopic(t.Context(), prefix+topic)
			got = append(got, fmt.Sprint(count, " ", config["message.timestamp.type"], " ", config["retention.ms"]))
		}
		if strings.Join(got, ", ") != "3 LogAppendTime 172800000, 3 LogAppendTime 172800000, 1 LogAppendTime 3600000, 1 LogAppendTime 600000" {
			return fmt.Errorf("the topics are %q", got)
		}
		return nil
	})
}

func TestAnOperatorsSettingsStayAndUnfitOnesAreRefusedByName(t *testing.T) {
	brokers := testenv.Kafka(t)
	ensure := func(topic string, replication int, config ...string) (time.Duration, error) {
		client := NewClient(Cluster{Brokers: brokers, Prefix: testenv.Prefix()})
		defer client.Close()
		testenv.CreateTopic(t, brokers, client.cluster.Topic(topic), 1, config...)
		if replication > 0 {
			_, err := client.mend(t.Context(), topicPlan{topic, 1, time.Hour}, TopicSettings{Replication: replication})
			return 0, err
		}
		return client.EnsureTopics(t.Context(), TopicSettings{Partitions: 1})
	}
	if lifetime, err := ensure(TopicReadings, 0, "retention.ms", "-1"); err != nil || lifetime != Forever {
		t.Errorf("records of a topic that keeps them all live for %v, %v", lifetime, err)
	}
	refused := func(want string) func(time.Duration, error) {
		return func(_ time.Duration, err error) {
			if _, ok := errors.AsType[*TopicError](err); !ok || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
	refused("transsafe.readings is compacted")(ensure(TopicReadings, 0, "cleanup.policy", "compact"))
	refused("set its message.timestamp.type to LogAppendTime")(ensure(TopicInterventions, 0, "message.timestamp.type", "CreateTime"))
	refused("transsafe.results takes only 1000 bytes")(ensure(TopicResults, 0, "max.message.bytes", "1000"))
	refused("replication factor 1, not 3")(ensure(TopicReadings, 3))
}
