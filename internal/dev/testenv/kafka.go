package testenv

import (
	"testing"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

// Kafka gives the addresses of a broker. The embedded one is the test's own; Apache Kafka is shared, see Prefix.
func Kafka(t testing.TB) []string {
	t.Helper()
	if Servers() {
		return ApacheKafka(t)
	}
	broker, err := embedded.StartBroker(embedded.BrokerOptions{Dir: t.TempDir(), Listen: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = broker.Close() })
	return broker.Brokers()
}

// Prefix gives a fresh prefix for topic and group names. On Apache Kafka the tests of a binary share one
// cluster, and only their prefixes keep them apart.
func Prefix() string { return freshName() + "." }
