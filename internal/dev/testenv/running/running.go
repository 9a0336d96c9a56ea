// Package running starts a whole service for a test: inside the test's process, or as the real binary.
package running

import (
	"bytes"
	"context"
	"sync"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/run/service"
)

// The secrets of every service that this package starts.
const (
	AdminPassword = "the administrator's passphrase"
	// Password is that of each user that a Client adds.
	Password    = "a user's long passphrase"
	ScrapeToken = "scrape-token-of-the-tests"
)

// Service is a service inside the test's process.
type Service struct {
	*service.Service
	*Client
	Config service.Config
	// Log holds all that it has logged, at every level. It is printed if the test fails.
	Log *Log
}

// Start runs both roles on fresh stores from package testenv, so TestMain must call testenv.Main. The service
// stops after the test.
func Start(t testing.TB, adjust ...func(*service.Config)) *Service {
	t.Helper()
	config := newConfig(t, t.TempDir())
	config.Partitions = 2
	config.Kafka.Kafka, config.Kafka.KafkaPrefix = testenv.Kafka(t), testenv.Prefix()
	config.ClickHouse, config.Registry = testenv.ClickHouse(t), testenv.Registry(t)
	return start(t, config, adjust)
}

// StartEmbedded is Start with the embedded stores in a data folder, which may be one that a Process has left.
func StartEmbedded(t testing.TB, dir string, adjust ...func(*service.Config)) *Service {
	t.Helper()
	return start(t, newConfig(t, dir), adjust)
}

func newConfig(t testing.TB, dir string) service.Config {
	t.Helper()
	// This starts from the settings of "transsafe serve" without flags.
	var config service.Config
	if _, err := kong.Must(&config).Parse(nil); err != nil {
		t.Fatal(err)
	}
	config.Data, config.HTTP.Listen, config.Broker.KafkaListen = dir, "127.0.0.1:0", "127.0.0.1:0"
	config.AdminPassword, config.ScrapeToken = AdminPassword, ScrapeToken
	config.StoreTimeout = service.Span(time.Minute) // Tests share a loaded machine.
	return config
}

// Another starts a further process on the same stores, or the next one after Close.
func (s *Service) Another(t testing.TB, adjust ...func(*service.Config)) *Service {
	t.Helper()
	return start(t, s.Config, adjust)
}

func start(t testing.TB, config service.Config, adjust []func(*service.Config)) *Service {
	t.Helper()
	for _, f := range adjust {
		f(&config)
	}
	log := newLog(t)
	s, err := service.Start(context.WithoutCancel(t.Context()), config, zerolog.New(log).With().Timestamp().Logger(), nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Errorf("the service failed: %v", err)
		}
	})
	return &Service{Service: s, Client: NewClient(t, s.URL, s.Cluster), Config: config, Log: log}
}

// Log collects what a service writes. It is safe for concurrent use.
type Log struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func newLog(t testing.TB) *Log {
	log := &Log{}
	t.Cleanup(func() {
		if text := log.String(); t.Failed() {
			const tail = 8000
			t.Logf("the service's log ends:\n%s", text[max(0, len(text)-tail):])
		}
	})
	return log
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}
