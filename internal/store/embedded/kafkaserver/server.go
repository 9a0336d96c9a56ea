// Package kafkaserver owns the embedded broker's side of the Kafka protocol: connections, logins, who may do what,
// and producing and fetching on the logs of package kafkalog.
//
// Topics and consumer groups are kept by franz-go's kfake, which is reached through pipes and sees only requests
// that were parsed and permitted here. Its own log is not used, because it was made for tests: it reads all
// records at every start, expires them by the producers' clocks, and ignores a failed flush.
package kafkaserver

import (
	"context"
	"errors"
	"net"
	"path/filepath"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// The limits of the broker.
const (
	// MaxBatch is the largest record batch, unless its topic sets max.message.bytes lower.
	MaxBatch = 8 << 20
	// MaxConnections is how many clients one endpoint serves at once.
	MaxConnections = 10_000

	maxProduceRequest    = 64 << 20
	maxProducePartitions = 10_000
	maxOtherRequest      = 1 << 20
	maxAnonymousRequest  = 4 << 10
	maxFetchAnswer       = 32 << 20
	maxFetchWait         = time.Minute
	sparingRounds        = 5
	loginTimeout         = 20 * time.Second
	idleTimeout          = time.Hour
	writeTimeout         = 5 * time.Minute
)

// Server is a cluster of one broker. Its methods are safe for concurrent use.
type Server struct {
	log         zerolog.Logger
	noisy       zerolog.Logger // For what a client can cause at any rate.
	coordinator *coordinator
	topics      *topics

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	close   func() error
}

// An Endpoint is one address of the broker.
type Endpoint struct {
	Listener net.Listener
	// Host and Port are what clients of this endpoint are told to connect to.
	Host string
	Port int
	// Open lets a client that does not log in do anything.
	Open bool
	// Users log in with SCRAM.
	Users map[string]User
	// Tokens, if set, decides on logins with PLAIN, and is asked again before each request of such a client. It
	// returns no rights for a wrong token, and an error if it cannot tell.
	Tokens func(ctx context.Context, name, token string) (*Rights, error)
}

// Open opens the broker whose state is in dir, or creates it. Retention is applied every trimEvery. The first
// rounds delete nothing for its age, so that what a long stop left unread is read first.
func Open(dir string, trimEvery time.Duration, log zerolog.Logger) (*Server, error) {
	s := &Server{log: log, noisy: log.Sample(&zerolog.BurstSampler{Burst: 5, Period: time.Minute})}
	var err error
	if s.coordinator, err = openCoordinator(filepath.Join(dir, "coordinator"), s.noisy); err != nil {
		return nil, err
	}
	if s.topics, err = openTopics(filepath.Join(dir, "topics"), s.coordinator, log); err != nil {
		return nil, errors.Join(err, s.coordinator.close())
	}
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.close = sync.OnceValue(func() error {
		s.stop()
		s.running.Wait()
		return errors.Join(s.topics.close(), s.coordinator.close())
	})
	s.running.Go(func() {
		ticker := time.NewTicker(trimEvery)
		defer ticker.Stop()
		for round := 0; ; round++ {
			if err := s.topics.trim(time.Now(), round >= sparingRounds); err != nil {
				log.Error().Err(err).Msg("the broker could not apply retention")
			}
			select {
			case <-ticker.C:
			case <-s.ctx.Done():
				return
			}
		}
	})
	return s, nil
}

// Serve serves an endpoint in the background until Close, which also closes its listener.
func (s *Server) Serve(endpoint Endpoint) {
	logins := newLogins(endpoint.Users)
	slots := make(chan struct{}, MaxConnections)
	s.running.Go(func() {
		<-s.ctx.Done()
		_ = endpoint.Listener.Close()
	})
	s.running.Go(func() {
		for {
			conn, err := endpoint.Listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if err != nil {
				s.noisy.Error().Err(err).Msg("the broker could not accept a connection")
				time.Sleep(100 * time.Millisecond)
				continue
			}
			select {
			case slots <- struct{}{}:
				s.running.Go(func() {
					defer func() { <-slots }()
					(&connection{server: s, endpoint: &endpoint, logins: logins, conn: conn}).serve()
				})
			default:
				s.noisy.Warn().Msgf("the broker refused a client: it has %d connections", MaxConnections)
				_ = conn.Close()
			}
		}
	})
}

// Close drops all clients and closes the files. It may be called more than once.
func (s *Server) Close() error { return s.close() }
