package stream

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
)

// The topics.
const (
	// TopicReadings is where gateways write.
	TopicReadings = "transsafe.readings"
	// TopicSamples carries packets from the router to the detector, by person.
	TopicSamples = "transsafe.samples"
	// TopicInterventions is what a site's lights and assistance systems read.
	TopicInterventions = "transsafe.interventions"
	// TopicResults tells the API's processes of new windows.
	TopicResults = "transsafe.results"
)

const (
	clientID       = "transsafe"
	dialTimeout    = 5 * time.Second
	requestTimeout = 15 * time.Second
)

// Cluster says how to reach Kafka.
type Cluster struct {
	Brokers []string
	// TLS and SASL are nil where they are not used.
	TLS  *tls.Config
	SASL sasl.Mechanism
	// Prefix goes before the names of topics and consumer groups, so that installations can share a cluster.
	Prefix string
}

// Topic gives the name that one of the topics has in this cluster.
func (c Cluster) Topic(name string) string { return c.Prefix + name }

func (c Cluster) transport() *kafka.Transport {
	return &kafka.Transport{
		ClientID: clientID, TLS: c.TLS, SASL: c.SASL, DialTimeout: dialTimeout,
		// A new leader is found no sooner than this.
		MetadataTTL: 4 * time.Second,
	}
}

// Client is a pool of connections to a cluster. It is safe for concurrent use.
type Client struct {
	cluster   Cluster
	transport *kafka.Transport
	kafka     *kafka.Client
}

// NewClient gives a client, which connects when it is first used.
func NewClient(cluster Cluster) *Client {
	transport := cluster.transport()
	return &Client{
		cluster: cluster, transport: transport,
		kafka: &kafka.Client{Addr: kafka.TCP(cluster.Brokers...), Transport: transport, Timeout: requestTimeout},
	}
}

// Close ends the connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// Ping reports whether the leaders of all partitions of the readings topic answer.
func (c *Client) Ping(ctx context.Context) error {
	_, err := c.logRanges(ctx, TopicReadings)
	return err
}

func (c Cluster) describe(err error) error {
	return fmt.Errorf("kafka at %s: %w", strings.Join(c.Brokers, ","), err)
}

// partitionCount gives the number of a topic's partitions, which are numbered from 0.
func (c *Client) partitionCount(ctx context.Context, topic string) (int, error) {
	partitions, err := c.partitions(ctx, topic)
	return len(partitions), err
}

// partitions returns at least one partition, or an error. It never has the broker create the topic.
func (c *Client) partitions(ctx context.Context, topic string) ([]kafka.Partition, error) {
	name := c.cluster.Topic(topic)
	meta, err := c.kafka.Metadata(ctx, &kafka.MetadataRequest{Topics: []string{name}})
	if err == nil && len(meta.Topics) == 1 {
		if err = meta.Topics[0].Error; err == nil && len(meta.Topics[0].Partitions) > 0 {
			return meta.Topics[0].Partitions, nil
		}
	}
	return nil, c.cluster.describe(fmt.Errorf("topic %s: %w", name, cmp.Or[error](err, kafka.UnknownTopicOrPartition)))
}

// logRange spans the offsets that a partition holds: from first up to, and not including, end.
type logRange struct{ first, end int64 }

// logRanges gives the range of each of a topic's partitions.
func (c *Client) logRanges(ctx context.Context, topic string) ([]logRange, error) {
	count, err := c.partitionCount(ctx, topic)
	if err != nil {
		return nil, err
	}
	name := c.cluster.Topic(topic)
	var requests []kafka.OffsetRequest
	for partition := range count {
		requests = append(requests, kafka.FirstOffsetOf(partition), kafka.LastOffsetOf(partition))
	}
	answer, err := c.kafka.ListOffsets(ctx, &kafka.ListOffsetsRequest{Topics: map[string][]kafka.OffsetRequest{name: requests}})
	if err != nil {
		return nil, c.cluster.describe(err)
	}
	ranges := make([]logRange, count)
	for _, p := range answer.Topics[name] {
		if p.Error == nil && (p.FirstOffset < 0 || p.LastOffset < 0) {
			p.Error = errors.New("its leader did not answer")
		}
		if p.Error != nil {
			return nil, c.cluster.describe(fmt.Errorf("partition %d of %s: %w", p.Partition, name, p.Error))
		}
		ranges[p.Partition] = logRange{p.FirstOffset, p.LastOffset}
	}
	return ranges, nil
}

// write appends records to one partition as one batch, and returns once all replicas in sync have them. After an
// error they may or may not have been written.
func (c *Client) write(ctx context.Context, topic string, partition int, records ...kafka.Record) error {
	answer, err := c.kafka.Produce(ctx, &kafka.ProduceRequest{
		Topic: c.cluster.Topic(topic), Partition: partition, RequiredAcks: kafka.RequireAll,
		Records: kafka.NewRecordReader(records...),
	})
	if err == nil {
		err = answer.Error
	}
	if err != nil {
		return c.cluster.describe(fmt.Errorf("partition %d of %s: %w", partition, c.cluster.Topic(topic), err))
	}
	return nil
}
