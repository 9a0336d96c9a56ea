//go:build full

package stream

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/internal/dev/testenv"
)

func TestOnApacheKafkaWithItsOwnDefaults(t *testing.T) {
	t.Parallel()
	certificates := testenv.NewCertificates(t)
	cluster := testenv.StartKafka(t, testenv.KafkaOptions{Brokers: 2, Certificates: certificates, Properties: []string{
		"auto.create.topics.enable=true", "min.insync.replicas=1",
		"authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer", "super.users=User:ANONYMOUS",
	}})
	brokers := cluster.Brokers(testenv.Plaintext)
	admin := NewClient(Cluster{Brokers: brokers})
	defer admin.Close()
	// The client with a certificate has the rights that the manual lists, but may alter nothing.
	var rights []kafka.ACLEntry
	for _, operation := range []kafka.ACLOperationType{kafka.ACLOperationTypeCreate, kafka.ACLOperationTypeRead, kafka.ACLOperationTypeWrite, kafka.ACLOperationTypeDescribeConfigs} {
		for _, resource := range []kafka.ResourceType{kafka.ResourceTypeTopic, kafka.ResourceTypeGroup} {
			rights = append(rights, kafka.ACLEntry{
				ResourceType: resource, ResourceName: "test", ResourcePatternType: kafka.PatternTypePrefixed,
				Principal: "User:CN=localhost", Host: "*", Operation: operation, PermissionType: kafka.ACLPermissionTypeAllow,
			})
		}
	}
	if answer, err := admin.kafka.CreateACLs(t.Context(), &kafka.CreateACLsRequest{ACLs: rights}); err != nil || errors.Join(answer.Errors...) != nil {
		t.Fatal(answer, err)
	}
	clients := func(t *testing.T) (free, limited *Client) {
		prefix := testenv.Prefix()
		free = NewClient(Cluster{Brokers: brokers, Prefix: prefix})
		limited = NewClient(Cluster{Brokers: cluster.Brokers(testenv.MutualTLS), TLS: certificates.Mutual(), Prefix: prefix})
		t.Cleanup(free.Close)
		t.Cleanup(limited.Close)
		return free, limited
	}
	awaitTwoCopies := func(t *testing.T, client *Client) {
		testenv.Eventually(t, func() error {
			if _, err := client.EnsureTopics(t.Context(), TopicSettings{Partitions: 2}); err != nil {
				return err
			}
			config, _, err := client.describeTopic(t.Context(), client.cluster.Topic(TopicReadings))
			count, _ := client.partitionCount(t.Context(), TopicReadings)
			if config["min.insync.replicas"] != "2" || count != 2 {
				return fmt.Errorf("%d partitions and min.insync.replicas %q: %w", count, config["min.insync.replicas"], err)
			}
			return nil
		})
	}

	t.Run("new topics need two copies", func(t *testing.T) {
		_, limited := clients(t)
		awaitTwoCopies(t, limited)
	})

	t.Run("a topic that a gateway made is mended or refused", func(t *testing.T) {
		free, limited := clients(t)
		// This client lets the broker create the topic.
		testenv.Eventually(t, func() error {
			_, err := testenv.ReadPartition(brokers, free.cluster.Topic(TopicReadings), 0)
			return err
		})
		testenv.Eventually(t, func() error {
			_, err := limited.EnsureTopics(t.Context(), TopicSettings{Partitions: 2})
			if _, ok := errors.AsType[*TopicError](err); !ok || !strings.Contains(err.Error(), "set its min.insync.replicas to 2") {
				return fmt.Errorf("an account that may not mend it got %w", err)
			}
			return nil
		})
		awaitTwoCopies(t, free)
		awaitTwoCopies(t, limited)
	})

	t.Run("a group creates no topic", func(t *testing.T) {
		free, limited := clients(t)
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		joined := errors.New("joined")
		err := NewWorker(WorkerConfig{Client: limited}).consume(ctx, routerGroup, TopicReadings, func(context.Context, *assignment) error { return joined })
		if !errors.Is(err, joined) {
			t.Fatalf("the group was not joined: %v", err)
		}
		// This fails if the topic exists.
		testenv.CreateTopic(t, brokers, free.cluster.Topic(TopicReadings), 2)
	})
}
