package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

// The engines, as flags name them.
const (
	ours    = "transsafe"
	streams = "streams"
	flink   = "flink"
	limit   = "fetch"
)

var engineTitles = map[string]string{ours: "Trans.Safe", streams: "Kafka Streams", flink: "Flink", limit: "Bare fetch"}

// trial is one filled topic, which each engine reads in turn.
type trial struct {
	*lab
	*workload
	broker    *broker
	brokerPID pid
	cluster   stream.Cluster
	readings  int64
	reference *reference
}

// moment is how far an engine has come, and what it and the servers have spent.
type moment struct {
	at                      time.Time
	readings                int64
	own, broker, clickhouse time.Duration
}

// course holds an engine's last moments within the first and the second third of the topic, and its end. The
// first third is every engine's warm-up.
type course struct{ warm, hot, end moment }

// follow watches an engine until progress says that it is done.
func (t *trial) follow(ctx context.Context, p *process, clickhouse pid, interval time.Duration, progress func() (int64, bool, error)) (c course, err error) {
	err = p.await(ctx, interval, "read the topic", func() (bool, error) {
		readings, done, err := progress()
		now := moment{time.Now(), readings, p.cpu() - p.compilerCPU(), t.brokerPID.cpu(), clickhouse.cpu()}
		switch {
		case done:
			c.end = now
		case readings <= t.readings/3 || c.warm.at.IsZero():
			c.warm, c.hot = now, now
		case readings <= 2*t.readings/3:
			c.hot = now
		}
		return done, err
	})
	if err == nil && (c.warm.at.IsZero() || c.warm.readings == t.readings) {
		err = errors.New("the replay is too short to be timed")
	}
	return c, err
}

func (c *course) since(from moment, peak int64) result {
	return result{
		readings: c.end.readings - from.readings, elapsed: c.end.at.Sub(from.at), peak: peak,
		cpu: c.end.own - from.own, brokerCPU: c.end.broker - from.broker, clickhouseCPU: c.end.clickhouse - from.clickhouse,
	}
}

// runOurs runs the real worker. ClickHouse is started apart from it, so that each has its own account.
func (t *trial) runOurs(ctx context.Context, dir string, args ...string) (result, error) {
	if _, err := t.enrol(ctx, registryIn(dir), rules.DefaultSource()); err != nil {
		return result{}, err
	}
	clickhouse, err := embedded.StartClickHouse(ctx, embedded.ClickHouseOptions{Dir: filepath.Join(dir, "clickhouse")})
	if err != nil {
		return result{}, err
	}
	defer clickhouse.Close()
	s, err := t.serve(ctx, dir, append([]string{
		"--roles", "worker", "--kafka", t.broker.addr, "--kafka-prefix", t.cluster.Prefix, "--clickhouse", clickhouse.DSN(),
	}, args...)...)
	if err != nil {
		return result{}, err
	}
	defer s.kill()
	client, server := stream.NewClient(t.cluster), pid(clickhouse.PID())
	defer client.Close()
	var m metrics
	c, err := t.follow(ctx, s.process, server, scrapeInterval, func() (_ int64, done bool, err error) {
		if m, err = s.scrape(ctx); err == nil {
			done, err = stored(ctx, client, m, t.readings, t.windows())
		}
		return int64(m["readings_total"]), done, err
	})
	if err != nil {
		return result{}, err
	}
	// A stop writes a checkpoint of everyone, so one is part of our cost however short the replay is.
	var peak int64
	if c.end.own, peak, err = s.stop(); err != nil {
		return result{}, err
	}
	c.end.clickhouse = server.cpu()
	r := c.since(c.warm, peak)
	r.clickhousePeak = server.peakMemory()
	got, err := t.storedWindows(ctx, clickhouse.DSN())
	if err == nil {
		r.agreed, err = t.check(int64(m["windows_total"]), got)
	}
	return r, err
}

func (t *trial) storedWindows(ctx context.Context, dsn string) (map[windowKey]features, error) {
	store, err := analytics.Open(ctx, dsn, analytics.Options{})
	if err != nil {
		return nil, err
	}
	defer store.Close()
	for partition := range partitions {
		if ids, err := store.Checkpoints(ctx, partition); err != nil {
			return nil, err
		} else if len(ids) == 0 {
			return nil, fmt.Errorf("partition %d has no checkpoint", partition)
		}
	}
	got := map[windowKey]features{}
	for i, person := range t.people[:min(len(t.people), checkedPeople)] {
		if err := store.EachWindow(ctx, person.Pseudonym, t.from, t.to, func(w *detection.Window) error {
			got[windowKey{i, w.End}] = featuresOf(w)
			return nil
		}); err != nil {
			return nil, err
		}
	}
	return got, nil
}

