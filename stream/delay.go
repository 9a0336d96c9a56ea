package stream

import (
	"context"
	"slices"
	"sync/atomic"
	"time"
)

const (
	// delayInterval is the time between a DelayMeter's looks at Kafka.
	delayInterval = 5 * time.Second
	// maxLogMarks bounds its memory. Beyond them, it overstates the delay of workers that are catching up.
	maxLogMarks = 120
)

// DelayMeter tells how far the workers are behind, in time. It needs no worker to be running, so it also shows
// that none is. The zero value has measured no delay.
type DelayMeter struct {
	delay atomic.Int64
	// marks are those that the workers have not passed, oldest first.
	marks []logMark
}

// logMark is where the readings and the samples ended at some time.
type logMark struct {
	at                time.Time
	readings, samples []logRange
}

// Delay returns how long the oldest record that waits for a worker is known to have waited, or how long Kafka has
// been away. It is safe beside Run.
func (m *DelayMeter) Delay() time.Duration { return time.Duration(m.delay.Load()) }

// Run measures until ctx ends.
func (m *DelayMeter) Run(ctx context.Context, c *Client) {
	for answered := time.Now(); ctx.Err() == nil; pause(ctx, delayInterval) {
		limited, cancel := context.WithTimeout(ctx, 2*delayInterval)
		if m.look(limited, c) == nil {
			answered = time.Now()
		}
		cancel()
		since := answered
		if len(m.marks) > 0 && m.marks[0].at.Before(since) {
			since = m.marks[0].at
		}
		m.delay.Store(int64(time.Since(since)))
	}
}

func (m *DelayMeter) look(ctx context.Context, c *Client) (err error) {
	now := logMark{at: time.Now()}
	if now.readings, err = c.logRanges(ctx, TopicReadings); err != nil {
		return err
	}
	if now.samples, err = c.logRanges(ctx, TopicSamples); err != nil {
		return err
	}
	routed, err := c.committed(ctx, routerGroup, TopicReadings, len(now.readings))
	if err != nil {
		return err
	}
	detected, err := c.committed(ctx, detectorGroup, TopicSamples, len(now.samples))
	if err != nil {
		return err
	}
	m.marks = slices.DeleteFunc(append(m.marks, now), func(mark logMark) bool {
		return passed(mark.readings, now.readings, routed) && passed(mark.samples, now.samples, detected)
	})
	m.marks = m.marks[:min(len(m.marks), maxLogMarks)]
	return nil
}

// passed reports whether a group has read all that a topic held then, and still holds.
func passed(then, now []logRange, committed map[int]int64) bool {
	for partition := range min(len(then), len(now)) {
		if max(committed[partition], now[partition].first) < min(then[partition].end, now[partition].end) {
			return false
		}
	}
	return true
}
