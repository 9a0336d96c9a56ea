package mqtt

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"

	"github.com/transsafe/transsafe/stream"
)

const (
	topicPrefix, topicSuffix = "transsafe/", "/readings"
	// inFlight bounds the messages that wait for Kafka, and so the memory.
	inFlight = 256
	// ackInterval is short, because the broker sends no more than inFlight messages in each.
	ackInterval = 10 * time.Millisecond
	// sessionExpiry is how long the broker keeps messages while no instance is connected.
	sessionExpiry = 7 * 24 * time.Hour
	keepAlive     = 15 * time.Second
	dialTimeout   = 10 * time.Second
	// neverRetained is the retain handling that has a subscription skip the messages from before it.
	neverRetained = 2
)

// refusal is a failure that another try will not mend.
type refusal struct{ error }

// session lasts for one connection. What it has not acknowledged by then, the broker sends to the next.
func (in *Intake) session(ctx context.Context, subscribed func()) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	conn, err := in.config.Broker.dial(ctx)
	if err != nil {
		return err
	}
	// This also ends a write to a broker that has stopped reading.
	context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now().Add(time.Second)) })
	queue := make(chan *paho.Publish, inFlight)
	client := paho.NewClient(paho.ClientConfig{
		Conn: packets.NewThreadSafeConn(conn), EnableManualAcknowledgment: true, SendAcksInterval: ackInterval,
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(received paho.PublishReceived) (bool, error) {
			select {
			case queue <- received.Packet:
			case <-ctx.Done():
			}
			return true, nil
		}},
		OnClientError: func(err error) { end(fmt.Errorf("the connection broke: %w", err)) },
		OnServerDisconnect: func(d *paho.Disconnect) {
			end(fmt.Errorf("the broker ended the connection: %s", d.Packet().Reason()))
		},
	})
	if err := in.connect(ctx, client); err != nil {
		return err
	}
	// A session's backlog can come before the answer to the subscription.
	forwarded := make(chan struct{})
	go func() {
		defer close(forwarded)
		end(in.forward(ctx, client, queue))
	}()
	if err := subscribe(ctx, client); err != nil {
		end(err)
	} else {
		in.subscribed = true
		in.connected.Set(1)
		defer in.connected.Set(0)
		in.config.Log.Info().Str("broker", in.config.Broker.address).Msg("taking readings over MQTT")
		subscribed()
	}
	<-forwarded
	_ = client.Disconnect(&paho.Disconnect{}) // The connection may be gone.
	return context.Cause(ctx)
}

func (b *Broker) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: dialTimeout}
	if b.tls == nil {
		return dialer.DialContext(ctx, "tcp", b.address)
	}
	conn, err := (&tls.Dialer{NetDialer: dialer, Config: b.tls}).DialContext(ctx, "tcp", b.address)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return nil, refusal{fmt.Errorf("%w; see --mqtt-ca", err)}
	}
	return conn, err
}

func (in *Intake) connect(ctx context.Context, client *paho.Client) error {
	b := in.config.Broker
	answer, err := client.Connect(ctx, &paho.Connect{
		ClientID: in.clientID, KeepAlive: uint16(keepAlive.Seconds()),
		Username: b.user, UsernameFlag: b.user != "", Password: []byte(b.password), PasswordFlag: b.password != "",
		Properties: &paho.ConnectProperties{
			SessionExpiryInterval: new(uint32(sessionExpiry.Seconds())), ReceiveMaximum: new(uint16(inFlight)), RequestProblemInfo: true,
		},
	})
	switch {
	case err == nil:
		if in.subscribed && !answer.SessionPresent {
			in.subscribed = false
			in.config.Log.Error().Msg("the broker has lost the subscription, and with it the readings that were published meanwhile; switch its persistence on")
		}
		return nil
	case answer == nil:
		return fmt.Errorf("no MQTT 5 answer; check whether the port takes mqtt:// or mqtts://, and wants a client certificate: %w", err)
	case answer.ReasonCode == packets.ConnackBadUsernameOrPassword || answer.ReasonCode == packets.ConnackNotAuthorized:
		return refusal{errors.New("the broker refused the login; see --mqtt-user and --mqtt-password")}
	}
	return fmt.Errorf("the broker refused the connection: %s", (&packets.Connack{ReasonCode: answer.ReasonCode}).Reason())
}

func subscribe(ctx context.Context, client *paho.Client) error {
	const filter = topicPrefix + "+" + topicSuffix
	answer, err := client.Subscribe(ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{
		{Topic: filter, QoS: 1, RetainHandling: neverRetained, RetainAsPublished: true},
	}})
	if answer != nil && (len(answer.Reasons) != 1 || answer.Reasons[0] != packets.SubackGrantedQoS1) {
		return refusal{fmt.Errorf("the broker does not grant %s with QoS 1 (reason code %#x); check its access rules", filter, answer.Reasons)}
	}
	return err
}

// forward publishes all that waits in one go, and only then acknowledges it.
func (in *Intake) forward(ctx context.Context, client *paho.Client, queue <-chan *paho.Publish) error {
	for {
		var batch []*paho.Publish
		select {
		case message := <-queue:
			batch = append(batch, message)
		case <-ctx.Done():
			return nil
		}
		for range len(queue) {
			batch = append(batch, <-queue)
		}
		var records []stream.Record
		for _, message := range batch {
			// An empty retained message only clears the topic's last one.
			if len(message.Payload) > 0 || !message.Retain {
				records = append(records, stream.Record{Gateway: gatewayOf(message.Topic), Body: message.Payload, CountOversize: true})
			}
		}
		if err := in.config.Producer.Publish(ctx, records...); err != nil {
			return err
		}
		in.messages.Add(float64(len(records)))
		for _, message := range batch {
			if err := client.Ack(message); err != nil {
				return fmt.Errorf("the connection broke: %w", err)
			}
		}
	}
}

const (
	// nobody is no valid identifier, so all its readings are refused. Without a gateway, a record could speak for any.
	nobody = "\x00"
	// maxName is past the longest identifier, and still fits in a record's key.
	maxName = 1024
)

func gatewayOf(topic string) string {
	rest, prefixed := strings.CutPrefix(topic, topicPrefix)
	name, suffixed := strings.CutSuffix(rest, topicSuffix)
	if !prefixed || !suffixed || name == "" || len(name) > maxName {
		return nobody
	}
	return name
}
