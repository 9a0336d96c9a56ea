package service

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/transsafe/transsafe/api"
	"github.com/transsafe/transsafe/stream"
)

const scrapeTimeout = 3 * time.Second

// pingStores asks the three stores side by side.
func (s *Service) pingStores(ctx context.Context) []api.ComponentHealth {
	stores := []api.ComponentHealth{{Name: "kafka"}, {Name: "clickhouse"}, {Name: "registry"}}
	var pings sync.WaitGroup
	for i, ping := range []func(context.Context) error{s.Kafka.Ping, s.Store.Ping, s.Registry.Ping} {
		pings.Go(func() { stores[i].Err = ping(ctx) })
	}
	pings.Wait()
	return stores
}

func (s *Service) health(ctx context.Context) []api.ComponentHealth {
	components := s.pingStores(ctx)
	if s.worker != nil {
		components = append(components, api.ComponentHealth{Name: RoleWorker, Err: s.worker.Stalled()})
	}
	return components
}

func (s *Service) newMetrics() *prometheus.Registry {
	metrics := prometheus.NewRegistry()
	metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), storeCollector{s})
	return metrics
}

func metricsHandler(metrics *prometheus.Registry) http.Handler {
	return promhttp.HandlerFor(metrics, promhttp.HandlerOpts{})
}

var (
	storeUp    = prometheus.NewDesc("transsafe_store_up", "Whether a store answers.", []string{"store"}, nil)
	lag        = prometheus.NewDesc("transsafe_consumer_lag_records", "Records that wait for a worker, in the whole installation.", []string{"topic"}, nil)
	unarchived = prometheus.NewDesc("transsafe_archive_lag_records", "Records whose raw readings wait to be stored. A minute's are usual.", nil, nil)
)

// storeCollector asks the stores at each scrape, so that lag shows also when no worker runs.
type storeCollector struct{ *Service }

func (storeCollector) Describe(descriptions chan<- *prometheus.Desc) {
	descriptions <- storeUp
	descriptions <- lag
	descriptions <- unarchived
}

func (c storeCollector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	var asking sync.WaitGroup
	asking.Go(func() {
		if readings, samples, err := c.Kafka.Lag(ctx); err == nil {
			metrics <- prometheus.MustNewConstMetric(lag, prometheus.GaugeValue, float64(readings), stream.TopicReadings)
			metrics <- prometheus.MustNewConstMetric(lag, prometheus.GaugeValue, float64(samples), stream.TopicSamples)
		}
	})
	asking.Go(func() {
		if records, err := c.Kafka.ArchiveLag(ctx); err == nil {
			metrics <- prometheus.MustNewConstMetric(unarchived, prometheus.GaugeValue, float64(records))
		}
	})
	for _, store := range c.pingStores(ctx) {
		up := 1.0
		if store.Err != nil {
			up = 0
		}
		metrics <- prometheus.MustNewConstMetric(storeUp, prometheus.GaugeValue, up, store.Name)
	}
	asking.Wait()
}
