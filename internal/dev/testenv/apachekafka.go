package testenv

import (
	"bytes"
	"context"
	_ "embed" // For the brokers' settings.
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"text/template"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

// The login that the SASL listener takes, with PLAIN, SCRAM-SHA-256 and SCRAM-SHA-512.
const (
	KafkaUser     = "transsafe"
	KafkaPassword = "only-for-tests"
)

// A Listener is one way into a KafkaCluster.
type Listener string

// All but Plaintext need KafkaOptions.Certificates.
const (
	Plaintext Listener = "PLAINTEXT"
	TLS       Listener = "TLS"
	MutualTLS Listener = "MTLS"
	SASL      Listener = "SASL" // Over TLS.

	controller Listener = "CONTROLLER"
)

//go:embed config/kafka.properties
var kafkaProperties string

// KafkaOptions describe a cluster.
type KafkaOptions struct {
	// Brokers is 1 by default. With 3, topics have three replicas by default, two of which must be in sync.
	Brokers int
	// Certificates, if set, open the secured listeners.
	Certificates *Certificates
	// Properties are further lines of each broker's settings, which override the others.
	Properties []string
}

// KafkaCluster is Apache Kafka in KRaft mode on loopback. Each broker is also a controller.
type KafkaCluster struct {
	options KafkaOptions
	nodes   []*kafkaNode
	// measured brokers compile as an operator's do. Their compiler threads stay, so that their time can be told apart.
	measured bool
}

type kafkaNode struct {
	dir       string
	addresses map[Listener]string
	process   *daemon
}

var sharedKafka = shared("kafka", func(dir string) (*KafkaCluster, error) {
	c := &KafkaCluster{}
	afterAll(c.Close)
	return c, c.create(dir)
})

// ApacheKafka is Kafka on Apache Kafka in every pass. One broker runs for all tests of the binary, see Prefix.
func ApacheKafka(t testing.TB) []string {
	t.Helper()
	return sharedKafka(t).Brokers(Plaintext)
}

// StartKafka starts a cluster for one test, which may stop, kill and start its brokers.
func StartKafka(t testing.TB, options KafkaOptions) *KafkaCluster {
	t.Helper()
	c, dir := &KafkaCluster{options: options}, t.TempDir()
	t.Cleanup(c.Close)
	if err := c.create(dir); err != nil {
		t.Fatal(err)
	}
	return c
}

// LaunchKafka starts one broker in dir for a benchmark. The caller closes it.
func LaunchKafka(dir string) (*KafkaCluster, error) {
	c := &KafkaCluster{measured: true}
	if err := c.create(dir); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Brokers gives the address of one listener on each broker.
func (c *KafkaCluster) Brokers(listener Listener) []string {
	var addresses []string
	for _, node := range c.nodes {
		addresses = append(addresses, node.addresses[listener])
	}
	return addresses
}

// Stop shuts a broker down in order. Brokers are numbered from 0, and that is their id.
func (c *KafkaCluster) Stop(broker int) { c.nodes[broker].process.end(syscall.SIGTERM) }

// Kill ends a broker with SIGKILL.
func (c *KafkaCluster) Kill(broker int) { c.nodes[broker].process.end(os.Kill) }

// Start starts brokers that were stopped or killed, on their old addresses, and waits until they serve. They do
// so only while most of the cluster runs.
func (c *KafkaCluster) Start(t testing.TB, brokers ...int) {
	t.Helper()
	if err := c.start(brokers); err != nil {
		t.Fatal(err)
	}
}

// PID gives the process id of a broker.
func (c *KafkaCluster) PID(broker int) int { return c.nodes[broker].process.cmd.Process.Pid }

// Close kills all brokers.
func (c *KafkaCluster) Close() {
	for i := range c.nodes {
		c.Kill(i)
	}
}

func (c *KafkaCluster) create(dir string) error {
	listeners := []Listener{controller, Plaintext}
	if c.options.Certificates != nil {
		listeners = append(listeners, TLS, MutualTLS, SASL)
	}
	var all []int
	for id := range max(1, c.options.Brokers) {
		node := &kafkaNode{dir: filepath.Join(dir, strconv.Itoa(id)), addresses: map[Listener]string{}}
		for _, listener := range listeners {
			port, err := embedded.FreePort()
			if err != nil {
				return err
			}
			node.addresses[listener] = "127.0.0.1:" + strconv.Itoa(port)
		}
		c.nodes, all = append(c.nodes, node), append(all, id)
	}
	var formatting errgroup.Group
	for id := range c.nodes {
		formatting.Go(func() error { return errors.Join(c.configure(id), c.format(id)) })
	}
	if err := formatting.Wait(); err != nil {
		return err
	}
	return c.start(all)
}

func (c *KafkaCluster) configure(id int) error {
	node := c.nodes[id]
	if err := os.MkdirAll(node.dir, 0o700); err != nil {
		return err
	}
	if certificates := c.options.Certificates; certificates != nil {
		key, keyErr := os.ReadFile(certificates.Key)
		cert, certErr := os.ReadFile(certificates.Cert)
		if err := errors.Join(keyErr, certErr, os.WriteFile(filepath.Join(node.dir, "keystore.pem"), append(key, cert...), 0o600)); err != nil {
			return err
		}
	}
	var voters, listeners []string
	for other, address := range c.Brokers(controller) {
		voters = append(voters, fmt.Sprintf("%d@%s", other, address))
	}
	for listener, address := range node.addresses {
		listeners = append(listeners, fmt.Sprintf("%s://%s", listener, address))
	}
	var properties bytes.Buffer
	err := template.Must(template.New("").Parse(kafkaProperties)).Execute(&properties, map[string]any{
		"ID": id, "Dir": node.dir, "Voters": strings.Join(voters, ","), "Listeners": strings.Join(listeners, ","),
		"Replicas": min(len(c.nodes), 3), "InSync": min(len(c.nodes), 3)/2 + 1,
		"Certificates": c.options.Certificates, "User": KafkaUser, "Password": KafkaPassword,
	})
	properties.WriteString("\n" + strings.Join(c.options.Properties, "\n"))
	return errors.Join(err, os.WriteFile(node.properties(), properties.Bytes(), 0o600))
}

func (n *kafkaNode) properties() string { return filepath.Join(n.dir, "kafka.properties") }

func (c *KafkaCluster) format(id int) error {
	args := []string{"format", "--cluster-id", "dHJhbnNzYWZlLXRlc3RpbQ", "--config", c.nodes[id].properties()}
	if c.options.Certificates != nil {
		for _, mechanism := range []string{"SCRAM-SHA-256", "SCRAM-SHA-512"} {
			args = append(args, "--add-scram", fmt.Sprintf("%s=[name=%s,password=%s]", mechanism, KafkaUser, KafkaPassword))
		}
	}
	cmd, err := java(context.Background(), "kafka.tools.StorageTool", args...)
	if err != nil {
		return err
	}
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("format Kafka's storage: %w\n%s", err, output)
	}
	return nil
}

func (c *KafkaCluster) start(brokers []int) error {
	for _, id := range brokers {
		node := c.nodes[id]
		cmd, err := java(context.Background(), "kafka.Kafka", node.properties())
		if err != nil {
			return err
		}
		if c.measured {
			cmd.Args[slices.Index(cmd.Args, quickCompiler)] = "-XX:-UseDynamicNumberOfCompilerThreads"
		}
		if node.process, err = startDaemon(cmd, filepath.Join(node.dir, "log")); err != nil {
			return err
		}
	}
	for _, id := range brokers {
		if err := c.nodes[id].process.await(func() error { return c.nodes[id].knows(brokers) }); err != nil {
			return err
		}
	}
	return nil
}

// knows gives no error if the node answers, and counts the given brokers as members of the cluster.
func (n *kafkaNode) knows(brokers []int) error {
	conn, err := kafka.Dial("tcp", n.addresses[Plaintext])
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(5 * time.Second))
	members, err := conn.Brokers()
	if err != nil {
		return err
	}
	for _, id := range brokers {
		if !slices.ContainsFunc(members, func(b kafka.Broker) bool { return b.ID == id }) {
			return fmt.Errorf("broker %d has not joined", id)
		}
	}
	return nil
}
