package stream

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"
)

// WorkerConfig holds what a Worker needs.
type WorkerConfig struct {
	Client   *Client
	Store    Store
	Registry Registry
	Log      zerolog.Logger
	// Metrics may be nil.
	Metrics prometheus.Registerer
	// RawRetention is the age beyond which a reading is refused. The default is 30 days.
	RawRetention time.Duration
	// ResultRetention is the silence after which a person's baselines are forgotten. The default is 400 days.
	ResultRetention time.Duration
	// OutageWindows is how many windows wait in memory while the store is away. Later ones are scored again when
	// it is back. The default is 200,000.
	OutageWindows int
	// SessionTimeout is how long a silent worker keeps its partitions. The default is 10 s.
	SessionTimeout time.Duration
	// CheckpointInterval bounds how much of the log a crash makes the detector read again. The default is 2 minutes.
	CheckpointInterval time.Duration
	// ArchiveInterval is the longest that raw readings wait in the samples topic. The default is a minute.
	ArchiveInterval time.Duration
}

// Worker is one router and one detector, each a member of its consumer group, and the archive of the detector's
// partitions. The topics must exist.
type Worker struct {
	config  WorkerConfig
	metrics *metrics
	// stalls holds the error of each task that has been failing for stallTime.
	stalls sync.Map
}

// NewWorker gives a worker, which does nothing until it is run.
func NewWorker(config WorkerConfig) *Worker {
	config.RawRetention = cmp.Or(config.RawRetention, 30*24*time.Hour)
	config.ResultRetention = cmp.Or(config.ResultRetention, 400*24*time.Hour)
	config.OutageWindows = cmp.Or(config.OutageWindows, 200_000)
	config.SessionTimeout = cmp.Or(config.SessionTimeout, 10*time.Second)
	config.CheckpointInterval = cmp.Or(config.CheckpointInterval, 2*time.Minute)
	config.ArchiveInterval = cmp.Or(config.ArchiveInterval, time.Minute)
	return &Worker{config: config, metrics: newMetrics(config.Metrics)}
}

// Run works until ctx ends, and then stores what it holds. It waits out any store's absence, and fails only
// where an operator must act.
func (w *Worker) Run(ctx context.Context) error {
	var partitions int
	if !w.retry(ctx, storeKafka, "count the partitions", func(ctx context.Context) (err error) {
		partitions, err = w.config.Client.partitionCount(ctx, TopicSamples)
		return err
	}) {
		return nil
	}
	storing, stop := context.WithCancel(context.WithoutCancel(ctx))
	detector := newDetector(storing, w, partitions)
	defer detector.output.storer.wait()
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return w.consume(ctx, routerGroup, TopicReadings, newRouter(w, partitions).run) })
	group.Go(func() error { return w.consume(ctx, detectorGroup, TopicSamples, detector.run) })
	return group.Wait()
}

// Stalled gives the error of a task that keeps failing, or nil. It shows what a ping does not, such as a full disk.
func (w *Worker) Stalled() (err error) {
	w.stalls.Range(func(_, cause any) bool {
		err = cause.(error)
		return false
	})
	return err
}

const (
	stallTime    = 3 * time.Second
	firstBackoff = 50 * time.Millisecond
	lastBackoff  = 2 * time.Second
	// attemptTimeout ends a call to a store that has stopped answering.
	attemptTimeout = 2 * time.Minute
	// graceTimeout is how long a worker that gives up its partitions may take to store what it holds.
	graceTimeout = 10 * time.Second
	// complaintInterval spaces the log entries of one outage.
	complaintInterval = 30 * time.Second
)

// retry calls attempt until it succeeds, and gives false if ctx ended first.
func (w *Worker) retry(ctx context.Context, store, task string, attempt func(context.Context) error) bool {
	var failed, complained time.Time
	for backoff := firstBackoff; ctx.Err() == nil; backoff = min(2*backoff, lastBackoff) {
		attemptCtx, cancel := context.WithTimeout(ctx, attemptTimeout)
		err := attempt(attemptCtx)
		cancel()
		if err == nil {
			if !complained.IsZero() {
				w.config.Log.Info().Str("store", store).Msgf("can %s again", task)
			}
			return true
		}
		if ctx.Err() != nil {
			break
		}
		w.metrics.retries.WithLabelValues(store).Inc()
		if failed.IsZero() {
			failed = time.Now()
		}
		// A change of leader or a restart of the embedded ClickHouse is over sooner.
		if time.Since(failed) > stallTime && time.Since(complained) > complaintInterval {
			if complained.IsZero() {
				key := new(int)
				w.stalls.Store(key, fmt.Errorf("cannot %s: %w", task, err))
				defer w.stalls.Delete(key)
			}
			complained = time.Now()
			w.config.Log.Warn().Err(err).Str("store", store).Msgf("cannot %s; still trying", task)
		}
		pause(ctx, backoff)
	}
	return false
}

// grace gives a context that ends graceTimeout after ctx does, for work that should not be cut short.
func grace(ctx context.Context) (context.Context, context.CancelFunc) {
	graced, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		pause(graced, graceTimeout)
		cancel()
	})
	return graced, func() {
		stop()
		cancel()
	}
}

// reportLoss says which records Kafka deleted before they were read.
func (w *Worker) reportLoss(topic string, f *fetched) {
	w.metrics.lost.WithLabelValues(topic).Add(float64(f.lost.end - f.lost.first))
	w.config.Log.Error().Msgf("offsets %d to %d of partition %d of %s were deleted before they were read; keep a worker running, or raise the topic's retention",
		f.lost.first, f.lost.end-1, f.partition, w.config.Client.cluster.Topic(topic))
}
