package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/createtopics"
)

// TopicSettings say how to create the topics.
type TopicSettings struct {
	// Partitions is for the readings and samples topics. With 0, topics that exist are taken as they are, and new
	// ones get DefaultPartitions.
	Partitions int
	// Replication is the broker's default if it is 0. A topic with fewer replicas is refused.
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

// EnsureTopics creates the topics that are missing, and mends or refuses the others. It gives the longest time for which
// the readings and samples topics can hold a record. Several processes may call it at once.
func (c *Client) EnsureTopics(ctx context.Context, settings TopicSettings) (time.Duration, error) {
	partitions, retention := cmp.Or(settings.Partitions, DefaultPartitions), cmp.Or(settings.Retention, 48*time.Hour)
	wanted := []topicPlan{
		{TopicSamples, partitions, retention},
		{TopicReadings, partitions, retention},
		{TopicInterventions, 1, min(retention, time.Hour)},
		{TopicResults, 1, min(retention, resultsRetention)},
	}
	if err := c.createMissing(ctx, wanted, settings.Replication); err != nil {
		return 0, err
	}
	var longest time.Duration
	for _, plan := range wanted {
		config, err := c.mend(ctx, plan, settings)
		if err != nil {
			return 0, err
		}
		if plan.topic == TopicSamples || plan.topic == TopicReadings {
			longest = max(longest, lifetime(config))
		}
	}
	return longest, nil
}

// topicPlan is how a topic should be.
type topicPlan struct {
	topic      string
	partitions int
	retention  time.Duration
}

// config returns the topic's settings for a number of replicas, which is 0 if it is not known.
func (p topicPlan) config(replicas int) map[string]string {
	milliseconds := func(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) }
	config := map[string]string{
		"cleanup.policy": "delete",
		"retention.ms":   milliseconds(p.retention),
		// Kafka deletes whole segments, so this is how long a record can outlive the retention.
		"segment.ms":    milliseconds(min(time.Hour, p.retention/2)),
		"segment.bytes": strconv.Itoa(128 << 20),
		// A record over MaxRecord gets in, so that it is counted and the gateway's page can say so.
		"max.message.bytes":      strconv.Itoa(4 * MaxRecord),
		"message.timestamp.type": "LogAppendTime",
	}
	if replicas > 0 {
		config["min.insync.replicas"] = strconv.Itoa(min(replicas, leastCopies))
	}
	return config
}

// leastCopies is how many replicas must have a record before it is acknowledged, where there are that many.
const leastCopies = 2

// createMissing asks only for the topics that are missing, so that an account that may not create topics can
// use those made for it.
func (c *Client) createMissing(ctx context.Context, wanted []topicPlan, replicas int) error {
	var missing []kafka.TopicConfig
	for _, plan := range wanted {
		if _, err := c.partitions(ctx, plan.topic); err == nil {
			continue
		} else if !errors.Is(err, kafka.UnknownTopicOrPartition) {
			return err
		}
		topic := kafka.TopicConfig{Topic: c.cluster.Topic(plan.topic), NumPartitions: plan.partitions}
		if replicas == 0 {
			replicas = c.defaultReplicas(ctx, topic.Topic)
		}
		topic.ReplicationFactor = cmp.Or(replicas, -1)
		for name, value := range plan.config(replicas) {
			topic.ConfigEntries = append(topic.ConfigEntries, kafka.ConfigEntry{ConfigName: name, ConfigValue: value})
		}
		missing = append(missing, topic)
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
		case forbidden(err), errors.Is(err, kafka.InvalidTopic):
			return &TopicError{topic.Topic, "cannot be created: " + err.Error()}
		default:
			return c.cluster.describe(fmt.Errorf("create topic %s: %w", topic.Topic, err))
		}
	}
	return nil
}

// defaultReplicas returns how many replicas the broker would give a new topic, or 0 if it does not say. Trying it
// out needs no right beyond creating the topic.
func (c *Client) defaultReplicas(ctx context.Context, name string) int {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	trial := &trialCreation{Request: createtopics.Request{
		ValidateOnly: true, TimeoutMs: int32(requestTimeout.Milliseconds()),
		Topics: []createtopics.RequestTopic{{Name: name, NumPartitions: 1, ReplicationFactor: -1}},
	}}
	if _, err := c.transport.RoundTrip(ctx, c.kafka.Addr, trial); err != nil {
		return 0
	}
	return trial.replicas
}

// trialCreation keeps its answer from kafka-go, which would wait for ever for the topic to appear.
type trialCreation struct {
	createtopics.Request
	version  int16
	replicas int
}

func (t *trialCreation) Required(versions map[protocol.ApiKey]int16) bool {
	t.version = versions[protocol.CreateTopics]
	return true
}

func (t *trialCreation) RawExchange(conn io.ReadWriter) (protocol.Message, error) {
	answer, err := protocol.RoundTrip(conn, t.version, 0, clientID, &t.Request)
	if created, ok := answer.(*createtopics.Response); ok && len(created.Topics) == 1 {
		t.replicas = max(int(created.Topics[0].ReplicationFactor), 0)
	}
	return t, err
}

func forbidden(err error) bool {
	return errors.Is(err, kafka.TopicAuthorizationFailed) || errors.Is(err, kafka.PolicyViolation)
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
