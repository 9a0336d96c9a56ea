package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
)

// Lag gives the number of records that wait for the routers, and for the detectors.
func (c *Client) Lag(ctx context.Context) (readings, samples int64, err error) {
	if readings, err = c.lagNow(ctx, routerGroup, TopicReadings); err != nil {
		return 0, 0, err
	}
	samples, err = c.lagNow(ctx, detectorGroup, TopicSamples)
	return readings, samples, err
}

// Drain waits until the workers have stored all that was published before the call, and the windows that it
// closed. A person's last windows follow after 15 seconds of silence.
func (c *Client) Drain(ctx context.Context) error {
	if err := c.drainGroup(ctx, routerGroup, TopicReadings); err != nil {
		return err
	}
	return c.drainGroup(ctx, detectorGroup, TopicSamples)
}

func (c *Client) drainGroup(ctx context.Context, group, topic string) error {
	var ranges []logRange
	for {
		var lag int64
		var err error
		if ranges == nil {
			ranges, err = c.logRanges(ctx, topic)
		}
		if err == nil {
			if lag, err = c.lagWithin(ctx, group, topic, ranges); err == nil && lag == 0 {
				return nil
			}
		}
		if pause(ctx, 50*time.Millisecond); ctx.Err() == nil {
			continue
		}
		if err != nil {
			return err
		}
		return fmt.Errorf("%d records of %s still wait: %w", lag, topic, ctx.Err())
	}
}

func (c *Client) lagNow(ctx context.Context, group, topic string) (int64, error) {
	ranges, err := c.logRanges(ctx, topic)
	if err != nil {
		return 0, err
	}
	return c.lagWithin(ctx, group, topic, ranges)
}

// lagWithin counts the offsets in each partition's range that the group has not committed.
func (c *Client) lagWithin(ctx context.Context, group, topic string, ranges []logRange) (int64, error) {
	partitions := make([]int, len(ranges))
	for i := range partitions {
		partitions[i] = i
	}
	name := c.cluster.Topic(topic)
	answer, err := c.kafka.OffsetFetch(ctx, &kafka.OffsetFetchRequest{GroupID: c.cluster.Prefix + group, Topics: map[string][]int{name: partitions}})
	if err == nil && !errors.Is(answer.Error, kafka.GroupIdNotFound) {
		err = answer.Error
	}
	if err != nil {
		return 0, c.cluster.describe(fmt.Errorf("offsets of %s: %w", group, err))
	}
	committed := map[int]int64{}
	for _, p := range answer.Topics[name] {
		committed[p.Partition] = p.CommittedOffset
	}
	var lag int64
	for partition, r := range ranges {
		lag += max(r.end-max(r.first, committed[partition]), 0)
	}
	return lag, nil
}
