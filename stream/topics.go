package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
)

// TopicSettings say how to create the topics.
type TopicSettings struct {
	// Partitions is for the readings and samples topics. With 0, topics that exist are taken as they are, and new
	// ones get DefaultPartitions.
	Partitions int
	// Replication is the broker's default if it is 0.
	Replication int
	// Retention is 48 hours if it is 0.
	Retention time.Duration
	// Adjust applies Retention to topics that exist, which on a shared cluster is left to its operator.
	Adjust bool
}

// DefaultPartitions bounds the number of workers that can share the load, unless another number is chosen.
const DefaultPartitions = 4

// resultsRetention only has to bridge a moment in which an API process is busy.
const resultsRetention = 10 * time.Minute

// Forever is the retention of a topic that deletes nothing.
const Forever = time.Duration(math.MaxInt64)

// TopicError says that a topic exists and is unfit. Trying again does not help.
type TopicError struct {
	Topic, Problem string
}

func (e *TopicError) Error() string { return "topic " + e.Topic + " " + e.Problem }

// EnsureTopics creates the topics that are missing and checks the others. It gives the longest time for which
// the readings and samples topics can hold a record. Several processes may call it at once.
func (c *Client) EnsureTopics(ctx context.Context, settings TopicSettings) (time.Duration, error) {
	partitions, retention := cmp.Or(settings.Partitions, DefaultPartitions), cmp.Or(settings.Retention, 48*time.Hour)
	wanted := []kafka.TopicConfig{
		c.topicConfig(TopicReadings, partitions, settings.Replication, retention),
		c.topicConfig(TopicSamples, partitions, settings.Replication, retention),
		c.topicConfig(TopicInterventions, 1, settings.Replication, min(retention, time.Hour)),
		c.topicConfig(TopicResults, 1, settings.Replication, min(retention, resultsRetention)),
	}
	if err := c.createMissing(ctx, wanted); err != nil {
		return 0, err
	}
	if settings.Adjust {
		if err := c.adjust(ctx, wanted); err != nil {
			return 0, err
		}
	}
	count, err := c.partitionCount(ctx, TopicSamples)
	if err != nil {
		return 0, err
	}
	if settings.Partitions != 0 && count != settings.Partitions {
		return 0, &TopicError{wanted[1].Topic, fmt.Sprintf(
			"has %d partitions, not %d; a change would move people away from their baselines, so leave the number as it is", count, settings.Partitions)}
	}
	return c.checkTopics(ctx, wanted[0].Topic, wanted[1].Topic)
}

func (c *Client) topicConfig(topic string, partitions, replication int, retention time.Duration) kafka.TopicConfig {
	milliseconds := func(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }
	entries := []kafka.ConfigEntry{
		{ConfigName: "cleanup.policy", ConfigValue: "delete"},
		{ConfigName: "retention.ms", ConfigValue: milliseconds(retention)},
		// Kafka deletes whole segments, so this is how long a record can outlive the retention.
		{ConfigName: "segment.ms", ConfigValue: milliseconds(min(time.Hour, retention/2))},
		{ConfigName: "segment.bytes", ConfigValue: strconv.Itoa(128 << 20)},
		// A record over MaxRecord gets in, so that it is counted and the gateway's page can say so.
		{ConfigName: "max.message.bytes", ConfigValue: strconv.Itoa(4 * MaxRecord)},
		// Retention must not depend on a gateway's clock.
		{ConfigName: "message.timestamp.type", ConfigValue: "LogAppendTime"},
	}
	if replication >= 3 {
		entries = append(entries, kafka.ConfigEntry{ConfigName: "min.insync.replicas", ConfigValue: "2"})
	}
	return kafka.TopicConfig{
		Topic: c.cluster.Topic(topic), NumPartitions: partitions, ReplicationFactor: cmp.Or(replication, -1), ConfigEntries: entries,
	}
}

