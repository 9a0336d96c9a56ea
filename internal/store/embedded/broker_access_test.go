//go:build unix

package embedded_test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

const (
	samples       = "transsafe.samples"
	interventions = "transsafe.interventions"
	password      = "long=enough password"
	token         = "the token of cab-12"
)

// secured is a broker with TLS, the gateway "cab-12" and the equipment "lights".
type secured struct {
	*embedded.Broker
	certificates *testenv.Certificates
	service      *producer
}

func startSecured(t *testing.T, dir string) *secured {
	t.Helper()
	s := &secured{certificates: testenv.NewCertificates(t)}
	flags := embedded.BrokerFlags{
		BrokerAdvertise: "localhost", BrokerCert: s.certificates.Cert, BrokerKey: s.certificates.Key,
		BrokerGateway: []string{"cab-12=" + password}, BrokerEquipment: []string{"lights=" + password},
	}
	options := must(flags.Options(dir, "", zerolog.Nop()))(t)
	options.IsToken = func(_ context.Context, gateway, given string) (bool, error) {
		if gateway == "unknowable" {
			return false, errors.New("the registry is away")
		}
		return gateway == "cab-12" && given == token, nil
	}
	s.Broker = startBroker(t, options)
	s.service = newProducer(t, s.Brokers()[0], &kafka.Transport{SASL: s.SASL()})
	for _, topic := range []string{readings, samples, interventions} {
		must(s.service.CreateTopics(t.Context(), &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{{Topic: topic, NumPartitions: 1, ReplicationFactor: 1}}}))(t)
	}
	return s
}

func (s *secured) dialer(t *testing.T, user string) *kafka.Dialer {
	return &kafka.Dialer{TLS: s.certificates.Client(), SASLMechanism: must(scram.Mechanism(scram.SHA512, user, password))(t), Timeout: time.Minute}
}

// connect connects for a topic without asking where it is, as a client does that ignores refusals.
func (s *secured) connect(t *testing.T, user, topic string) *kafka.Conn {
	t.Helper()
	host, port, _ := strings.Cut(s.Addr(), ":")
	conn := must(s.dialer(t, user).DialPartition(t.Context(), "tcp", "",
		kafka.Partition{Topic: topic, Leader: kafka.Broker{Host: host, Port: must(strconv.Atoi(port))(t)}}))(t)
	t.Cleanup(func() { _ = conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	return conn
}

func TestOutsidersCanDoOnlyTheirOwnJob(t *testing.T) {
	broker := startSecured(t, t.TempDir())
	for _, topic := range []string{readings, samples, interventions} {
		check(t, broker.service.send(topic, "private"))
		for _, user := range []string{"cab-12", "lights"} {
			verdict := func(action string, allowed bool, err error) {
				if allowed && err != nil || !allowed && !errors.Is(err, kafka.TopicAuthorizationFailed) {
					t.Errorf("%s %s %s: allowed should be %t, and the error is %v", user, action, topic, allowed, err)
				}
			}
			_, err := broker.connect(t, user, topic).Write([]byte("hello"))
			verdict("writes", user == "cab-12" && topic == readings, err)
			conn := broker.connect(t, user, topic)
			must(conn.Seek(0, kafka.SeekAbsolute|kafka.SeekDontCheck))(t)
			_, err = conn.ReadMessage(1000)
			verdict("reads", user == "lights" && topic == interventions, err)
		}
	}

	listed := must(broker.connect(t, "cab-12", "").ReadPartitions())(t)
	if len(listed) != 1 || listed[0].Topic != readings || listed[0].Leader.Host != "localhost" {
		t.Errorf("a gateway should see the readings topic at the advertised host, and sees %v", listed)
	}
	if broker.connect(t, "cab-12", "").DeleteTopics(readings) == nil {
		t.Error("a gateway deleted a topic")
	}
	if broker.connect(t, "cab-12", "").CreateTopics(kafka.TopicConfig{Topic: "own", NumPartitions: 1, ReplicationFactor: 1}) == nil {
		t.Error("a gateway created a topic")
	}
	check(t, broker.service.send(readings, "the topic is still there"))
}

func TestEquipmentHasOneConsumerGroupAndGatewaysNone(t *testing.T) {
	broker := startSecured(t, t.TempDir())
	for _, c := range []struct {
		user, group string
		want        error
	}{
		{"lights", "equipment.lights", nil},
		{"lights", "transsafe.router", kafka.GroupAuthorizationFailed},
		{"cab-12", "equipment.lights", kafka.GroupAuthorizationFailed},
	} {
		group := must(kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
			ID: c.group, Brokers: []string{broker.Addr()}, Dialer: broker.dialer(t, c.user), Topics: []string{interventions},
		}))(t)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		generation, err := group.Next(ctx)
		if err == nil {
			err = generation.CommitOffsets(map[string]map[int]int64{interventions: {0: 1}})
		}
		if !errors.Is(err, c.want) {
			t.Errorf("%s in %s: %v, not %v", c.user, c.group, err, c.want)
		}
		cancel()
		check(t, group.Close())
	}
}

