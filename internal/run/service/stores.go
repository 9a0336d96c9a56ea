package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

// lockFolder takes the data folder, if any store is embedded.
func (s *Service) lockFolder() (unlock func(), err error) {
	if c := &s.config; len(c.Kafka.Kafka) > 0 && c.ClickHouse != "" && c.Registry != "" {
		return func() {}, nil
	}
	return embedded.LockFolder(s.config.Data)
}

// openStores starts the embedded parts that no flag replaces, and connects to all three stores.
func (s *Service) openStores(ctx context.Context, progress io.Writer) error {
	group, ctx := errgroup.WithContext(ctx)
	// The embedded broker asks the registry who may log in.
	group.Go(func() error {
		if err := s.openRegistry(ctx); err != nil {
			return err
		}
		return s.openKafka(ctx)
	})
	group.Go(func() error { return s.openClickHouse(ctx, progress) })
	return group.Wait()
}

func (s *Service) openKafka(ctx context.Context) (err error) {
	c := &s.config
	if s.Cluster, err = c.Kafka.Cluster(); err != nil {
		return err
	}
	own := len(c.Kafka.Kafka) == 0
	if own {
		options, err := c.Broker.Options(filepath.Join(c.Data, "kafka"), s.Cluster.Prefix, s.log)
		if err != nil {
			return err
		}
		options.IsToken = s.isGatewayToken
		broker, err := embedded.StartBroker(options)
		if err != nil {
			return err
		}
		s.onClose(broker.Close)
		s.BrokerAddr = broker.Addr()
		s.Cluster.Brokers, s.Cluster.TLS, s.Cluster.SASL = broker.Brokers(), broker.TLS(), broker.SASL()
	}
	s.Kafka = stream.NewClient(s.Cluster)
	s.onClose(quietly(s.Kafka.Close))
	settings := stream.TopicSettings{Partitions: c.Partitions, Replication: c.Replication, Retention: time.Duration(c.TopicRetention), Adjust: own}
	return s.await(ctx, "Kafka", func(ctx context.Context) (again bool, err error) {
		if s.logLifetime, err = s.Kafka.EnsureTopics(ctx, settings); err == nil {
			err = s.Kafka.Ping(ctx)
		}
		_, unfit := errors.AsType[*stream.TopicError](err)
		return !unfit && !errors.Is(err, kafka.SASLAuthenticationFailed) && !errors.Is(err, kafka.UnsupportedSASLMechanism), err
	})
}

func (s *Service) isGatewayToken(ctx context.Context, identifier, token string) (bool, error) {
	gateway, err := s.Registry.GatewayByToken(ctx, token)
	if problem.Is(err, problem.NotFound) {
		return false, nil
	}
	return err == nil && gateway.Identifier == identifier, err
}

func (s *Service) openClickHouse(ctx context.Context, progress io.Writer) error {
	c := &s.config
	if s.ClickHouseDSN = c.ClickHouse; c.ClickHouse == "" {
		child, err := embedded.StartClickHouse(ctx, embedded.ClickHouseOptions{
			Dir: filepath.Join(c.Data, "clickhouse"), Log: s.log, Progress: progress, Unsynced: c.Disposable,
		})
		if err != nil {
			return err
		}
		s.onClose(child.Close)
		s.ClickHouseDSN = child.DSN()
	}
	options := analytics.Options{RawRetention: time.Duration(c.RawRetention), ResultRetention: time.Duration(c.ResultRetention)}
	return s.await(ctx, "ClickHouse", func(ctx context.Context) (again bool, err error) {
		if s.Store, err = analytics.Open(ctx, s.ClickHouseDSN, options); err == nil {
			s.onClose(s.Store.Close)
		}
		return errors.Is(err, analytics.ErrUnavailable), err
	})
}

func (s *Service) openRegistry(ctx context.Context) error {
	dsn := cmp.Or(s.config.Registry, filepath.Join(s.config.Data, "registry.db"))
	return s.await(ctx, "the registry", func(ctx context.Context) (again bool, err error) {
		if s.Registry, err = registry.Open(ctx, dsn); err == nil {
			s.onClose(s.Registry.Close)
		}
		return registry.IsPostgres(dsn) && problem.Is(err, problem.Unavailable), err
	})
}

// await tries to open a store for as long as --wait allows, since stores and service often start together.
func (s *Service) await(ctx context.Context, store string, open func(context.Context) (again bool, err error)) error {
	const quiet = time.Second
	began, told := time.Now(), false
	for pause := 20 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		again, err := open(ctx)
		switch waited := time.Since(began); {
		case err == nil || !again || ctx.Err() != nil:
			return err
		case waited >= time.Duration(s.config.Wait):
			return fmt.Errorf("%s did not answer within %s (see --wait): %w", store, s.config.Wait, err)
		case waited > quiet && !told:
			told = true
			s.log.Warn().Err(err).Msgf("waiting up to %s for %s", s.config.Wait, store)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}
