// Package kafkaflags owns the flags with which every command reaches a Kafka cluster.
package kafkaflags

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/transsafe/transsafe/internal/base/tlsfiles"
	"github.com/transsafe/transsafe/stream"
)

// DefaultBroker is where the embedded broker listens unless told otherwise.
const DefaultBroker = "127.0.0.1:9092"

// Flags describe a cluster.
type Flags struct {
	Kafka         []string `group:"Kafka" env:"TRANSSAFE_KAFKA" placeholder:"HOST:PORT" help:"Kafka brokers. Without this, the embedded broker."`
	KafkaPrefix   string   `group:"Kafka" env:"TRANSSAFE_KAFKA_PREFIX" placeholder:"TEXT" help:"Put this before the names of topics and consumer groups."`
	KafkaTLS      bool     `group:"Kafka" env:"TRANSSAFE_KAFKA_TLS" name:"kafka-tls" help:"Connect with TLS. The next three flags imply it."`
	KafkaCA       string   `group:"Kafka" env:"TRANSSAFE_KAFKA_CA" name:"kafka-ca" placeholder:"FILE" help:"PEM certificates to trust in place of the system's."`
	KafkaCert     string   `group:"Kafka" env:"TRANSSAFE_KAFKA_CERT" placeholder:"FILE" help:"PEM client certificate, for mutual TLS."`
	KafkaKey      string   `group:"Kafka" env:"TRANSSAFE_KAFKA_KEY" placeholder:"FILE" help:"PEM key of the client certificate."`
	KafkaSASL     string   `group:"Kafka" env:"TRANSSAFE_KAFKA_SASL" name:"kafka-sasl" placeholder:"MECHANISM" help:"plain, scram-sha-256 or scram-sha-512."`
	KafkaUser     string   `group:"Kafka" env:"TRANSSAFE_KAFKA_USER" placeholder:"NAME" help:"SASL user."`
	KafkaPassword string   `group:"Kafka" env:"TRANSSAFE_KAFKA_PASSWORD" placeholder:"TEXT" help:"SASL password. The variable keeps it out of the process list."`
}

// Cluster checks the flags and gives the cluster, which is at DefaultBroker if they name none.
func (f *Flags) Cluster() (stream.Cluster, error) {
	cluster := stream.Cluster{Brokers: f.Kafka, Prefix: f.KafkaPrefix}
	if len(cluster.Brokers) == 0 {
		cluster.Brokers = []string{DefaultBroker}
	}
	for _, broker := range cluster.Brokers {
		if _, _, err := net.SplitHostPort(broker); err != nil {
			return cluster, fmt.Errorf("--kafka takes HOST:PORT, and got %q", broker)
		}
	}
	var err error
	if cluster.TLS, err = f.tls(); err != nil {
		return cluster, err
	}
	cluster.SASL, err = f.sasl()
	return cluster, err
}

func (f *Flags) tls() (*tls.Config, error) {
	if !f.KafkaTLS && f.KafkaCA == "" && f.KafkaCert == "" && f.KafkaKey == "" {
		return nil, nil
	}
	return tlsfiles.Client("--kafka", f.KafkaCA, f.KafkaCert, f.KafkaKey)
}

func (f *Flags) sasl() (sasl.Mechanism, error) {
	if f.KafkaSASL == "" && f.KafkaUser == "" && f.KafkaPassword == "" {
		return nil, nil
	}
	if f.KafkaSASL == "" || f.KafkaUser == "" || f.KafkaPassword == "" {
		return nil, errors.New("SASL needs all of --kafka-sasl, --kafka-user and --kafka-password")
	}
	switch f.KafkaSASL {
	case "plain", "PLAIN":
		return plain.Mechanism{Username: f.KafkaUser, Password: f.KafkaPassword}, nil
	case "scram-sha-256", "SCRAM-SHA-256":
		return scram.Mechanism(scram.SHA256, f.KafkaUser, f.KafkaPassword)
	case "scram-sha-512", "SCRAM-SHA-512":
		return scram.Mechanism(scram.SHA512, f.KafkaUser, f.KafkaPassword)
	}
	return nil, fmt.Errorf("--kafka-sasl takes plain, scram-sha-256 or scram-sha-512, and got %q", f.KafkaSASL)
}
