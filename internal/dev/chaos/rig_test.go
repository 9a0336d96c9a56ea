//go:build full && linux

package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/stream"
)

const (
	people     = 200
	workers    = 3
	partitions = 6
	// The feed sends a step of event time at this pace, which is ten times real time.
	step = 10 * detection.Second
	pace = time.Second
	// leastFeed is how much event time a run covers at least: enough for the scripted overload.
	leastFeed = 12 * detection.Minute
)

// rig is an installation under load.
type rig struct {
	t      *testing.T
	random *rand.Rand

	kafka      *testenv.KafkaCluster
	postgres   *testenv.Postgres
	clickHouse *embedded.ClickHouse
	// relays lead to ClickHouse's HTTP and native ports. Workers take them in turn.
	relays      [2]*testenv.Relay
	cluster     stream.Cluster
	registryDSN string
	registry    *registry.Registry
	store       *analytics.Store

	api          *running.Client
	gatewayToken string
	workers      []*running.Process
	started      int
	deadBroker   int
	// erased holds the wearers who were erased.
	erased []int

	// feeding guards the crew and the time up to which it has been sent.
	feeding    sync.Mutex
	crew       *running.Crew
	start, fed detection.Time
	// distortions has, for some gateways, what they make of each packet.
	distortions map[string]distortion
	// rescored holds the wearers whose readings came out of order, and troubled counts the gateways picked for that.
	rescored []int
	troubled int
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t *testing.T, kafka *testenv.KafkaCluster, seed uint64) *rig {
	r := &rig{t: t, random: rand.New(rand.NewPCG(seed, 0)), kafka: kafka, deadBroker: -1, postgres: testenv.StartPostgres(t)}
	r.clickHouse = must(embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: t.TempDir(), Native: true}))(t)
	t.Cleanup(func() { r.clickHouse.Close() })
	r.relays = [2]*testenv.Relay{testenv.NewRelay(t, r.clickHouse.DSN(), nil), testenv.NewRelay(t, r.clickHouse.NativeDSN(), nil)}
	r.cluster = stream.Cluster{Brokers: kafka.Brokers(testenv.Plaintext), Prefix: testenv.Prefix()}
	r.registryDSN = r.postgres.Database(t)

	// All four start at once on empty stores, so they race to create the topics and to migrate.
	api := r.serve("api")
	for range workers {
		r.workers = append(r.workers, r.serve("worker"))
	}
	r.api = running.NewClient(t, api.Ready().URL, r.cluster)
	r.awaitWorkers()
	r.gatewayToken = r.api.AddGateway(detection.Place{Gateway: "probe", Site: "probe"})
	r.registry = must(registry.Open(t.Context(), r.registryDSN))(t)
	t.Cleanup(func() { r.registry.Close() })
	r.store = must(analytics.Open(t.Context(), r.clickHouse.DSN(), analytics.Options{}))(t)
	t.Cleanup(func() { r.store.Close() })

	r.start = detection.TimeOf(time.Now().Add(-12 * time.Hour).Truncate(time.Minute))
	r.fed, r.distortions = r.start, map[string]distortion{}
	r.crew = running.NewCrew(t, r.registry, simulate.Config{
		Seed: seed, Wearers: people, PerSite: 4, RandomEpisodes: 2, Kits: []simulate.Kit{simulate.Wristband, simulate.ChestStrap, simulate.PulseOnly},
		Script: []simulate.Episode{{Condition: simulate.Overload, From: r.start + 7*detection.Minute, To: r.start + 11*detection.Minute}},
	})
	return r
}

func (r *rig) serve(role string) *running.Process {
	r.started++
	return running.Serve(r.t, "--roles", role, "--kafka", strings.Join(r.cluster.Brokers, ","), "--kafka-prefix", r.cluster.Prefix,
		"--partitions", fmt.Sprint(partitions), "--replication", "3", "--session-timeout", "6s", "--checkpoint-interval", "5s",
		"--clickhouse", r.relays[r.started%2].DSN, "--registry", r.registryDSN, "--wait", "3m")
}

func (r *rig) awaitWorkers() {
	for _, worker := range r.workers {
		worker.Ready()
	}
}

// insistent sends again until Kafka has the records, as a gateway must.
type insistent struct{ *stream.Producer }

func (p insistent) Publish(ctx context.Context, records ...stream.Record) error {
	for {
		if err := p.Producer.Publish(ctx, records...); err == nil || ctx.Err() != nil {
			return err
		}
		time.Sleep(200 * time.Millisecond)
	}
}

// feed streams the crew's readings until the function that it gives is called.
func (r *rig) feed() (finish func()) {
	producer := stream.NewProducer(r.cluster)
	batcher := client.NewBatcher(insistent{producer}, detection.KindsWith(nil))
	ctx, enough, ended := r.t.Context(), make(chan struct{}), make(chan error, 1)
	send := func() error {
		r.feeding.Lock()
		defer r.feeding.Unlock()
		from := r.fed
		r.fed = (from/step+1)*step + settled
		if err := r.crew.Span(from, r.fed)(func(p *detection.Packet) error {
			distort := r.distortions[p.Gateway]
			if distort == nil {
				return batcher.Add(ctx, p)
			}
			return running.Each(distort(*p))(func(p *detection.Packet) error { return batcher.Add(ctx, p) })
		}); err != nil {
			return err
		}
		return batcher.Flush(ctx)
	}
	go func() {
		defer producer.Close()
		err := send()
		for ticks := time.Tick(pace); err == nil; err = send() {
			select {
			case <-ticks:
			case <-enough:
				if r.fed >= r.start+leastFeed {
					ended <- nil
					return
				}
			}
		}
		ended <- err
	}()
	return func() {
		close(enough)
		check(r.t, <-ended)
	}
}
