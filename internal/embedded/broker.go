package embedded

import (
	"crypto/tls"
	"fmt"
	"net"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/kfake"
)

// BrokerOptions say where and how the embedded Kafka broker runs.
type BrokerOptions struct {
	// Dir holds the log. It is created if need be.
	Dir string
	// Listen is the address to listen on. Port 0 chooses a free one.
	Listen string
	Log    zerolog.Logger
}

// Broker is a single Kafka broker inside this process, with its log on disk.
type Broker struct {
	cluster *kfake.Cluster
}

// StartBroker returns once the broker has read its log and listens.
func StartBroker(options BrokerOptions) (*Broker, error) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.DataDir(options.Dir), kfake.SyncWrites(),
		kfake.GroupMinSessionTimeout(100_000_000),
		kfake.BrokerConfigs(map[string]string{"message.max.bytes": "8388608"}),
		kfake.ListenFn(func(network, _ string) (net.Listener, error) { return net.Listen(network, options.Listen) }))
	if err != nil {
		return nil, fmt.Errorf("start the embedded broker: %w", err)
	}
	return &Broker{cluster: cluster}, nil
}

// Addr gives the address that gateways connect to.
func (b *Broker) Addr() string { return b.cluster.ListenAddrs()[0] }

// Brokers gives the addresses for the service's own clients.
func (b *Broker) Brokers() []string { return b.cluster.ListenAddrs() }

// TLS gives the TLS settings for the service's own clients, or nil if they need none.
func (b *Broker) TLS() *tls.Config { return nil }

// SASL gives the credentials for the service's own clients, or nil if they need none.
func (b *Broker) SASL() sasl.Mechanism { return nil }

// Close stops the broker.
func (b *Broker) Close() error {
	b.cluster.Close()
	return nil
}
