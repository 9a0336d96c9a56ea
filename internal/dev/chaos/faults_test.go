//go:build full && linux

package chaos

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

type fault struct {
	name  string
	cause func(*rig)
}

var faults = []fault{
	{"a worker is killed as the rules change", func(r *rig) {
		r.changeRules()
		r.killWorker()
	}},
	{"a second gateway hears some wearables, as a worker joins and another leaves", (*rig).addReceiver},
	{"a worker is frozen past its timeout, and misses an erasure", (*rig).freezeWorker},
	{"a broker is killed", (*rig).killBroker},
	{"Kafka is away", (*rig).withoutKafka},
	{"ClickHouse is away, and someone is erased meanwhile", (*rig).withoutClickHouse},
	{"PostgreSQL is away", (*rig).withoutPostgres},
	{"all workers are killed, and checkpoints are damaged", (*rig).damageCheckpoints},
	{"ClickHouse's disk is full", (*rig).fillDisk},
	{"a gateway sends its backlog late, and all workers are killed", (*rig).sendLate},
	{"clocks are wrong", (*rig).setClockBack},
}

func testFaults(t *testing.T, kafka *testenv.KafkaCluster) {
	seed := must(strconv.ParseUint(cmp.Or(os.Getenv("TRANSSAFE_CHAOS_SEED"), "1"), 10, 64))(t)
	r := newRig(t, kafka, seed)
	finish := r.feed()
	r.api.Drain()
	for range rounds {
		for _, i := range r.random.Perm(len(faults)) {
			began := time.Now()
			faults[i].cause(r)
			// Nothing but the end of the fault may be needed for work to go on.
			r.awaitStatus(r.api, http.StatusOK, "", http.MethodGet, "/readyz", nil)
			r.api.Drain()
			t.Logf("seed %d: %s (%.0f s)", seed, faults[i].name, time.Since(began).Seconds())
		}
	}
	finish()
	r.api.Drain()
	// Whoever has taken their wearable off has a last window that only ticks close.
	r.crew.Finish()

	for _, wearer := range r.erased {
		delete(r.crew.Expected, r.crew.Users[wearer].Pseudonym)
		r.checkErased(wearer)
	}
	for _, wearer := range r.rescored {
		r.crew.AwaitRescored(r.store, r.crew.Users[wearer].Pseudonym, r.fed)
		delete(r.crew.Expected, r.crew.Users[wearer].Pseudonym)
	}
	r.crew.Check(r.store)
	windows, interventions, versions := 0, 0, map[int64]bool{}
	for _, expected := range r.crew.Expected {
		for _, w := range expected {
			windows, interventions, versions[w.Version] = windows+1, interventions+min(1, int(w.Intervention.Type)), true
		}
	}
	if len(r.crew.Expected) != people-len(r.erased)-len(r.rescored) || interventions == 0 || len(versions) != 1+rounds {
		t.Errorf("the run covered %d people, %d interventions and the versions %v", len(r.crew.Expected), interventions, versions)
	}
	for _, worker := range r.workers {
		check(t, worker.Stop())
	}
	t.Logf("%d windows and %d interventions are the offline ones", windows, interventions)
}

func (r *rig) awaitStatus(client *running.Client, want int, token, method, path string, body any) {
	r.t.Helper()
	testenv.Eventually(r.t, func() error {
		if status, answer := client.Try(token, method, path, body); status != want {
			return fmt.Errorf("%s %s gives %d, not %d: %.200s", method, path, status, want, answer)
		}
		return nil
	})
}

func (r *rig) killWorker() {
	i := r.random.IntN(len(r.workers))
	r.workers[i].Kill()
	r.workers[i] = r.serve("worker").Ready()
}

func (r *rig) swapWorker() {
	i, joined := r.random.IntN(len(r.workers)), r.serve("worker").Ready()
	r.api.Drain()
	check(r.t, r.workers[i].Stop())
	r.workers[i] = joined
}

var holdsPeople = regexp.MustCompile(`(?m)^transsafe_people [1-9]`)

func (r *rig) freezeWorker() {
	worker := r.workers[r.random.IntN(len(r.workers))]
	testenv.Eventually(r.t, func() error {
		if _, metrics := r.client(worker).Try(running.ScrapeToken, http.MethodGet, "/metrics", nil); !holdsPeople.Match(metrics) {
			return errors.New("the worker has no partition yet")
		}
		return nil
	})
	worker.Signal(syscall.SIGSTOP)
	defer worker.Signal(syscall.SIGCONT)
	// It is thawed with stale state once the others have passed its position. It may have been frozen with the
	// registry's write lock, which PostgreSQL must then take from it.
	r.erase()
	time.Sleep(2 * pace)
	r.api.Drain()
}

func (r *rig) client(p *running.Process) *running.Client {
	return running.NewClient(r.t, p.URL, r.cluster)
}

func (r *rig) killBroker() {
	broker := r.random.IntN(3)
	r.kafka.Kill(broker)
	time.Sleep(2 * pace)
	r.api.Drain()
	if restartBrokers {
		r.kafka.Start(r.t, broker)
	} else {
		r.deadBroker = broker
	}
}

// endure checks that an outage shows, lets it last, and reports the workers' memory at its end.
func (r *rig) endure(token, method, path string, body any) {
	r.t.Helper()
	over := time.After(outage)
	r.awaitStatus(r.api, http.StatusServiceUnavailable, "", http.MethodGet, "/readyz", nil)
	r.awaitStatus(r.api, http.StatusServiceUnavailable, token, method, path, body)
	<-over
	for _, worker := range r.workers {
		status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", worker.PID())))(r.t)
		r.t.Logf("a worker holds %s", regexp.MustCompile(`VmRSS:\s*(.*)`).FindSubmatch(status)[1])
	}
}

