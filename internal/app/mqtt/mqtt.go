// Package mqtt owns the way from an MQTT broker into the readings topic. Each message is published as it came, under
// the gateway that its topic names, so the router checks it like the body of a POST.
//
// All instances share one persistent session, which the holder of a lease connects to. MQTT's $share would deal a
// gateway's messages out in turn, which breaks their order, and Mosquitto also deals to members that are away.
package mqtt

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

const (
	retryInterval = time.Second
	warnInterval  = time.Minute
)

// Config is what an Intake is made of.
type Config struct {
	Broker   *Broker
	Registry *registry.Registry
	Producer *stream.Producer
	Log      zerolog.Logger
	Metrics  prometheus.Registerer
}

// Intake moves messages from the broker to Kafka whenever it is this process's turn.
type Intake struct {
	config    Config
	clientID  string
	connected prometheus.Gauge
	messages  prometheus.Counter
	// subscribed says that the broker should have the session.
	subscribed bool
	done       chan struct{}
}

// Start returns once the broker keeps messages for the service, another instance has its turn, or a first try has
// failed. It fails only if the broker refuses the settings, since all else works without the broker.
func Start(ctx context.Context, config Config) (*Intake, error) {
	metrics := promauto.With(config.Metrics)
	in := &Intake{
		config: config, clientID: config.Broker.clientID, done: make(chan struct{}),
		connected: metrics.NewGauge(prometheus.GaugeOpts{Name: "transsafe_mqtt_connected", Help: "Whether this process takes readings from the MQTT broker. One should."}),
		messages:  metrics.NewCounter(prometheus.CounterOpts{Name: "transsafe_mqtt_messages_total", Help: "MQTT messages that were written to Kafka."}),
	}
	if in.clientID == "" {
		var err error
		// Brokers need take no more than 23 letters and digits.
		if in.clientID, err = config.Registry.Constant(ctx, "mqtt_client_id", "transsafe"+rand.Text()[:14]); err != nil {
			return nil, err
		}
	}
	first := make(chan error, 1)
	go in.run(ctx, first)
	return in, <-first
}

// Wait returns once Start's context has ended and the lease is free for another instance.
func (in *Intake) Wait() { <-in.done }

func (in *Intake) run(ctx context.Context, first chan<- error) {
	defer close(in.done)
	started := func(err error) {
		if first != nil {
			first <- err
			first = nil
		}
	}
	lease := in.config.Registry.NewLease("mqtt")
	var warned time.Time
	for {
		// After any failure the lease is given up, since another instance may still reach both brokers.
		err := lease.Hold(ctx, func(ctx context.Context) error { return in.session(ctx, func() { started(nil) }) })
		if _, refused := errors.AsType[refusal](err); refused && first != nil {
			started(fmt.Errorf("--mqtt %s: %w", in.config.Broker.address, err))
			return
		}
		if err != nil && ctx.Err() == nil && time.Since(warned) > warnInterval {
			warned = time.Now()
			in.config.Log.Warn().Msgf("cannot take readings from the broker at %s, and will try again: %v", in.config.Broker.address, err)
		}
		started(nil)
		select {
		case <-time.After(retryInterval):
		case <-ctx.Done():
			return
		}
	}
}
