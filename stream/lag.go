package stream

import (
	"context"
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

// ArchiveLag returns the number of records whose raw readings wait to be stored. Up to a minute's are usual.
func (c *Client) ArchiveLag(ctx context.Context) (int64, error) {
	return c.lagNow(ctx, archiveGroup, TopicSamples)
}

// Drain waits until the workers have stored all that was published before the call, and the windows that it
// closed. A person's last windows follow after 15 seconds of silence.
func (c *Client) Drain(ctx context.Context) error {
	if err := c.drainGroup(ctx, routerGroup, TopicReadings); err != nil {
		return err
	}
	if err := c.drainGroup(ctx, detectorGroup, TopicSamples); err != nil {
		return err
	}
	return c.Archive(ctx)
}

// Archive has the workers store the raw readings that were routed before the call, and waits until they have.
func (c *Client) Archive(ctx context.Context) error {
	return c.drainGroup(ctx, archiveGroup, TopicSamples)
}

// askAgainAfter covers a request that a worker took up just before it lost its partitions.
const askAgainAfter = 3 * time.Second

func (c *Client) drainGroup(ctx context.Context, group, topic string) error {
	var ranges []logRange
	var asked time.Time
	for {
		var lags []int64
		var err error
		if ranges == nil {
			ranges, err = c.logRanges(ctx, topic)
		}
		if err == nil {
			if lags, err = c.lagsWithin(ctx, group, topic, ranges); err == nil && sum(lags) == 0 {
				return nil
			}
		}
		if err == nil && group == archiveGroup && time.Since(asked) > askAgainAfter {
			asked, err = time.Now(), c.askArchive(ctx, lags)
		}
		if pause(ctx, 50*time.Millisecond); ctx.Err() == nil {
			continue
		}
		if err != nil {
			return err
		}
		return fmt.Errorf("%d records of %s still wait: %w", sum(lags), topic, ctx.Err())
	}
}

func (c *Client) askArchive(ctx context.Context, lags []int64) (err error) {
	for partition, lag := range lags {
		if lag > 0 && err == nil {
			err = c.write(ctx, TopicSamples, partition, kafka.Record{Value: kafka.NewBytes(archiveRequest(len(lags)))})
		}
	}
	return err
}

func sum(lags []int64) (total int64) {
	for _, lag := range lags {
		total += lag
	}
	return total
}

func (c *Client) lagNow(ctx context.Context, group, topic string) (int64, error) {
	ranges, err := c.logRanges(ctx, topic)
	if err != nil {
		return 0, err
	}
	lags, err := c.lagsWithin(ctx, group, topic, ranges)
	return sum(lags), err
}

// lagsWithin counts the offsets in each partition's range that the group has not committed.
func (c *Client) lagsWithin(ctx context.Context, group, topic string, ranges []logRange) ([]int64, error) {
	committed, err := c.committed(ctx, group, topic, len(ranges))
	if err != nil {
		return nil, err
	}
	lags := make([]int64, len(ranges))
	for partition, r := range ranges {
		// A worker of release 1 has no archive to wait for.
		if offset, known := committed[partition]; known || group != archiveGroup {
			lags[partition] = max(r.end-max(r.first, offset), 0)
		}
	}
	return lags, nil
}