func TestOnlyTheRightLoginOverTLSIsAdmitted(t *testing.T) {
	broker := startSecured(t, t.TempDir())
	login := func(user, password string) sasl.Mechanism {
		return must(scram.Mechanism(scram.SHA256, user, password))(t)
	}
	secure := broker.certificates.Client()
	for name, c := range map[string]struct {
		address  string
		dialer   kafka.Dialer
		admitted bool
	}{
		"right":                         {broker.Addr(), kafka.Dialer{TLS: secure, SASLMechanism: login("cab-12", password)}, true},
		"wrong password":                {broker.Addr(), kafka.Dialer{TLS: secure, SASLMechanism: login("cab-12", password+"!")}, false},
		"unknown user":                  {broker.Addr(), kafka.Dialer{TLS: secure, SASLMechanism: login("cab-13", password)}, false},
		"PLAIN":                         {broker.Addr(), kafka.Dialer{TLS: secure, SASLMechanism: plain.Mechanism{Username: "cab-12", Password: password}}, false},
		"token":                         {broker.Addr(), kafka.Dialer{TLS: secure, SASLMechanism: plain.Mechanism{Username: "cab-12", Password: token}}, true},
		"another's token":               {broker.Addr(), kafka.Dialer{TLS: secure, SASLMechanism: plain.Mechanism{Username: "cab-13", Password: token}}, false},
		"token on the service's port":   {broker.Brokers()[0], kafka.Dialer{SASLMechanism: plain.Mechanism{Username: "cab-12", Password: token}}, false},
		"no login":                      {broker.Addr(), kafka.Dialer{TLS: secure}, false},
		"no TLS":                        {broker.Addr(), kafka.Dialer{SASLMechanism: login("cab-12", password)}, false},
		"service on the gateways' port": {broker.Addr(), kafka.Dialer{TLS: secure, SASLMechanism: broker.SASL()}, false},
		"gateway on the service's port": {broker.Brokers()[0], kafka.Dialer{SASLMechanism: login("cab-12", password)}, false},
		"nobody on the service's port":  {broker.Brokers()[0], kafka.Dialer{}, false},
	} {
		conn, err := c.dialer.Dial("tcp", c.address)
		if err == nil {
			_, err = conn.Brokers()
			_ = conn.Close()
		}
		if (err == nil) != c.admitted {
			t.Errorf("%s: admitted should be %t, and the error is %v", name, c.admitted, err)
		}
	}
}

func TestUnsafeOrUnclearSettingsAreRefusedBeforeAnythingListens(t *testing.T) {
	c := testenv.NewCertificates(t)
	gateway := []string{"cab-12=" + password}
	for want, flags := range map[string]embedded.BrokerFlags{
		"needs TLS":                     {KafkaListen: "0.0.0.0:0"},
		"set --broker-cert":             {KafkaListen: ":0", BrokerGateway: gateway},
		"with --broker-advertise":       {KafkaListen: ":0", BrokerCert: c.Cert, BrokerKey: c.Key, BrokerGateway: gateway},
		"--broker-advertise takes":      {KafkaListen: "127.0.0.1:0", BrokerAdvertise: "kafka://localhost:9092"},
		"--kafka-listen takes":          {KafkaListen: "9092"},
		"go together":                   {BrokerCert: c.Cert},
		"read the broker's certificate": {BrokerCert: c.CA, BrokerKey: c.Key},
		"login 1 of --broker-gateway":   {BrokerGateway: []string{"only-a-password"}},
		`names "cab-12" twice`:          {BrokerGateway: append(gateway, gateway...)},
		"at least 12 characters":        {KafkaListen: "127.0.0.1:0", BrokerGateway: []string{"cab-12=short"}},
		"both a gateway and equipment":  {KafkaListen: "127.0.0.1:0", BrokerGateway: gateway, BrokerEquipment: gateway},
	} {
		options, err := flags.Options(t.TempDir(), "", zerolog.Nop())
		if err == nil {
			var broker *embedded.Broker
			if broker, err = embedded.StartBroker(options); err == nil {
				check(t, broker.Close())
			}
		}
		wantError(t, err, want)
	}
}
