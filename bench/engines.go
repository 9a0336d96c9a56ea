package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/stream"
)

// The engines, as flags name them.
const (
	ours    = "transsafe"
	storing = "storing"
	flink   = "flink"
	streams = "streams"
	limit   = "fetch"
)

var engineTitles = map[string]string{
	ours: "Trans.Safe", storing: "Flink with ClickHouse", flink: "Flink", streams: "Kafka Streams", limit: "Bare fetch",
}

func isPeer(engine string) bool { return engine != ours && engine != limit }

// countInterval is how often the count that a process prints is looked at.
const countInterval = 20 * time.Millisecond

// trial is one filled topic, which each engine reads in turn.
type trial struct {
	*lab
	*enrolment
	broker    *broker
	brokerPID pid
	cluster   stream.Cluster
	readings  int64
	reference *reference
}

func (t *trial) topic() string { return t.cluster.Topic(stream.TopicReadings) }

// moment is what an engine and the servers have spent so far.
type moment struct{ own, broker, clickhouse time.Duration }

func (t *trial) now(engine, clickhouse pid) moment {
	return moment{engine.work(), t.brokerPID.work(), clickhouse.cpu()}
}

// follow watches an engine until progress says that it is done. It moves began up to the last moment at which the
// engine had not yet counted a reading, so that its start-up is left out.
func (t *trial) follow(ctx context.Context, p *process, clickhouse pid, began *moment, interval time.Duration, progress func() (int64, bool, error)) error {
	var readings int64
	return p.await(ctx, interval, "read the topic", func() (done bool, err error) {
		var now moment
		if readings == 0 {
			now = t.now(p.pid, clickhouse)
		}
		if readings, done, err = progress(); readings == 0 {
			*began = now
		}
		return done, err
	})
}

func (t *trial) between(began, end moment, peak int64) result {
	return result{
		readings: t.readings, peak: peak,
		cpu: end.own - began.own, brokerCPU: end.broker - began.broker, clickhouseCPU: end.clickhouse - began.clickhouse,
	}
}

// forgetOurs leaves of an earlier run of our worker only the readings.
func (t *trial) forgetOurs(ctx context.Context) error {
	if err := t.broker.remove(ctx, func(name string) bool { return strings.HasPrefix(name, t.cluster.Prefix) && name != t.topic() }); err != nil {
		return err
	}
	return ensureTopics(ctx, t.cluster)
}

// runOurs runs the real worker, until ClickHouse has every reading and window and its merges have settled.
func (t *trial) runOurs(ctx context.Context, dir, profiles string) (result, error) {
	var profile profiling
	if profiles != "" {
		if err := os.MkdirAll(profiles, 0o755); err != nil {
			return result{}, err
		}
		profile.CPUProfile = filepath.Join(profiles, fmt.Sprintf("%s-%d.prof", t.shape, len(t.people)))
	}
	if err := t.forgetOurs(ctx); err != nil {
		return result{}, err
	}
	if err := t.copyInto(dir); err != nil {
		return result{}, err
	}
	server, db, err := startClickHouse(ctx, dir)
	if err != nil {
		return result{}, err
	}
	defer server.Close()
	began := t.now(0, db.pid)
	s, err := t.serve(ctx, t.lab.binary, dir, append(profile.args(),
		"--roles", "worker", "--kafka", t.broker.addr, "--kafka-prefix", t.cluster.Prefix, "--clickhouse", server.DSN())...)
	if err != nil {
		return result{}, err
	}
	defer s.kill()
	if err := t.follow(ctx, s.process, db.pid, &began, scrapeInterval, func() (int64, bool, error) {
		m, err := s.scrape(ctx)
		return int64(m["readings_total"]), m["readings_total"] > 0, err
	}); err != nil {
		return result{}, err
	}
	if err := s.awaitStored(ctx, t.cluster, db, holding{t.readings, t.windows()}); err != nil {
		return result{}, err
	}
	// A stop writes a checkpoint of everyone, so one is part of our cost however short the replay is.
	own, peak, err := s.stop()
	if err == nil {
		err = db.settle(ctx)
	}
	if err != nil {
		return result{}, err
	}
	r := t.between(began, moment{own, t.brokerPID.work(), db.cpu()}, peak)
	r.clickhousePeak = db.peakMemory()
	r.agreed, err = t.checkOurs(ctx, server.DSN())
	return r, err
}

// checkOurs reads back what the worker stored, as an export would.
func (t *trial) checkOurs(ctx context.Context, dsn string) (agreed int, _ error) {
	store, err := analytics.Open(ctx, dsn, analytics.Options{})
	if err != nil {
		return 0, err
	}
	defer store.Close()
	for partition := range partitions {
		if ids, err := store.Checkpoints(ctx, partition); err != nil {
			return 0, err
		} else if len(ids) == 0 {
			return 0, fmt.Errorf("partition %d has no checkpoint", partition)
		}
	}
	var raw digest
	got := map[windowKey]features{}
	for i, person := range t.people[:min(len(t.people), checkedPeople)] {
		if err := store.EachWindow(ctx, person.Pseudonym, t.from, t.to, func(w *detection.Window) error {
			got[windowKey{i, w.End}] = featuresOf(w)
			return nil
		}); err != nil {
			return 0, err
		}
		if err := store.EachReading(ctx, person.Pseudonym, t.from, t.to, func(p *detection.Packet) error {
			raw.add(p)
			return nil
		}); err != nil {
			return 0, err
		}
	}
	if err := t.reference.checkRaw(raw); err != nil {
		return 0, err
	}
	return t.reference.check(got)
}

func (t *trial) runLimit(ctx context.Context, _ string) (result, error) {
	self, err := os.Executable()
	if err != nil {
		return result{}, err
	}
	var count tally
	began := t.now(0, 0)
	p, err := t.start(ctx, nil, &count, self, "fetch", t.broker.addr, t.topic())
	if err != nil {
		return result{}, err
	}
	defer p.kill()
	err = t.follow(ctx, p, 0, &began, countInterval, func() (int64, bool, error) {
		readings := count.readings.Load()
		return readings, readings >= t.readings, nil
	})
	return t.between(began, t.now(p.pid, 0), p.peakMemory()), err
}
