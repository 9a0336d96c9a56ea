package analytics

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
)

func TestManyProcessesMayMigrateAtOnce(t *testing.T) {
	for name, database := range protocols {
		t.Run(name, func(t *testing.T) {
			dsn := database(t)
			var all errgroup.Group
			for range 6 {
				all.Go(func() error {
					s, err := Open(t.Context(), dsn, Options{})
					if err != nil {
						return err
					}
					defer s.Close()
					batch, w := s.NewWindows(), explained("ann", morning)
					batch.Add(&w)
					return batch.Flush(t.Context())
				})
			}
			check(t, all.Wait())
			equal(t, "windows", len(storedWindows(t, openAt(t, dsn, Options{}), "ann", 0, maxTime)), 1)
		})
	}
}

func TestAnInterruptedMigrationIsFinishedAndANewerSchemaRefused(t *testing.T) {
	dsn := testenv.ClickHouse(t)
	s := openAt(t, dsn, Options{})
	check(t, errors.Join(s.conn.Exec(t.Context(), "DROP TABLE rolled_days SYNC"), s.conn.Exec(t.Context(), "TRUNCATE TABLE schema_versions")))
	equal(t, "rows of the table that was missing", count(t, openAt(t, dsn, Options{}), "rolled_days"), 0)

	check(t, s.exec(t.Context(), "record_schema_version", params{"version": 999}))
	if _, err := Open(t.Context(), dsn, Options{}); err == nil || !strings.Contains(err.Error(), "schema version 999") {
		t.Errorf("a newer schema gave %v", err)
	}
}

func TestAnOlderServerIsRefusedWithTheVersionNeeded(t *testing.T) {
	needed := leastVersion
	defer func() { leastVersion = needed }()
	for name, database := range protocols {
		leastVersion = needed
		version := selectAll[string](t, openAt(t, database(t), Options{}), "SELECT version()")[0]
		if testenv.Servers() && !strings.HasPrefix(version, "25.8.") {
			t.Errorf("this pass is for the oldest release that is supported, and runs on %s", version)
		}
		leastVersion.Major = 99
		_, err := Open(t.Context(), database(t), Options{})
		if err == nil || errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "needs ClickHouse 99.8 or later") ||
			!strings.Contains(err.Error(), version[:4]) {
			t.Errorf("%s: a server that is too old gave %v", name, err)
		}
	}
}

// relay stands between a store and the test's server, as a network that can fail or as a TLS terminator.
type relay struct {
	dsn  *url.URL
	down atomic.Bool
	mu   sync.Mutex
	open []net.Conn
}

func newRelay(t *testing.T, dsn string, config *tls.Config) *relay {
	address, err := url.Parse(dsn)
	check(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	if config != nil {
		listener = tls.NewListener(listener, config)
	}
	r, target := &relay{dsn: address}, address.Host
	address.Host = listener.Addr().String()
	t.Cleanup(func() { listener.Close(); r.cut() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go r.carry(client, target)
		}
	}()
	return r
}

func (r *relay) carry(client net.Conn, target string) {
	defer client.Close()
	if secure, ok := client.(*tls.Conn); r.down.Load() || ok && secure.Handshake() != nil {
		return
	}
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	r.mu.Lock()
	r.open = append(r.open, client)
	r.mu.Unlock()
	go func() { _, _ = io.Copy(server, client); server.Close() }()
	_, _ = io.Copy(client, server)
}

func (r *relay) cut() {
	r.down.Store(true)
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.open {
		conn.Close()
	}
}

func TestAnOutageIsToldApartAndOutlived(t *testing.T) {
	for name, database := range protocols {
		t.Run(name, func(t *testing.T) {
			network := newRelay(t, database(t), nil)
			s, ctx := openAt(t, network.dsn.String(), Options{}), t.Context()
			batch, p := s.NewReadings(), pulse("band", morning, 70)
			batch.Add("pseudonym", &p)

			network.cut()
			_, levelsErr := s.Levels(ctx, "pseudonym", morning, morning, 1)
			_, checkpointErr := s.LoadCheckpoint(ctx, 0, 1)
			_, openErr := Open(ctx, network.dsn.String(), Options{})
			password, _ := network.dsn.User.Password()
			for _, err := range []error{batch.Flush(ctx), s.Ping(ctx), levelsErr, checkpointErr, openErr, s.Purge(ctx, []string{"pseudonym"})} {
				if !errors.Is(err, ErrUnavailable) || errors.Is(err, ErrBadCheckpoint) ||
					strings.Contains(err.Error(), password) || strings.Contains(err.Error(), "pseudonym") {
					t.Errorf("an outage gave %v", err)
				}
			}

			network.down.Store(false)
			eventually(t, "the batch is stored", func() bool { return batch.Flush(ctx) == nil })
			equal(t, "readings", readingsOf(t, s, "pseudonym", 0, maxTime), []detection.Packet{p})
		})
	}
}

func TestTheServersRefusalQuotesNoValues(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		check(t, s.conn.Exec(t.Context(), "ALTER TABLE app_results ADD CONSTRAINT low CHECK level < 7"))
		err := s.RecordAppResult(t.Context(), "ann", AppResult{At: morning, Level: 7.125})
		if err == nil || errors.Is(err, ErrUnavailable) || strings.Contains(err.Error(), "7.125") || !strings.Contains(err.Error(), "code 469") {
			t.Errorf("a refused insert gave %v", err)
		}
	})
}

