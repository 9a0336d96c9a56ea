// Package embedded owns the servers that a one-machine installation runs by itself: a Kafka broker inside the
// process, ClickHouse as a child process, and the lock on the data folder that holds both.
//
// Clients reach them over the network protocols of the real servers, so no other package knows whether a
// server is embedded.
package embedded
