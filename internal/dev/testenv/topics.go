package testenv

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/segmentio/kafka-go"
)

// CreateTopic creates a topic with the given settings, as names and values in turn, and waits until it is served.
func CreateTopic(t testing.TB, brokers []string, topic string, partitions int, settings ...string) {
	t.Helper()
	config := kafka.TopicConfig{Topic: topic, NumPartitions: partitions, ReplicationFactor: -1}
	for i := 0; i < len(settings); i += 2 {
		config.ConfigEntries = append(config.ConfigEntries, kafka.ConfigEntry{ConfigName: settings[i], ConfigValue: settings[i+1]})
	}
	transport := &kafka.Transport{}
	defer transport.CloseIdleConnections()
	client := &kafka.Client{Addr: kafka.TCP(brokers...), Transport: transport, Timeout: patience}
	response, err := client.CreateTopics(t.Context(), &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{config}})
	if err == nil {
		err = response.Errors[topic]
	}
	if err != nil {
		t.Fatalf("create %s: %v", topic, err)
	}
	Eventually(t, func() error {
		_, err := ReadPartition(brokers, topic, partitions-1)
		return err
	})
}

// ReadPartition gives the values of all records that a partition holds now.
func ReadPartition(brokers []string, topic string, partition int) (values []string, _ error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := kafka.DialLeader(ctx, "tcp", brokers[0], topic, partition)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	deadline, _ := ctx.Deadline()
	_ = conn.SetDeadline(deadline)
	offset, end, err := conn.ReadOffsets()
	for err == nil && offset < end {
		batch := conn.ReadBatch(1, 16<<20)
		var message kafka.Message
		for message, err = batch.ReadMessage(); err == nil; message, err = batch.ReadMessage() {
			values, offset = append(values, string(message.Value)), message.Offset+1
		}
		if errors.Is(err, io.EOF) {
			err = nil
		}
		err = errors.Join(err, batch.Close())
	}
	return values, err
}
