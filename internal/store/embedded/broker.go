package embedded

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/transsafe/transsafe/internal/store/embedded/kafkaserver"
)

// The topics that outsiders may use. Package stream owns them, and its tests use this package.
const (
	TopicReadings      = "transsafe.readings"
	topicInterventions = "transsafe.interventions"
)

// MinPassword is the least number of characters in a password of the broker.
const MinPassword = 12

// BrokerOptions say where and how the embedded Kafka broker runs. BrokerFlags makes them from a command line.
type BrokerOptions struct {
	// Dir holds the log. It is created if need be.
	Dir string
	// Listen is the address for gateways. Port 0 chooses a free one. Off loopback, TLS and a login are required.
	Listen string
	// Advertise is the HOST or HOST:PORT that gateways are told to connect to. The default is Listen.
	Advertise string
	TLS       *tls.Config
	// Gateways and Equipment are passwords by user name. Gateways may only write readings. Equipment may only
	// read interventions, in the consumer group "equipment.NAME". Without either, a broker on loopback needs no login.
	Gateways, Equipment map[string]string
	// IsToken, if set, reports whether a token is that of an active gateway. The two are then a login with PLAIN, which
	// may only write that gateway's readings.
	IsToken func(ctx context.Context, gateway, token string) (bool, error)
	// Prefix is what stands before the names of topics.
	Prefix string
	// TrimEvery is how often retention is applied. The default is a minute.
	TrimEvery time.Duration
	Log       zerolog.Logger
}

// Broker is a single Kafka broker inside this process. It acknowledges a record once that is on disk.
// Its methods are safe for concurrent use.
type Broker struct {
	server          *kafkaserver.Server
	public, private string
	login           sasl.Mechanism
}

// StartBroker returns once the broker has recovered its log and listens.
func StartBroker(options BrokerOptions) (_ *Broker, err error) {
	address, err := net.ResolveTCPAddr("tcp", options.Listen)
	if err != nil || options.Listen == "" {
		return nil, fmt.Errorf("--kafka-listen takes HOST:PORT, and got %q", options.Listen)
	}
	public, err := options.endpoint(address)
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("the embedded broker cannot listen; choose another address with --kafka-listen: %w", err)
	}
	public.Listener, public.Port = listener, cmp.Or(public.Port, listener.Addr().(*net.TCPAddr).Port)
	if options.TLS != nil {
		public.Listener = tls.NewListener(listener, options.TLS)
	}
	b := &Broker{public: net.JoinHostPort(public.Host, strconv.Itoa(public.Port))}
	b.private = b.public
	if b.server, err = kafkaserver.Open(options.Dir, cmp.Or(options.TrimEvery, time.Minute), options.Log); err != nil {
		return nil, errors.Join(fmt.Errorf("start the embedded broker: %w", err), listener.Close())
	}
	b.server.Serve(public)
	if options.TLS != nil || len(public.Users) > 0 || options.Advertise != "" {
		if err := b.servePrivately(); err != nil {
			return nil, errors.Join(err, b.Close())
		}
	}
	return b, nil
}

// endpoint checks the options, before anything listens, and gives the gateways' endpoint without its listener.
func (o BrokerOptions) endpoint(address *net.TCPAddr) (kafkaserver.Endpoint, error) {
	e := kafkaserver.Endpoint{Users: map[string]kafkaserver.User{}}
	if !address.IP.IsLoopback() && o.TLS == nil {
		return e, fmt.Errorf("the broker at %s could be reached from other machines, so it needs TLS: set --broker-cert and --broker-key", o.Listen)
	}
	if err := o.addUsers(e.Users); err != nil {
		return e, err
	}
	e.Open = address.IP.IsLoopback() && len(e.Users) == 0
	if o.IsToken != nil {
		e.Tokens = o.tokenRights
	}
	if o.Advertise == "" {
		if address.IP == nil || address.IP.IsUnspecified() {
			return e, fmt.Errorf("the broker listens on every address (%s): name the one for gateways with --broker-advertise", o.Listen)
		}
		e.Host, _, _ = net.SplitHostPort(o.Listen)
		return e, nil
	}
	var err error
	e.Host, e.Port, err = splitAdvertised(o.Advertise)
	return e, err
}

func (o BrokerOptions) tokenRights(ctx context.Context, gateway, token string) (*kafkaserver.Rights, error) {
	if right, err := o.IsToken(ctx, gateway, token); !right || err != nil {
		return nil, err
	}
	return &kafkaserver.Rights{Write: o.Prefix + TopicReadings, Gateway: gateway}, nil
}

func (o BrokerOptions) addUsers(users map[string]kafkaserver.User) error {
	add := func(name, password string, rights kafkaserver.Rights) error {
		if _, taken := users[name]; taken {
			return fmt.Errorf("the broker's user %q is both a gateway and equipment", name)
		}
		if name == "" || len(password) < MinPassword || !printableASCII(name+password) {
			return fmt.Errorf("the broker's user %q needs a name, and a password of at least %d characters, both in printable ASCII", name, MinPassword)
		}
		users[name] = kafkaserver.User{Password: password, Rights: rights}
		return nil
	}
	for name, password := range o.Gateways {
		if err := add(name, password, kafkaserver.Rights{Write: o.Prefix + TopicReadings}); err != nil {
			return err
		}
	}
	for name, password := range o.Equipment {
		if err := add(name, password, kafkaserver.Rights{Read: o.Prefix + topicInterventions, Group: "equipment." + name}); err != nil {
			return err
		}
	}
	return nil
}

// servePrivately gives the service's own clients a loopback port and a login that lasts for this run. They then
// depend neither on the certificate nor on the advertised name, and no login for outsiders has full rights.
func (b *Broker) servePrivately() (err error) {
	const name = "transsafe"
	password := rand.Text()
	if b.login, err = scram.Mechanism(scram.SHA256, name, password); err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	b.private = listener.Addr().String()
	b.server.Serve(kafkaserver.Endpoint{
		Listener: listener, Host: "127.0.0.1", Port: listener.Addr().(*net.TCPAddr).Port,
		Users: map[string]kafkaserver.User{name: {Password: password, Rights: kafkaserver.Rights{All: true}}},
	})
	return nil
}

// Addr gives the address that gateways connect to.
func (b *Broker) Addr() string { return b.public }

// Brokers gives the addresses for the service's own clients. They are on loopback, without TLS.
func (b *Broker) Brokers() []string { return []string{b.private} }

// TLS gives nil: the service's own clients stay on loopback.
func (b *Broker) TLS() *tls.Config { return nil }

// SASL gives the login for the service's own clients, or nil if they need none.
func (b *Broker) SASL() sasl.Mechanism { return b.login }

// Close drops all clients and stops the broker. It may be called more than once.
func (b *Broker) Close() error { return b.server.Close() }