func TestTLSIsChosenAndVerifiedByTheDSN(t *testing.T) {
	// httptest has a certificate for 127.0.0.1.
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	check(t, err)
	write := func(kind string, content []byte) []string {
		path := filepath.Join(t.TempDir(), "file.pem")
		check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content}), 0o600))
		return []string{path}
	}
	certificate := write("CERTIFICATE", donor.Certificate().Raw)
	files := url.Values{"tls_ca": certificate, "tls_cert": certificate, "tls_key": write("PRIVATE KEY", key)}
	for name, database := range protocols {
		t.Run(name, func(t *testing.T) {
			dsn := newRelay(t, database(t), &tls.Config{Certificates: donor.TLS.Certificates, ClientAuth: tls.RequireAnyClientCert}).dsn
			if dsn.Scheme == "http" {
				dsn.Scheme = "https"
			} else {
				dsn.RawQuery = "secure=true"
			}
			if _, err := Open(t.Context(), dsn.String(), Options{}); err == nil || !strings.Contains(err.Error(), "certificate") || errors.Is(err, ErrUnavailable) {
				t.Errorf("an unknown authority gave %v", err)
			}
			dsn.RawQuery = files.Encode()
			s := openAt(t, dsn.String(), Options{})
			storeWindows(t, s, window("ann", morning, 5))
			equal(t, "windows", count(t, s, "windows"), 1)
		})
	}
}

func TestAWrongPasswordIsNamedAndNotShown(t *testing.T) {
	dsn, err := url.Parse(testenv.ClickHouse(t))
	check(t, err)
	dsn.User = url.UserPassword(dsn.User.Username(), "hunter2")
	_, err = Open(t.Context(), dsn.String(), Options{})
	if err == nil || errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "password is wrong") || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("a wrong password gave %v", err)
	}
}

func TestABadDSNIsRefusedWithoutBeingQuoted(t *testing.T) {
	for dsn, want := range map[string]string{
		"":                                  "must start with",
		"postgres://u:hunter2@host/db":      "must start with",
		"http://u:hunter2@/db":              "not valid",
		"http://u:12/hunter2@host/db":       "percent-encoded",
		"http://u:12#hunter2@host/db":       "percent-encoded",
		"http://u:12?hunter2@host/db":       "percent-encoded",
		"http://u:hunter2%zz@host/db":       "percent-encoded",
		"http://u:hunter2@host?secure=true": "secure=true only with",
		"https://u:hunter2@host?tls_ca=no":  "tls_ca",
		"https://u:hunter2@host?tls_key=no": "tls_cert and tls_key",
	} {
		if _, err := parseDSN(dsn); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gave %v, want an error with %q", dsn, err, want)
		}
	}
	if _, err := Open(context.Background(), "", Options{RawRetention: -1}); err == nil || !strings.Contains(err.Error(), "negative") {
		t.Errorf("a negative retention gave %v", err)
	}
}

func TestADSNNeedsNoPortOrDatabase(t *testing.T) {
	for dsn, want := range map[string]string{
		"http://host":                     "host:8123/transsafe",
		" HTTPS://u:p%40ss@[::1]/db\n":    "[::1]:8443/db",
		"clickhouse://a,b:1/db":           "a:9000,b:1/db",
		"clickhouse://host?secure=true":   "host:9440/transsafe",
		"http://host:1/db?async_insert=1": "host:1/db",
	} {
		options, err := parseDSN(dsn)
		check(t, err)
		equal(t, dsn, strings.Join(options.Addr, ",")+"/"+options.Auth.Database, want)
		equal[any](t, "async_insert", options.Settings["async_insert"], 0)
	}
}
