package stream

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	fetchBytes = 1 << 20
	// maxAnswer bounds one answer of a broker, which may exceed fetchBytes by a batch.
	maxAnswer = 128 << 20
)

// rawFetch is a fetch that travels over kafka-go's connections and keeps the answer's bytes. kafka-go's own
// decoding allocates for every record, passes aborted transactions on, and has no limit for decompression.
type rawFetch struct {
	request fetch.Request
	version int16
	buffer  []byte
	answer  kmsg.FetchResponse
}

func (*rawFetch) ApiKey() protocol.ApiKey { return protocol.Fetch } //nolint:revive // kafka-go's interface names it.

func (f *rawFetch) Broker(cluster protocol.Cluster) (protocol.Broker, error) {
	return f.request.Broker(cluster)
}

func (f *rawFetch) Required(versions map[protocol.ApiKey]int16) bool {
	f.version = versions[protocol.Fetch]
	return true
}

func (f *rawFetch) RawExchange(conn io.ReadWriter) (protocol.Message, error) {
	if err := protocol.WriteRequest(conn, f.version, 0, clientID, &f.request); err != nil {
		return nil, err
	}
	var head [8]byte // The size and the correlation id.
	if _, err := io.ReadFull(conn, head[:]); err != nil {
		return nil, err
	}
	size := int(int32(binary.BigEndian.Uint32(head[:]))) - 4
	if size < 0 || size > maxAnswer {
		return nil, fmt.Errorf("the broker's answer has %d bytes, and the limit is %d", size, maxAnswer)
	}
	f.buffer = slices.Grow(f.buffer[:0], size)[:size]
	if _, err := io.ReadFull(conn, f.buffer); err != nil {
		return nil, err
	}
	f.answer = kmsg.FetchResponse{Version: f.version}
	return f, f.answer.ReadFrom(f.buffer)
}

// fetched is one answer for one partition.
type fetched struct {
	partition int
	// The answer covers the offsets from from up to, and not including, next.
	from, next int64
	// caughtUp says that nothing written before began is left to read.
	caughtUp bool
	began    time.Time
	// lost holds the offsets before from that Kafka had deleted.
	lost logRange
	// rewound says that the log is shorter than the position was, so it was replaced, and is read from its start.
	rewound bool

	batches []byte
	aborted []kmsg.FetchResponseTopicPartitionAbortedTransaction
	// released tells the fetcher that batches may be overwritten.
	released chan struct{}
}

func (f *fetched) release() { f.released <- struct{}{} }

// fetcher reads one partition in order.
type fetcher struct {
	client    *Client
	topic     string
	partition int
	offset    int64
	maxWait   time.Duration
	buffer    []byte
}

// next gives the next answer, which is valid until the following call. It may be empty.
func (f *fetcher) next(ctx context.Context) (fetched, error) {
	result, err := f.fetch(ctx)
	if errors.Is(err, kafka.OffsetOutOfRange) {
		return f.relocate(ctx)
	}
	if err != nil {
		return result, f.client.cluster.describe(fmt.Errorf("partition %d of %s: %w", f.partition, f.client.cluster.Topic(f.topic), err))
	}
	return result, nil
}

func (f *fetcher) fetch(ctx context.Context) (fetched, error) {
	result := fetched{partition: f.partition, from: f.offset, began: time.Now()}
	exchange := &rawFetch{buffer: f.buffer, request: fetch.Request{
		ReplicaID: -1, MaxWaitTime: int32(f.maxWait.Milliseconds()), MinBytes: 1, MaxBytes: fetchBytes,
		IsolationLevel: int8(kafka.ReadCommitted), SessionEpoch: -1,
		Topics: []fetch.RequestTopic{{Topic: f.client.cluster.Topic(f.topic), Partitions: []fetch.RequestPartition{{
			Partition: int32(f.partition), CurrentLeaderEpoch: -1, FetchOffset: f.offset, LogStartOffset: -1, PartitionMaxBytes: fetchBytes,
		}}}},
	}}
	// After an error, the connection's goroutine may still be writing to the buffer.
	f.buffer = nil
	ctx, cancel := context.WithTimeout(ctx, f.maxWait+requestTimeout)
	defer cancel()
	if _, err := f.client.transport.RoundTrip(ctx, f.client.kafka.Addr, exchange); err != nil {
		return result, err
	}
	f.buffer = exchange.buffer
	answer := &exchange.answer
	if answer.ErrorCode != 0 {
		return result, kafka.Error(answer.ErrorCode)
	}
	if len(answer.Topics) == 0 || len(answer.Topics[0].Partitions) == 0 {
		// A broker that throttles a client answers without data.
		result.next = f.offset
		pause(ctx, time.Duration(answer.ThrottleMillis)*time.Millisecond)
		return result, nil
	}
	p := &answer.Topics[0].Partitions[0]
	if p.ErrorCode != 0 {
		return result, kafka.Error(p.ErrorCode)
	}
	result.aborted = p.AbortedTransactions
	result.batches, result.next = wholeBatches(p.RecordBatches, f.offset)
	result.caughtUp = result.next >= p.HighWatermark
	f.offset = result.next
	return result, nil
}

// relocate moves a position that the log does not hold to the log's start, and says what that skipped.
func (f *fetcher) relocate(ctx context.Context) (fetched, error) {
	ranges, err := f.client.logRanges(ctx, f.topic)
	if err != nil {
		return fetched{}, err
	}
	if f.partition >= len(ranges) {
		return fetched{}, f.client.cluster.describe(kafka.UnknownTopicOrPartition)
	}
	log := ranges[f.partition]
	result := fetched{partition: f.partition, from: log.first, next: log.first}
	switch {
	case f.offset < log.first:
		result.lost = logRange{f.offset, log.first}
	case f.offset > log.end:
		result.rewound = true
	default:
		return fetched{}, f.client.cluster.describe(kafka.OffsetOutOfRange)
	}
	f.offset = log.first
	return result, nil
}

// pause waits for d, or until ctx ends.
func pause(ctx context.Context, d time.Duration) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
}