func (t *trial) check(windows int64, got map[windowKey]features) (int, error) {
	if windows != t.windows() {
		return 0, fmt.Errorf("it gave %d windows, not %d", windows, t.windows())
	}
	return t.reference.check(got)
}

// runCounting measures a process that prints how many readings it has taken. It leaves the process running.
func (t *trial) runCounting(ctx context.Context, tool string, args ...string) (*process, course, error) {
	var count lastNumber
	p, err := t.start(ctx, &count, tool, args...)
	if err != nil {
		return nil, course{}, err
	}
	c, err := t.follow(ctx, p, 0, 25*time.Millisecond, func() (int64, bool, error) {
		readings := count.Load()
		return readings, readings >= t.readings, nil
	})
	if err != nil {
		p.kill()
	}
	return p, c, err
}

func (t *trial) runLimit(ctx context.Context) (result, error) {
	self, err := os.Executable()
	if err != nil {
		return result{}, err
	}
	p, c, err := t.runCounting(ctx, self, "fetch", t.broker.addr, t.cluster.Topic(stream.TopicReadings))
	if err != nil {
		return result{}, err
	}
	defer p.kill()
	return c.since(c.warm, p.peakMemory()), nil
}

func (l *lab) peers(elements ...string) string {
	return filepath.Join(append([]string{l.root, "bench", "peers"}, elements...)...)
}

// javaOptions are those with which the peers did best; docs/performance.md lists what was tried.
func javaOptions(people int) []string {
	return []string{
		"-XX:+UseSerialGC", "-Xms64m", "-Xmn48m", "-Xmx" + strconv.Itoa(160+people/100) + "m", "-XX:-UsePerfData",
		// A compiler thread that ended would take its time out of sight, and it would count as the job's.
		"-XX:-UseDynamicNumberOfCompilerThreads",
		"-Xlog:disable", "-Xlog:all=warning:stderr", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error", "-Djava.net.preferIPv4Stack=true",
	}
}

func (t *trial) runPeer(ctx context.Context, dir, engine string, options []string) (result, error) {
	jars, err := os.ReadFile(t.peers("target", engine+".classpath"))
	if err != nil {
		return result{}, err
	}
	var devices strings.Builder
	for _, wearer := range t.crew.Wearers {
		fmt.Fprintln(&devices, wearer.Device)
	}
	deviceFile, topic := filepath.Join(dir, "devices"), t.cluster.Topic(filepath.Base(dir))
	if err := os.WriteFile(deviceFile, []byte(devices.String()), 0o600); err != nil {
		return result{}, err
	}
	if err := t.broker.create(ctx, topic); err != nil {
		return result{}, err
	}
	p, c, err := t.runCounting(ctx, "java", append(append(javaOptions(len(t.crew.Wearers)), options...),
		"-Djava.io.tmpdir="+dir, "-cp", t.peers("target", "classes")+string(os.PathListSeparator)+string(jars),
		"transsafe.bench."+map[string]string{streams: "StreamsJob", flink: "FlinkJob"}[engine],
		t.broker.addr, t.cluster.Topic(stream.TopicReadings), topic, deviceFile, dir)...)
	if err != nil {
		return result{}, err
	}
	defer p.kill()
	// A JVM may still be warming up in the second third, so the last counts alone where that is better for it.
	r, hot := c.since(c.warm, p.peakMemory()), c.since(c.hot, p.peakMemory())
	t.say("  %s readings per CPU-second in the last two thirds, %s in the last", rounded(r.rate()), rounded(hot.rate()))
	if hot.rate() > r.rate() {
		r = hot
	}
	// The last windows may still linger in its producer.
	err = persist(ctx, func() error {
		windows, got := int64(0), map[windowKey]features{}
		err := readPartition(ctx, t.broker.addr, topic, 0, func(record []byte) {
			windows++
			if key, f := decodePeerWindow(record); key.person < checkedPeople {
				got[key] = f
			}
		})
		if err == nil {
			r.agreed, err = t.check(windows, got)
		}
		return err
	})
	return r, err
}
