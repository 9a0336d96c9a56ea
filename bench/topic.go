package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/stream"
)

const (
	partitions = stream.DefaultPartitions
	// batchBytes is the size of the batches in a filled topic.
	batchBytes = 256 << 10
	// peerPrefix starts the names of the peers' topics and groups.
	peerPrefix = "peer."
)

// broker creates, fills and removes topics.
type broker struct {
	addr   string
	client *kafka.Client
}

func newBroker(addr string) *broker {
	return &broker{addr, &kafka.Client{
		Addr: kafka.TCP(addr), Timeout: time.Minute, Transport: &kafka.Transport{MetadataTTL: time.Second},
	}}
}

// ensureTopics makes the service's topics, and waits until they are served.
func ensureTopics(ctx context.Context, cluster stream.Cluster) error {
	client := stream.NewClient(cluster)
	defer client.Close()
	return persist(ctx, func() error {
		if _, err := client.EnsureTopics(ctx, stream.TopicSettings{Partitions: partitions}); err != nil {
			return err
		}
		return client.Ping(ctx)
	})
}

// persist tries for half a minute, which is ample for a new topic to get its leaders.
func persist(ctx context.Context, try func() error) error {
	for deadline := time.Now().Add(30 * time.Second); ; {
		if err := try(); err == nil || time.Now().After(deadline) || sleep(ctx, 100*time.Millisecond) != nil {
			return err
		}
	}
}

func (b *broker) create(ctx context.Context, topic string) error {
	answer, err := b.client.CreateTopics(ctx, &kafka.CreateTopicsRequest{
		Topics: []kafka.TopicConfig{{Topic: topic, NumPartitions: 1, ReplicationFactor: 1}},
	})
	if err != nil {
		return err
	}
	return answer.Errors[topic]
}

// remove deletes the chosen topics, and the chosen consumer groups with their positions.
func (b *broker) remove(ctx context.Context, chosen func(name string) bool) error {
	return persist(ctx, func() error {
		// The client's own view of the topics may be a second old.
		conn, err := kafka.DialContext(ctx, "tcp", b.addr)
		if err != nil {
			return err
		}
		defer conn.Close()
		all, err := conn.ReadPartitions()
		if err != nil {
			return err
		}
		var topics, groups []string
		for _, p := range all {
			if p.ID == 0 && !strings.HasPrefix(p.Topic, "__") && chosen(p.Topic) {
				topics = append(topics, p.Topic)
			}
		}
		listed, err := b.client.ListGroups(ctx, &kafka.ListGroupsRequest{})
		if err != nil {
			return err
		}
		for _, g := range listed.Groups {
			// Kafka Streams does not leave its group, which can therefore not be deleted. No later job has its name.
			if chosen(g.GroupID) && !strings.HasPrefix(g.GroupID, peerPrefix) {
				groups = append(groups, g.GroupID)
			}
		}
		if len(topics)+len(groups) == 0 {
			return nil
		}
		if len(groups) > 0 {
			_, err = b.client.DeleteGroups(ctx, &kafka.DeleteGroupsRequest{GroupIDs: groups})
		}
		_, topicsErr := b.client.DeleteTopics(ctx, &kafka.DeleteTopicsRequest{Topics: topics})
		return errors.Join(fmt.Errorf("the broker still has %v and %v", topics, groups), err, topicsErr)
	})
}

// fill writes a workload to a topic, one reading a record, keyed by gateway and not compressed. Each packet also
// goes to see.
func (b *broker) fill(ctx context.Context, topic string, w *workload, see func(*detection.Packet)) (readings, bytes int64, _ error) {
	if err := persist(ctx, func() error {
		meta, err := b.client.Metadata(ctx, &kafka.MetadataRequest{Topics: []string{topic}})
		if err != nil {
			return err
		}
		return meta.Topics[0].Error
	}); err != nil {
		return 0, 0, err
	}
	writers, ctx := errgroup.WithContext(ctx)
	var (
		queues  [partitions]chan []kafka.Record
		records [partitions][]kafka.Record
		data    [partitions][]byte
		numbers []int
	)
	for i := range queues {
		queues[i], numbers = make(chan []kafka.Record, 1), append(numbers, i)
		writers.Go(func() error { return b.produce(ctx, topic, i, queues[i]) })
	}
	send := func(i int) error {
		select {
		case queues[i] <- records[i]:
			records[i], data[i] = make([]kafka.Record, 0, len(records[i])), make([]byte, 0, batchBytes+4096)
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	err := w.each(func(p *detection.Packet) error {
		see(p)
		key := []byte(p.Gateway)
		i := kafka.Murmur2Balancer{}.Balance(kafka.Message{Key: key}, numbers...)
		start := len(data[i])
		data[i] = stream.AppendReading(data[i], p, kinds)
		records[i] = append(records[i], kafka.Record{Key: kafka.NewBytes(key), Value: kafka.NewBytes(data[i][start:])})
		readings, bytes = readings+1, bytes+int64(len(data[i])-start)
		if len(data[i]) < batchBytes {
			return nil
		}
		return send(i)
	})
	for i := range queues {
		if err == nil && len(records[i]) > 0 {
			err = send(i)
		}
		close(queues[i])
	}
	return readings, bytes, errors.Join(err, writers.Wait())
}

func (b *broker) produce(ctx context.Context, topic string, partition int, queue <-chan []kafka.Record) error {
	for records := range queue {
		answer, err := b.client.Produce(ctx, &kafka.ProduceRequest{
			Topic: topic, Partition: partition, RequiredAcks: kafka.RequireAll, Records: kafka.NewRecordReader(records...),
		})
		if err == nil {
			err = answer.Error
		}
		if err != nil {
			return fmt.Errorf("fill %s: %w", topic, err)
		}
	}
	return nil
}

// readPartition gives visit each value that a partition holds now. It is kafka-go's cheapest way to read:
// Batch.Read fills one buffer and skips the keys, where ReadMessage and Client.Fetch allocate for every record.
func readPartition(ctx context.Context, addr, topic string, partition int, visit func(value []byte)) error {
	conn, err := kafka.DialLeader(ctx, "tcp", addr, topic, partition)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	offset, end, err := conn.ReadOffsets()
	value := make([]byte, stream.MaxRecord)
	for err == nil && offset < end {
		batch := conn.ReadBatch(1, 8<<20)
		// An answer may end in the middle of a batch, and the next then starts with that batch's first record.
		size, repeated := 0, true
		for size, err = batch.Read(value); err == nil; size, err = batch.Read(value) {
			if repeated = repeated && batch.Offset() <= offset; !repeated {
				visit(value[:size])
			}
		}
		if offset = batch.Offset(); errors.Is(err, io.EOF) {
			err = nil
		}
		err = errors.Join(err, batch.Close())
	}
	return err
}

// fetchCommand is the limit: a process that fetches a topic and does nothing with it.
type fetchCommand struct {
	Broker string `arg:""`
	Topic  string `arg:""`
}

// Run prints the growing count of records, and then waits to be measured and ended.
func (c *fetchCommand) Run(ctx context.Context, l *lab) error {
	count := 0
	for partition := range partitions {
		if err := readPartition(ctx, c.Broker, c.Topic, partition, func([]byte) {
			if count++; count%(1<<13) == 0 {
				fmt.Fprintln(l.out, count)
			}
		}); err != nil {
			return err
		}
	}
	fmt.Fprintln(l.out, count)
	return sleep(ctx, time.Minute)
}
