package service

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/transsafe/transsafe/internal/app/mqtt"
	"github.com/transsafe/transsafe/stream"
)

// startMQTT takes readings from the broker, if the settings name one, whatever the roles of the process.
func (s *Service) startMQTT(ctx context.Context, metrics prometheus.Registerer) error {
	broker, err := s.config.MQTT.Broker()
	if broker == nil || err != nil {
		return err
	}
	producer := stream.NewProducer(s.Cluster)
	s.onClose(producer.Close)
	intake, err := mqtt.Start(ctx, mqtt.Config{Broker: broker, Registry: s.Registry, Producer: producer, Log: s.systemLog(ctx, "MQTT"), Metrics: metrics})
	if err == nil {
		s.background(intake.Wait)
	}
	return err
}
