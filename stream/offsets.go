package stream

import (
	"context"
	"errors"
	"fmt"

	"github.com/segmentio/kafka-go"
)

// committed returns a group's offsets of those among a topic's partitions that have one.
func (c *Client) committed(ctx context.Context, group, topic string, partitionCount int) (map[int]int64, error) {
	partitions := make([]int, partitionCount)
	for i := range partitions {
		partitions[i] = i
	}
	name, offsets := c.cluster.Topic(topic), map[int]int64{}
	answer, err := c.kafka.OffsetFetch(ctx, &kafka.OffsetFetchRequest{GroupID: c.cluster.Prefix + group, Topics: map[string][]int{name: partitions}})
	if err == nil && !errors.Is(answer.Error, kafka.GroupIdNotFound) {
		err = answer.Error
		for _, p := range answer.Topics[name] {
			if err = errors.Join(err, p.Error); p.CommittedOffset >= 0 {
				offsets[p.Partition] = p.CommittedOffset
			}
		}
	}
	if err != nil {
		return nil, c.cluster.describe(fmt.Errorf("offsets of %s: %w", group, err))
	}
	return offsets, nil
}

// commit records offsets for a group that has no members.
func (c *Client) commit(ctx context.Context, group, topic string, offsets map[int]int64) error {
	name := c.cluster.Topic(topic)
	var commits []kafka.OffsetCommit
	for partition, offset := range offsets {
		commits = append(commits, kafka.OffsetCommit{Partition: partition, Offset: offset})
	}
	answer, err := c.kafka.OffsetCommit(ctx, &kafka.OffsetCommitRequest{
		GroupID: c.cluster.Prefix + group, GenerationID: -1, Topics: map[string][]kafka.OffsetCommit{name: commits},
	})
	if err == nil {
		for _, p := range answer.Topics[name] {
			err = errors.Join(err, p.Error)
		}
	}
	if err != nil {
		return c.cluster.describe(fmt.Errorf("commit offsets of %s: %w", group, err))
	}
	return nil
}
