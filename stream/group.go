package stream

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
)

// The consumer groups.
const (
	routerGroup   = "transsafe.router"
	detectorGroup = "transsafe.detector"
	archiveGroup  = "transsafe.archive"
)

// assignment is what a worker owns of a topic during one generation of its group.
type assignment struct {
	worker     *Worker
	topic      string
	generation *kafka.Generation
	// committed holds each partition's committed offset, and 0 where there is none.
	committed map[int]int64
	// unknown lists the partitions that have none.
	unknown []int

	answers  chan *fetched
	fetchers sync.WaitGroup
	round    []*fetched
	lastTake time.Time
}

// consume calls run for each generation of a group, until ctx ends or run fails.
func (w *Worker) consume(ctx context.Context, name, topic string, run func(context.Context, *assignment) error) error {
	cluster := w.config.Client.cluster
	group, err := kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
		ID: cluster.Prefix + name, Brokers: cluster.Brokers, Topics: []string{cluster.Topic(topic)},
		Dialer:         cluster.groupDialer(),
		GroupBalancers: []kafka.GroupBalancer{kafka.RoundRobinGroupBalancer{}},
		SessionTimeout: w.config.SessionTimeout, HeartbeatInterval: w.config.SessionTimeout / 5,
		RebalanceTimeout: 2 * graceTimeout, JoinGroupBackoff: 500 * time.Millisecond,
		WatchPartitionChanges: true, PartitionWatchInterval: 30 * time.Second,
	})
	if err != nil {
		return fmt.Errorf("join %s: %w", name, err)
	}
	defer func() {
		// A join under way cannot be interrupted, and may wait long for a dead member.
		closed, done := context.WithCancel(context.Background())
		go func() {
			defer done()
			group.Close()
		}()
		pause(closed, 2*time.Second)
	}()
	for {
		var generation *kafka.Generation
		if !w.retry(ctx, storeKafka, "join "+name, func(ctx context.Context) (err error) {
			generation, err = group.Next(ctx)
			return err
		}) {
			return nil
		}
		a := &assignment{worker: w, topic: topic, generation: generation, committed: map[int]int64{}}
		for _, p := range generation.Assignments[cluster.Topic(topic)] {
			if a.committed[p.ID] = max(p.Offset, 0); p.Offset < 0 {
				a.unknown = append(a.unknown, p.ID)
			}
		}
		a.answers = make(chan *fetched, len(a.committed))
		w.config.Log.Debug().Str("group", name).Int("partitions", len(a.committed)).Msg("joined")
		result := make(chan error, 1)
		generation.Start(func(generationCtx context.Context) {
			runCtx, cancel := context.WithCancel(ctx)
			defer context.AfterFunc(generationCtx, cancel)()
			err := run(runCtx, a)
			cancel()
			a.fetchers.Wait()
			result <- err
		})
		if err := <-result; err != nil {
			return err
		}
	}
}

// fetchFrom reads a partition in the background until ctx ends. An empty answer comes every maxWait.
func (a *assignment) fetchFrom(ctx context.Context, partition int, offset int64, maxWait time.Duration) {
	f := fetcher{client: a.worker.config.Client, topic: a.topic, partition: partition, offset: offset, maxWait: maxWait}
	released := make(chan struct{}, 1)
	a.fetchers.Go(func() {
		var answer fetched
		for a.worker.retry(ctx, storeKafka, "read "+a.topic, func(ctx context.Context) (err error) {
			answer, err = f.next(ctx)
			return err
		}) {
			answer.released = released
			a.answers <- &answer
			select {
			case <-released:
			case <-ctx.Done():
				return
			}
		}
	})
}

// roundInterval is the least time between two rounds of a router that keeps up. It trades up to twice that delay for
// fewer and larger writes. A detector does not wait, since those writes already set its pace.
const roundInterval = 20 * time.Millisecond

// take waits up to timeout for answers, and gives at most one a partition. The caller releases each.
func (a *assignment) take(ctx context.Context, timeout time.Duration) []*fetched {
	a.round = a.round[:0]
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	for behind := false; ; {
		select {
		case f := <-a.answers:
			a.round = append(a.round, f)
			behind = behind || !f.caughtUp
			wait := roundInterval - time.Since(a.lastTake)
			if len(a.answers) > 0 {
				continue
			}
			if a.topic == TopicReadings && !behind && wait > 0 {
				timer.Reset(wait)
				continue
			}
		case <-timer.C:
		case <-ctx.Done():
		}
		if len(a.round) > 0 {
			a.lastTake = time.Now()
		}
		return a.round
	}
}

// commit records offsets with the group. If that fails, the next owner reads some records again, which is harmless.
func (a *assignment) commit(offsets map[int]int64) bool {
	if len(offsets) == 0 {
		return true
	}
	err := a.generation.CommitOffsets(map[string]map[int]int64{a.worker.config.Client.cluster.Topic(a.topic): offsets})
	if err != nil {
		a.worker.config.Log.Debug().Err(err).Str("topic", a.topic).Msg("cannot commit offsets")
	}
	return err == nil
}
