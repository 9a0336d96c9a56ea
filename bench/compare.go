package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/stream"
)

type compareCommand struct {
	Engines       []string `default:"transsafe,streams,flink,fetch" enum:"transsafe,streams,flink,fetch" help:"What reads the topic (default: ${default})."`
	Workloads     []string `default:"values,packets" enum:"values,packets" help:"One value a record, or wristband packets (default: ${default})."`
	People        []int    `default:"1000,10000" help:"Sizes of the crew (default: ${default})."`
	PersonSeconds int      `default:"1800000" help:"Length of a replay times its people (default: ${default})."`
	CPUProfiles   string   `name:"cpu-profiles" type:"path" placeholder:"DIR" help:"Have our worker write a CPU profile of each replay there."`
	Chart         string   `type:"path" placeholder:"FILE" help:"Draw the results as SVG."`
	Java          []string `sep:"none" placeholder:"OPTIONS" help:"More JVM options, with spaces between them; -Dpeer.NAME=VALUE is a setting of the peer. Each use of the flag is a run of its own."`
}

// Run fills a topic for each workload and size, and has each engine read it with the machine to itself.
func (c *compareCommand) Run(ctx context.Context, l *lab) error {
	if slices.Contains(c.Engines, streams) || slices.Contains(c.Engines, flink) {
		l.say("building the peers")
		if _, err := output(ctx, l.peers(), "mvn", "--quiet", "--batch-mode", "compile"); err != nil {
			return err
		}
	}
	l.say("starting Apache Kafka")
	kafka, err := testenv.LaunchKafka(filepath.Join(l.dir, "kafka"))
	if err != nil {
		return err
	}
	defer kafka.Close()
	b := newBroker(kafka.Brokers(testenv.Plaintext)[0])
	var all []comparison
	for _, shape := range c.Workloads {
		for _, people := range c.People {
			w, err := newWorkload(shape, people, c.PersonSeconds/max(people, 1))
			if err != nil {
				return err
			}
			results, err := c.try(ctx, &trial{
				lab: l, workload: w, broker: b, brokerPID: pid(kafka.PID(0)), reference: newReference(w.crew.Wearers),
				cluster: stream.Cluster{Brokers: []string{b.addr}, Prefix: fmt.Sprintf("%s-%d-%d.", shape, people, len(all))},
			})
			if err != nil {
				return fmt.Errorf("%s: %w", w, err)
			}
			all = append(all, comparison{w.String(), results})
		}
	}
	if c.Chart != "" {
		if err := drawChart(c.Chart, all); err != nil {
			return err
		}
	}
	return report(l.out, all)
}

func (c *compareCommand) try(ctx context.Context, t *trial) (results []result, err error) {
	if err := ensureTopics(ctx, t.cluster); err != nil {
		return nil, err
	}
	var bytes int64
	if t.readings, bytes, err = t.broker.fill(ctx, t.cluster.Topic(stream.TopicReadings), t.workload, t.reference.add); err != nil {
		return nil, err
	}
	t.say("%s: %s readings, %s of JSON, %s windows", t.workload, grouped(t.readings), mebibytes(bytes), grouped(t.windows()))
	for _, engine := range c.Engines {
		variants := []string{""}
		if len(c.Java) > 0 && (engine == streams || engine == flink) {
			variants = c.Java
		}
		for _, options := range variants {
			r, err := c.runEngine(ctx, t, engine, strings.Fields(options))
			if err != nil {
				return nil, fmt.Errorf("%s: %w", engineTitles[engine], err)
			}
			r.engine, r.title = engine, strings.TrimSpace(engineTitles[engine]+" "+options)
			t.say("  %s: %s readings per CPU-second, %s", r.title, rounded(r.rate()), mebibytes(r.peak))
			results = append(results, r)
		}
	}
	return results, t.broker.clear(ctx)
}

func (c *compareCommand) runEngine(ctx context.Context, t *trial, engine string, options []string) (result, error) {
	dir, err := os.MkdirTemp(t.dir, engine+"-")
	if err != nil {
		return result{}, err
	}
	defer os.RemoveAll(dir)
	switch engine {
	case limit:
		return t.runLimit(ctx)
	case ours:
		var profile profiling
		if c.CPUProfiles != "" {
			if err := os.MkdirAll(c.CPUProfiles, 0o755); err != nil {
				return result{}, err
			}
			profile.CPUProfile = filepath.Join(c.CPUProfiles, fmt.Sprintf("%s-%d.prof", t.shape, len(t.crew.Wearers)))
		}
		return t.runOurs(ctx, dir, profile.args()...)
	}
	return t.runPeer(ctx, dir, engine, options)
}
