// Package analytics owns everything that Trans.Safe keeps in ClickHouse: the schema and its migrations, the batch
// writers, a person's reads, the statistics, retention and erasure.
//
// Every row has an identity, so writing it again changes nothing, and no read shows it twice. A write that
// returned nil is on disk. People are known by their pseudonyms alone.
package analytics

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
)

// How long rows are kept unless Options says otherwise.
const (
	DefaultRawRetention    = 30 * 24 * time.Hour
	DefaultResultRetention = 400 * 24 * time.Hour
)

// Options says how long rows are kept. Zero means the default.
type Options struct {
	// RawRetention applies to readings and refusals.
	RawRetention time.Duration
	// ResultRetention applies to windows, statistics and what apps report. It applies to interventions too, but
	// those are kept for 31 days at least.
	ResultRetention time.Duration
}

// Store is a pool of connections to one ClickHouse database. It is safe for concurrent use.
type Store struct {
	conn     driver.Conn
	overHTTP bool
	options  Options
	// rolling is a lock that a request can give up waiting for. Its holder rolls up one day.
	rolling chan struct{}
	// sightings belongs to the holder of rolling.
	sightings map[day]sighting
}

// Open connects to the database that dsn names, creates it if need be, and brings its schema up to date. Any
// number of processes may do so at once.
//
// The scheme is http, https or clickhouse (the native protocol, with TLS if secure=true). Beside clickhouse-go's
// parameters, tls_ca names a PEM file of authorities to trust, and tls_cert and tls_key a client certificate.
func Open(ctx context.Context, dsn string, options Options) (*Store, error) {
	if options.RawRetention < 0 || options.ResultRetention < 0 {
		return nil, errors.New("a retention period cannot be negative")
	}
	options.RawRetention = cmp.Or(options.RawRetention, DefaultRawRetention)
	options.ResultRetention = cmp.Or(options.ResultRetention, DefaultResultRetention)

	connection, err := parseDSN(dsn)
	if err != nil {
		return nil, err
	}
	if err := ensureDatabase(ctx, *connection); err != nil {
		return nil, err
	}
	conn, err := clickhouse.Open(connection)
	if err != nil {
		return nil, failure("connect", err)
	}
	s := &Store{conn: conn, overHTTP: connection.Protocol == clickhouse.HTTP, options: options, rolling: make(chan struct{}, 1), sightings: map[day]sighting{}}
	if err := s.migrate(ctx, connection.Auth.Database); err != nil {
		conn.Close()
		return nil, err
	}
	return s, nil
}

// Ping reports whether the server answers.
func (s *Store) Ping(ctx context.Context) error {
	return failure("ping", s.conn.Ping(ctx))
}

// Close closes the connections. It flushes no batch.
func (s *Store) Close() error {
	return failure("close", s.conn.Close())
}
