//go:build full

package testenv

import (
	"context"
	"crypto/tls"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

func TestApacheKafkaHasSecuredListenersAndSurvivesAKill(t *testing.T) {
	t.Parallel()
	certificates := NewCertificates(t)
	cluster := StartKafka(t, KafkaOptions{Certificates: certificates})
	scram512, err := scram.Mechanism(scram.SHA512, KafkaUser, KafkaPassword)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		listener Listener
		tls      *tls.Config
		login    sasl.Mechanism
		admitted bool
	}{
		{TLS, certificates.Client(), nil, true},
		{MutualTLS, certificates.Mutual(), nil, true},
		{MutualTLS, certificates.Client(), nil, false},
		{SASL, certificates.Client(), plain.Mechanism{Username: KafkaUser, Password: KafkaPassword}, true},
		{SASL, certificates.Client(), scram512, true},
		{SASL, certificates.Client(), plain.Mechanism{Username: KafkaUser, Password: "wrong"}, false},
	} {
		conn, err := (&kafka.Dialer{TLS: c.tls, SASLMechanism: c.login, Timeout: time.Minute}).Dial("tcp", cluster.Brokers(c.listener)[0])
		if err == nil {
			_, err = conn.Brokers()
			_ = conn.Close()
		}
		if (err == nil) != c.admitted {
			t.Errorf("%s with login %v: admitted should be %t, and the error is %v", c.listener, c.login, c.admitted, err)
		}
	}

	brokers := cluster.Brokers(Plaintext)
	CreateTopic(t, brokers, "lines", 1)
	JavaProduce(t, brokers, "lines", []string{"one", "two"}, "--compression-codec", "zstd")
	cluster.Kill(0)
	cluster.Start(t, 0)
	Eventually(t, func() error {
		if got, err := ReadPartition(brokers, "lines", 0); err != nil || !slices.Equal(got, []string{"one", "two"}) {
			return fmt.Errorf("the topic has %q: %w", got, err)
		}
		return nil
	})
}

func TestPostgresKeepsItsDataAndAddressOverARestart(t *testing.T) {
	t.Parallel()
	server := StartPostgres(t)
	dsn := server.Database(t)
	run := func(statement string) error {
		conn, err := pgconn.Connect(t.Context(), dsn)
		if err != nil {
			return err
		}
		defer conn.Close(context.Background())
		return conn.Exec(t.Context(), statement).Close()
	}
	if err := run("CREATE TABLE kept (n int)"); err != nil {
		t.Fatal(err)
	}
	server.Stop()
	if run("SELECT 1") == nil {
		t.Error("a stopped server answers")
	}
	server.Start(t)
	if err := run("SELECT n FROM kept"); err != nil {
		t.Error(err)
	}
}
