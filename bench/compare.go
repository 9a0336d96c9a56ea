package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

// compareFlags are those of the part that sets Trans.Safe against its peers.
type compareFlags struct {
	Engines       []string `default:"transsafe,storing,flink,streams,fetch" enum:"transsafe,storing,flink,streams,fetch" help:"What reads the topic; storing is Flink with ClickHouse (default: ${default})."`
	Workloads     []string `default:"values,packets" enum:"values,packets" help:"One value a record, or wristband packets (default: ${default})."`
	People        []int    `default:"1000,10000" help:"Sizes of the crew (default: ${default})."`
	PersonSeconds int      `default:"900000" help:"Length of a replay times its people (default: ${default})."`
	StreamsRounds int      `default:"1" help:"At most so many runs of Kafka Streams, which is by far the slowest (default: ${default})."`
	CPUProfiles   string   `name:"cpu-profiles" type:"path" placeholder:"DIR" help:"Have our worker write a CPU profile of each workload there."`
	Chart         string   `type:"path" placeholder:"FILE" help:"Draw the results as SVG."`
	Java          []string `sep:"none" placeholder:"OPTIONS" help:"More JVM options, with spaces between them; -Dpeer.NAME=VALUE is a setting of the peer. Each use of the flag is a run of its own."`
}

// compare fills a topic for each workload and size, and has each engine read it with the machine to itself.
func (c *compareFlags) compare(ctx context.Context, l *lab, rounds int) (all []comparison, _ error) {
	if slices.ContainsFunc(c.Engines, isPeer) {
		l.say("building the peers")
		if _, err := output(ctx, l.peers(), "mvn", "--quiet", "--batch-mode", "compile"); err != nil {
			return nil, err
		}
	}
	l.say("starting Apache Kafka")
	kafka, err := testenv.LaunchKafka(filepath.Join(l.dir, "kafka"))
	if err != nil {
		return nil, err
	}
	defer kafka.Close()
	b := newBroker(kafka.Brokers(testenv.Plaintext)[0])
	for _, shape := range c.Workloads {
		for _, people := range c.People {
			w, err := newWorkload(shape, people, c.PersonSeconds/max(people, 1))
			if err != nil {
				return nil, err
			}
			e, err := l.enrol(ctx, w, rules.DefaultSource())
			if err != nil {
				return nil, err
			}
			entries, err := c.try(ctx, rounds, &trial{
				lab: l, enrolment: e, broker: b, brokerPID: pid(kafka.PID(0)), reference: newReference(w.crew.Wearers),
				cluster: stream.Cluster{Brokers: []string{b.addr}, Prefix: fmt.Sprintf("%s-%d-%d.", shape, people, len(all))},
			})
			if err != nil {
				return nil, fmt.Errorf("%s: %w", w, err)
			}
			all = append(all, comparison{w.String(), entries})
			fmt.Fprint(l.out, all[len(all)-1].details())
		}
	}
	fmt.Fprint(l.out, summary(all))
	if c.Chart != "" {
		return all, drawChart(c.Chart, all)
	}
	return all, nil
}

// runner measures one pass over the topic. It may keep files in dir.
type runner func(ctx context.Context, dir string) (result, error)

func (c *compareFlags) try(ctx context.Context, rounds int, t *trial) (entries []entry, err error) {
	if err := ensureTopics(ctx, t.cluster); err != nil {
		return nil, err
	}
	var bytes int64
	if t.readings, bytes, err = t.broker.fill(ctx, t.topic(), t.workload, t.reference.add); err != nil {
		return nil, err
	}
	t.say("%s: %s readings, %s of JSON, %s windows", t.workload, grouped(t.readings), mebibytes(bytes), grouped(t.windows()))
	var runners []runner
	for _, engine := range c.Engines {
		variants := []string{""}
		if len(c.Java) > 0 && isPeer(engine) {
			variants = c.Java
		}
		for _, options := range variants {
			run, title := t.runLimit, strings.TrimSpace(engineTitles[engine]+" "+options)
			if engine == ours {
				run = func(ctx context.Context, dir string) (result, error) { return t.runOurs(ctx, dir, c.CPUProfiles) }
			} else if isPeer(engine) {
				t.say("  warming up %s", title)
				p, err := t.startPeer(ctx, engine, strings.Fields(options))
				if err != nil {
					return nil, fmt.Errorf("%s: %w", title, err)
				}
				defer p.kill()
				run = p.run
			}
			entries, runners = append(entries, entry{engine: engine, title: title}), append(runners, run)
		}
	}
	for round, i := range alternate(rounds, len(entries)) {
		e := &entries[i]
		if e.engine == streams && round >= max(c.StreamsRounds, 1) {
			continue
		}
		r, err := t.inNewFolder(ctx, runners[i])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.title, err)
		}
		t.say("  round %d, %s: %s of the engine, %s of Kafka, %s of ClickHouse; %s", round+1, e.title,
			seconds(r.cpu), seconds(r.brokerCPU), seconds(r.clickhouseCPU), mebibytes(r.peak))
		e.runs = append(e.runs, r)
	}
	return entries, t.broker.remove(ctx, func(string) bool { return true })
}

func (t *trial) inNewFolder(ctx context.Context, run runner) (result, error) {
	dir, err := os.MkdirTemp(t.dir, "run-")
	if err != nil {
		return result{}, err
	}
	defer os.RemoveAll(dir)
	return run(ctx, dir)
}
