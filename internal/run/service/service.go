// Package service owns one running process: its settings, the order in which the stores, the worker and the API
// start and stop, and the jobs that purge and tidy.
package service

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/base/buildinfo"
	"github.com/transsafe/transsafe/internal/store/ledger"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/listener"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

// Service is a process that has started. Its exported fields do not change.
type Service struct {
	// URL is where HTTP is served, and Pin is the pin of its key, if it has one.
	URL, Pin string
	// BrokerAddr is where gateways reach the embedded broker, if it runs.
	BrokerAddr string
	// AdminPassword is set if this start generated the first administrator's password.
	AdminPassword string

	Cluster       stream.Cluster
	Kafka         *stream.Client
	Registry      *registry.Registry
	Store         *analytics.Store
	ClickHouseDSN string

	config Config
	log    zerolog.Logger
	// workerLog also writes its warnings to the system log.
	workerLog zerolog.Logger
	worker    *stream.Worker
	// ledger is nil if none is kept.
	ledger *ledger.Ledger
	// workingSince is when the stores last failed the worker. It belongs to the purge job.
	workingSince time.Time
	// logLifetime is how long Kafka can hold a reading.
	logLifetime time.Duration

	tasks *errgroup.Group
	stop  context.CancelFunc
	wait  func() error

	mu      sync.Mutex
	closers []func() error
}

// Start returns once the service is ready. It runs until ctx ends, Close is called or a part fails for good.
// The one-time download of ClickHouse is reported to progress, which may be nil.
func Start(ctx context.Context, config Config, log zerolog.Logger, progress io.Writer) (*Service, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	s := &Service{config: config, log: log, workerLog: log, workingSince: time.Now()}
	ctx, s.stop = context.WithCancel(ctx)
	s.tasks, ctx = errgroup.WithContext(ctx)
	s.wait = sync.OnceValue(s.finish)
	if err := s.start(ctx, progress); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Service) start(ctx context.Context, progress io.Writer) (err error) {
	unlock, err := s.lockFolder()
	if err != nil {
		return err
	}
	s.onClose(quietly(unlock))
	listener, err := listener.Listen(s.config.HTTP, s.log)
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			listener.Close()
		}
	}()
	s.URL, s.Pin = listener.URL(), listener.Pin()
	if err := s.openStores(ctx, progress); err != nil {
		return err
	}
	if err := s.openLedger(ctx); err != nil {
		return err
	}
	if err := s.allowBackups(); err != nil {
		return err
	}
	metrics := s.newMetrics()
	handler, err := s.newHandler(ctx, metrics)
	if err != nil {
		return err
	}
	if err := s.startMQTT(ctx, metrics); err != nil {
		return err
	}
	// Nothing can fail after this, so a generated password is always shown.
	if s.AdminPassword, err = s.Registry.Bootstrap(ctx, s.config.AdminPassword, rules.DefaultSource()); err != nil {
		return err
	}
	s.noteNewerDefault(ctx)
	if s.config.runs(RoleWorker) {
		s.startWorker(ctx, metrics)
	}
	s.tendBackups(ctx)
	s.tasks.Go(func() error { return listener.Serve(ctx, handler) })
	return nil
}

// noteNewerDefault tells the operator if the installation still runs the default rules of an earlier release.
func (s *Service) noteNewerDefault(ctx context.Context) {
	if newer, err := s.Registry.NewerDefault(ctx); err != nil {
		s.log.Warn().Err(err).Msg("cannot tell whether there are newer default rules")
	} else if newer != 0 {
		s.log.Warn().Int64("version", newer).Msg("there are newer default rules; compare and activate them on the page Rules")
	}
}

func (s *Service) newHandler(ctx context.Context, metrics *prometheus.Registry) (http.Handler, error) {
	config := api.Config{
		Registry: s.Registry, Store: s.Store, Log: s.log, Version: buildinfo.String(),
		Health: s.health, Lag: s.Kafka.Lag, Archive: s.Kafka.Archive, Metrics: metricsHandler(metrics), ScrapeToken: s.config.ScrapeToken,
		RawRetention: time.Duration(s.config.RawRetention), Timeout: time.Duration(s.config.StoreTimeout),
	}
	if !s.config.runs(RoleAPI) {
		return api.NewProbes(config), nil
	}
	config.Producer, config.Live = stream.NewProducer(s.Cluster), resultcache.New(s.Store)
	s.onClose(config.Producer.Close)
	if s.ledger != nil {
		// The erasure holds whatever this returns. The ledger's job tries again, and reports a failure.
		config.Erased = func(ctx context.Context) { _ = s.ledger.Update(ctx) }
	}
	s.background(func() { s.Kafka.Follow(ctx, config.Live, s.log) })
	var delay stream.DelayMeter
	config.Delay = delay.Delay
	s.background(func() { delay.Run(ctx, s.Kafka) })
	if err := s.addPush(ctx, &config); err != nil {
		return nil, err
	}
	s.addPages(&config)
	if err := s.addModules(ctx, &config); err != nil {
		return nil, err
	}
	return api.New(config)
}

func (s *Service) startWorker(ctx context.Context, metrics prometheus.Registerer) {
	s.workerLog = s.systemLog(ctx, "Worker")
	s.worker = stream.NewWorker(stream.WorkerConfig{
		Client: s.Kafka, Store: workerStore{s.Store}, Registry: workerRegistry{s.Registry}, Log: s.workerLog, Metrics: metrics,
		RawRetention: time.Duration(s.config.RawRetention), SessionTimeout: time.Duration(s.config.SessionTimeout),
		CheckpointInterval: time.Duration(s.config.CheckpointInterval),
		ResultRetention:    time.Duration(s.config.ResultRetention), OutageWindows: s.config.OutageWindows,
		// Readings must leave the log well before it deletes them.
		ArchiveInterval: min(time.Minute, s.logLifetime/4),
	})
	s.tasks.Go(func() error { return s.worker.Run(ctx) })
	s.background(func() { s.every(ctx, purgeInterval, "purge erased data", s.purge) })
	s.background(func() { s.every(ctx, tidyInterval, "tidy up", s.tidy) })
}

// background runs a task that ends with the service, and cannot fail.
func (s *Service) background(task func()) { s.tasks.Go(quietly(task)) }

func quietly(f func()) func() error {
	return func() error {
		f()
		return nil
	}
}

// onClose adds a step of the shutdown. The steps run in reverse, once all tasks have ended.
func (s *Service) onClose(step func() error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closers = append(s.closers, step)
}

func (s *Service) finish() error {
	err := s.tasks.Wait()
	s.stop()
	for _, step := range slices.Backward(s.closers) {
		err = errors.Join(err, step())
	}
	return err
}

// Wait returns once the service has stopped, with the reason if that was a failure.
func (s *Service) Wait() error { return s.wait() }

// Close stores what the worker holds, and stops everything.
func (s *Service) Close() error {
	s.stop()
	return s.wait()
}
