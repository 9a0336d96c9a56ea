// Package stream owns everything that touches Kafka: the format of readings, the producer, and the two workers.
//
// The router turns gateways' records into packets keyed by person. The detector runs those through package
// detection, and its state is a pure function of the samples topic, so that a replay writes the same rows.
// The archive stores the same topic's packets as raw readings. docs/architecture.md gives the reasons.
//
// The JSON decoder is written by hand. Measured as in package hotpath, single values and wristband packets take 36 and
// 48 % more CPU with go-faster/jx, 51 and 70 % with valyala/fastjson, and 25 and 13 % without the remembered openings.
package stream
