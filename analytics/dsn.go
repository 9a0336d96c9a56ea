package analytics

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
)

const defaultDatabase = "transsafe"

// requiredSettings are those that the guarantees rest on. A DSN cannot change them.
var requiredSettings = clickhouse.Settings{
	// A confirmed insert must be a part on disk, not an entry in the server's queue.
	"async_insert": 0,
	// A backlog may span any number of days.
	"max_partitions_per_insert_block": 0,
	// A row's identity decides its partition, so FINAL need not compare across partitions.
	"do_not_merge_across_partitions_select_final": 1,
}

// defaultSettings apply unless the DSN sets them.
var defaultSettings = clickhouse.Settings{
	// Merges remove repeats anyway, and reads hide them until then.
	"optimize_on_insert": 0,
	// The server's query log would keep pseudonyms beyond an erasure.
	"log_queries": 0,
}

// parseDSN gives the driver's options. Its errors never quote the DSN, which holds a password.
func parseDSN(dsn string) (*clickhouse.Options, error) {
	address, rawQuery, _ := strings.Cut(strings.TrimSpace(dsn), "?")
	scheme, rest, _ := strings.Cut(address, "://")
	scheme = strings.ToLower(scheme)
	if scheme != "http" && scheme != "https" && scheme != "clickhouse" && scheme != "tcp" {
		return nil, errors.New("the ClickHouse address must start with http://, https:// or clickhouse://")
	}
	malformed := errors.New("the ClickHouse address is not valid: expected scheme://user:password@host:port/database?name=value, " +
		"with special characters percent-encoded, and secure=true only with https or clickhouse")
	params, err := url.ParseQuery(rawQuery)
	// An @ after the first slash, or any #, is the mark of a password that was not encoded. Parsed, its parts
	// would turn up in errors as the host or the database.
	_, path, _ := strings.Cut(rest, "/")
	if err != nil || strings.Contains(path, "@") || strings.Contains(dsn, "#") {
		return nil, malformed
	}
	for name := range params {
		if strings.Contains(name, "@") {
			return nil, malformed
		}
	}
	caFile, certFile, keyFile := params.Get("tls_ca"), params.Get("tls_cert"), params.Get("tls_key")
	for _, name := range []string{"tls_ca", "tls_cert", "tls_key"} {
		params.Del(name)
	}
	if scheme == "https" || caFile+certFile+keyFile != "" {
		params.Set("secure", "true")
	}
	options, err := clickhouse.ParseDSN(scheme + "://" + rest + "?" + params.Encode())
	if err != nil {
		return nil, malformed
	}
	if err := loadCertificates(options.TLS, caFile, certFile, keyFile); err != nil {
		return nil, err
	}
	applyDefaults(options)
	return options, nil
}

func applyDefaults(options *clickhouse.Options) {
	options.Auth.Database = cmp.Or(options.Auth.Database, defaultDatabase)
	options.DialTimeout = cmp.Or(options.DialTimeout, 5*time.Second)
	options.MaxOpenConns = cmp.Or(options.MaxOpenConns, 32)
	options.MaxIdleConns = cmp.Or(options.MaxIdleConns, min(options.MaxOpenConns, 16))
	for i, addr := range options.Addr {
		if _, _, err := net.SplitHostPort(addr); err != nil {
			options.Addr[i] = net.JoinHostPort(strings.Trim(addr, "[]"), defaultPort(options))
		}
	}
	for name, value := range defaultSettings {
		if _, set := options.Settings[name]; !set {
			options.Settings[name] = value
		}
	}
	for name, value := range requiredSettings {
		options.Settings[name] = value
	}
}

func defaultPort(options *clickhouse.Options) string {
	switch overHTTP := options.Protocol == clickhouse.HTTP; {
	case overHTTP && options.TLS != nil:
		return "8443"
	case overHTTP:
		return "8123"
	case options.TLS != nil:
		return "9440"
	}
	return "9000"
}

func loadCertificates(config *tls.Config, caFile, certFile, keyFile string) error {
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return fmt.Errorf("tls_ca of the ClickHouse address: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(bytes.TrimPrefix(pem, []byte("\ufeff"))) {
			return fmt.Errorf("tls_ca of the ClickHouse address: %s holds no PEM certificate", caFile)
		}
	}
	if certFile != "" || keyFile != "" {
		certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return fmt.Errorf("tls_cert and tls_key of the ClickHouse address: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return nil
}
