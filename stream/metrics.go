package stream

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// metrics are a worker's counters. No label names a person, a device or a gateway, and none counts states or
// interventions, which on a small site would be one person's.
type metrics struct {
	readings, windows, ruleErrors, baselinesLost prometheus.Counter
	late, rescored                               prometheus.Counter
	overdue                                      prometheus.Gauge
	refused, lost, retries                       *prometheus.CounterVec
	people, checkpointed                         prometheus.Gauge
	delay                                        prometheus.Histogram
}

func newMetrics(registerer prometheus.Registerer) *metrics {
	factory := promauto.With(registerer)
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Namespace: "transsafe", Name: name, Help: help})
	}
	counters := func(name, help, label string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Namespace: "transsafe", Name: name, Help: help}, []string{label})
	}
	gauge := func(name, help string) prometheus.Gauge {
		return factory.NewGauge(prometheus.GaugeOpts{Namespace: "transsafe", Name: name, Help: help})
	}
	m := &metrics{
		readings:      counter("readings_total", "Readings that the router accepted."),
		windows:       counter("windows_total", "Windows that the detector stored."),
		ruleErrors:    counter("rule_errors_total", "Expressions that had their inputs and gave no usable result."),
		baselinesLost: counter("baselines_lost_total", "Partitions that started without a checkpoint or a complete log."),
		refused:       counters("refusals_total", "Readings or values that were not scored.", "reason"),
		late:          counter("late_readings_total", "Readings that came after their windows had closed, and are scored afterwards."),
		rescored:      counter("rescorings_total", "Times that a person's past was scored again."),
		overdue:       gauge("rescorings_waiting", "People whose late readings wait to be scored."),
		lost:          counters("lost_records_total", "Records that Kafka deleted before they were read.", "topic"),
		retries:       counters("retries_total", "Calls to a store that failed and were tried again.", "store"),
		people:        gauge("people", "People whose state this worker holds."),
		checkpointed:  gauge("last_checkpoint_timestamp_seconds", "When this worker last wrote a checkpoint."),
		delay: factory.NewHistogram(prometheus.HistogramOpts{
			Namespace: "transsafe", Name: "window_delay_seconds",
			Help:    "Time from a window's end until it was stored, the allowance included.",
			Buckets: []float64{2, 5, 7, 10, 15, 20, 30, 60, 120, 600, 3600},
		}),
	}
	// A series that exists from the start shows its first increase too.
	for _, reason := range Reasons {
		m.refused.WithLabelValues(string(reason))
	}
	for _, topic := range []string{TopicReadings, TopicSamples} {
		m.lost.WithLabelValues(topic)
	}
	for _, store := range []string{storeKafka, storeClickHouse, storeRegistry} {
		m.retries.WithLabelValues(store)
	}
	return m
}

// The stores, as metrics and logs name them.
const (
	storeKafka      = "kafka"
	storeClickHouse = "clickhouse"
	storeRegistry   = "registry"
)
