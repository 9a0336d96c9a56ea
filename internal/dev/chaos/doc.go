// Package chaos holds the fault suite. It streams a simulated crew through three workers on Apache Kafka,
// PostgreSQL and ClickHouse, breaks each of them in an order that a seed decides, and compares every stored window
// and intervention with the offline answer.
//
// `make test-all` runs it with short outages, and `make chaos` with outages of a minute and every fault twice.
// TRANSSAFE_CHAOS_SEED chooses another order.
package chaos
