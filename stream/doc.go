// Package stream owns everything that touches Kafka: the format of readings, the producer, and the two workers.
//
// The router turns gateways' records into packets keyed by person. The detector runs those through package
// detection, and its state is a pure function of the samples topic, so that a replay writes the same rows.
// docs/architecture.md gives the reasons.
package stream