// createMissing asks only for the topics that are missing, so that an account that may not create topics can
// use those made for it.
func (c *Client) createMissing(ctx context.Context, wanted []kafka.TopicConfig) error {
	var missing []kafka.TopicConfig
	for _, topic := range wanted {
		_, err := c.partitionCount(ctx, strings.TrimPrefix(topic.Topic, c.cluster.Prefix))
		if errors.Is(err, kafka.UnknownTopicOrPartition) {
			missing = append(missing, topic)
		} else if err != nil {
			return err
		}
	}
	if missing == nil {
		return nil
	}
	answer, err := c.kafka.CreateTopics(ctx, &kafka.CreateTopicsRequest{Topics: missing})
	if err != nil {
		return c.cluster.describe(err)
	}
	for _, topic := range missing {
		switch err := answer.Errors[topic.Topic]; {
		case err == nil, errors.Is(err, kafka.TopicAlreadyExists):
		case errors.Is(err, kafka.InvalidTopic), errors.Is(err, kafka.TopicAuthorizationFailed), errors.Is(err, kafka.PolicyViolation):
			return &TopicError{topic.Topic, "cannot be created: " + err.Error()}
		default:
			return c.cluster.describe(fmt.Errorf("create topic %s: %w", topic.Topic, err))
		}
	}
	return nil
}

func (c *Client) adjust(ctx context.Context, wanted []kafka.TopicConfig) error {
	var request kafka.IncrementalAlterConfigsRequest
	for _, topic := range wanted {
		resource := kafka.IncrementalAlterConfigsRequestResource{ResourceType: kafka.ResourceTypeTopic, ResourceName: topic.Topic}
		for _, entry := range topic.ConfigEntries {
			resource.Configs = append(resource.Configs, kafka.IncrementalAlterConfigsRequestConfig{Name: entry.ConfigName, Value: entry.ConfigValue})
		}
		request.Resources = append(request.Resources, resource)
	}
	answer, err := c.kafka.IncrementalAlterConfigs(ctx, &request)
	if err != nil {
		return c.cluster.describe(err)
	}
	for _, resource := range answer.Resources {
		if resource.Error != nil {
			return c.cluster.describe(fmt.Errorf("configure topic %s: %w", resource.ResourceName, resource.Error))
		}
	}
	return nil
}

func (c *Client) checkTopics(ctx context.Context, names ...string) (time.Duration, error) {
	var longest time.Duration
	for _, name := range names {
		answer, err := c.kafka.DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{
			Resources: []kafka.DescribeConfigRequestResource{{ResourceType: kafka.ResourceTypeTopic, ResourceName: name}},
		})
		if err != nil {
			return 0, c.cluster.describe(err)
		}
		config := map[string]string{}
		for _, resource := range answer.Resources {
			if resource.Error != nil {
				return 0, c.cluster.describe(fmt.Errorf("describe topic %s: %w", name, resource.Error))
			}
			for _, entry := range resource.ConfigEntries {
				config[entry.ConfigName] = entry.ConfigValue
			}
		}
		if strings.Contains(config["cleanup.policy"], "compact") {
			return 0, &TopicError{name, "is compacted, which loses readings; set its cleanup.policy to delete"}
		}
		if size, err := strconv.Atoi(config["max.message.bytes"]); err == nil && size < MaxRecord {
			return 0, &TopicError{name, fmt.Sprintf("takes only %d bytes a batch; set its max.message.bytes to %d", size, 4*MaxRecord)}
		}
		longest = max(longest, lifetime(config))
	}
	return longest, nil
}

// lifetime gives how long a topic can hold a record: until its segment is closed, and the retention after that.
func lifetime(config map[string]string) time.Duration {
	const century = 100 * 365 * 24 * 3600 * 1000
	retention, err := strconv.ParseInt(config["retention.ms"], 10, 64)
	segment, _ := strconv.ParseInt(config["segment.ms"], 10, 64)
	if err != nil || retention < 0 || retention > century || segment > century {
		return Forever
	}
	return time.Duration(retention+segment) * time.Millisecond
}
