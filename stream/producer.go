package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
)

const gatewayHeader = kafkabatch.GatewayHeader

// recordOverhead leaves room for the key, the header and the framing around a record of the largest size.
const recordOverhead = 16 << 10

// Record is a gateway's readings, in any of the forms that a Decoder reads.
type Record struct {
	// Gateway is the key. The router refuses readings in Body that name another gateway.
	Gateway string
	Body    []byte
	// Key replaces Gateway as the key, so that a gateway which stands for many senders uses all partitions.
	Key string
	// CountOversize is for a sender that cannot be given an error. A Body past MaxRecord is then cut to just past it, and
	// the router counts it as too large.
	CountOversize bool
}

// Producer writes to the readings topic. It is safe for concurrent use.
type Producer struct {
	cluster   Cluster
	transport *kafka.Transport
	writer    *kafka.Writer
}

// NewProducer gives a producer, which connects when it is first used.
func NewProducer(cluster Cluster) *Producer {
	transport := cluster.transport()
	return &Producer{cluster: cluster, transport: transport, writer: &kafka.Writer{
		Addr: kafka.TCP(cluster.Brokers...), Topic: cluster.Topic(TopicReadings), Transport: transport,
		Balancer: kafka.Murmur2Balancer{}, RequiredAcks: kafka.RequireAll,
		BatchSize: 10_000, BatchBytes: MaxRecord + recordOverhead, BatchTimeout: 2 * time.Millisecond,
		MaxAttempts: 3, WriteTimeout: requestTimeout,
	}}
}

// Publish returns once Kafka has the records, each gateway's in order. After an error some may have been
// written. Sending them all again is safe, and needs new bodies if ctx ended, as the old may still be in use.
func (p *Producer) Publish(ctx context.Context, records ...Record) error {
	messages := make([]kafka.Message, len(records))
	headers := make([]kafka.Header, len(records))
	for i, r := range records {
		if r.CountOversize {
			r.Body = r.Body[:min(len(r.Body), MaxRecord+1)]
		} else if len(r.Body) > MaxRecord {
			return fmt.Errorf("record %d has %d bytes, and the limit is %d", i+1, len(r.Body), MaxRecord)
		}
		key := []byte(r.Gateway)
		headers[i] = kafka.Header{Key: gatewayHeader, Value: key}
		if r.Key != "" {
			key = []byte(r.Key)
		}
		messages[i] = kafka.Message{Key: key, Value: r.Body, Headers: headers[i : i+1]}
	}
	err := p.writer.WriteMessages(ctx, messages...)
	if each, ok := errors.AsType[kafka.WriteErrors](err); ok {
		for _, failure := range each {
			if failure != nil {
				err = failure
				break
			}
		}
	}
	if err != nil {
		return p.cluster.describe(err)
	}
	return nil
}

// Close waits for writes under way and ends the connections.
func (p *Producer) Close() error {
	defer p.transport.CloseIdleConnections()
	return p.writer.Close()
}