func (r *rig) withoutKafka() {
	signal := func(s syscall.Signal) {
		for broker := range 3 {
			if broker != r.deadBroker {
				check(r.t, syscall.Kill(r.kafka.PID(broker), s))
			}
		}
	}
	if restartBrokers {
		r.kafka.Close()
		defer r.kafka.Start(r.t, 0, 1, 2)
	} else {
		signal(syscall.SIGSTOP)
		defer signal(syscall.SIGCONT)
	}
	r.endure(r.gatewayToken, http.MethodPost, "readings", fmt.Sprintf(`{"type":"co2","unit":"ppm","time":%d,"value":800}`, time.Now().Unix()))
}

func (r *rig) withoutClickHouse() {
	for _, relay := range r.relays {
		relay.Cut()
		defer relay.Restore()
	}
	// The server itself starts again at once, from what it had confirmed.
	check(r.t, syscall.Kill(r.clickHouse.PID(), syscall.SIGKILL))
	r.erase()
	r.endure(r.crew.Tokens[people-1], http.MethodGet, "stressdata?f=2000-01-01&t=2100-01-01", nil)
}

func (r *rig) withoutPostgres() {
	r.postgres.Stop()
	r.endure(r.crew.Tokens[people-1], http.MethodGet, "state", nil)
	r.postgres.Start(r.t)
	testenv.Eventually(r.t, func() error { return r.registry.Ping(r.t.Context()) })
}

func (r *rig) killAll() {
	for _, worker := range r.workers {
		worker.Kill()
	}
}

func (r *rig) startAll() {
	for i := range r.workers {
		r.workers[i] = r.serve("worker")
	}
	r.awaitWorkers()
}

func (r *rig) damageCheckpoints() {
	r.killAll()
	// One partition loses its newest checkpoint, and another both, so that it must read its whole log again.
	for count, partition := range r.random.Perm(partitions)[:2] {
		ids := must(r.store.Checkpoints(r.t.Context(), partition))(r.t)
		for _, id := range ids[:min(count+1, len(ids))] {
			data := must(r.store.LoadCheckpoint(r.t.Context(), partition, id))(r.t)
			data[r.random.IntN(len(data))] ^= 0xFF
			check(r.t, r.store.DropCheckpoint(r.t.Context(), partition, id))
			check(r.t, r.store.SaveCheckpoint(r.t.Context(), partition, id, data))
		}
	}
	r.startAll()
	testenv.Eventually(r.t, func() error {
		if !slices.ContainsFunc(r.workers, func(p *running.Process) bool { return strings.Contains(p.Log.String(), "is damaged") }) {
			return errors.New("no worker has reported the damage")
		}
		return nil
	})
}

// fillDisk lets no file of ClickHouse grow, which needs no rights to mount a small disk.
func (r *rig) fillDisk() {
	pid := r.clickHouse.PID()
	var usual unix.Rlimit
	check(r.t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &usual))
	check(r.t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 0, Max: usual.Max}, nil))
	over := time.After(outage)
	testenv.Eventually(r.t, func() error {
		for _, worker := range r.workers {
			if status, _ := r.client(worker).Try("", http.MethodGet, "/readyz", nil); status == http.StatusServiceUnavailable {
				return nil
			}
		}
		return errors.New("every worker says that it is ready")
	})
	<-over
	if err := unix.Prlimit(pid, unix.RLIMIT_FSIZE, &usual, nil); !errors.Is(err, unix.ESRCH) {
		check(r.t, err)
	}
}

// changeRules activates other rules from a stated window, which the feed has not reached yet.
func (r *rig) changeRules() {
	r.feeding.Lock()
	defer r.feeding.Unlock()
	source := bytes.Replace(rules.DefaultSource(), []byte("start: 5"), fmt.Appendf(nil, "start: 5.%d", 1+r.random.IntN(4)), 1)
	added := must(r.registry.AddRuleset(r.t.Context(), registry.Ruleset{Name: "changed", Source: source, Author: registry.FirstAdmin}))(r.t)
	from := (r.fed/step + 2) * step
	activation := must(r.registry.Activate(r.t.Context(), added.Version, from.UTC(), registry.FirstAdmin))(r.t)
	r.crew.Engine.Activate(detection.Activation{
		Epoch: activation.Epoch, Version: added.Version, From: from, Rules: must(rules.Parse(source))(r.t), Zone: time.UTC,
	})
}

func (r *rig) erase() {
	wearer := len(r.erased)
	r.erased = append(r.erased, wearer)
	r.awaitStatus(r.api, http.StatusOK, r.crew.Tokens[wearer], http.MethodPost, "deletedata", nil)
}

func (r *rig) checkErased(wearer int) {
	ctx, old := r.t.Context(), r.crew.Users[wearer].Pseudonym
	renamed := must(r.registry.User(ctx, r.crew.Users[wearer].Name))(r.t).Pseudonym
	testenv.Eventually(r.t, func() error {
		if must(r.store.HasData(ctx, old))(r.t) || must(r.store.HasData(ctx, renamed))(r.t) {
			return fmt.Errorf("wearer %d still has rows", wearer)
		}
		for partition := range partitions {
			for _, id := range must(r.store.Checkpoints(ctx, partition))(r.t) {
				data, err := r.store.LoadCheckpoint(ctx, partition, id)
				if err != nil && !errors.Is(err, analytics.ErrBadCheckpoint) {
					return err
				}
				if bytes.Contains(data, []byte(old)) {
					return fmt.Errorf("a checkpoint of partition %d still holds wearer %d", partition, wearer)
				}
			}
		}
		return nil
	})
}
