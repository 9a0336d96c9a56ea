package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/stream"
)

// scrapeInterval is short enough to time a run, and long enough that answering costs the service little.
const scrapeInterval = 100 * time.Millisecond

// service is a running `transsafe serve`.
type service struct {
	*process
	url, scrapeToken string
}

func freeAddress() (string, error) {
	port, err := embedded.FreePort()
	return "127.0.0.1:" + strconv.Itoa(port), err
}

// serve starts a binary on a data folder, and returns once it answers.
func (l *lab) serve(ctx context.Context, binary, dir string, args ...string) (*service, error) {
	listen, err := freeAddress()
	if err != nil {
		return nil, err
	}
	s := &service{url: "http://" + listen, scrapeToken: rand.Text()}
	s.process, err = l.start(ctx, nil, nil, binary, append([]string{
		"serve", "--data", dir, "--registry", registryIn(dir), "--listen", listen, "--scrape-token", s.scrapeToken,
	}, args...)...)
	if err != nil {
		return nil, err
	}
	if err := s.await(ctx, 10*time.Millisecond, "start", func() (bool, error) {
		_, err := s.scrape(ctx)
		return err == nil, nil
	}); err != nil {
		s.kill()
		return nil, err
	}
	return s, nil
}

func (s *service) get(ctx context.Context, path, token string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+path, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Accept-Encoding", "identity")
	answer, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	if answer.StatusCode != http.StatusOK {
		answer.Body.Close()
		return nil, fmt.Errorf("%s answered %s", path, answer.Status)
	}
	return answer.Body, nil
}

// metrics are the service's own, without their prefix, and summed over their labels.
type metrics map[string]float64

// scrape fails if the service has refused a reading, as it would then do less than was asked.
func (s *service) scrape(ctx context.Context) (metrics, error) {
	body, err := s.get(ctx, "/metrics", s.scrapeToken)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	text, err := io.ReadAll(body)
	m := metrics{}
	for line := range strings.Lines(string(text)) {
		if series, ok := strings.CutPrefix(strings.TrimSpace(line), "transsafe_"); ok {
			name := series[:strings.IndexAny(series, "{ ")]
			value, _ := strconv.ParseFloat(series[strings.LastIndexByte(series, ' ')+1:], 64)
			if m[name] += value; name == "refusals_total" && value > 0 {
				return nil, fmt.Errorf("readings were refused: %s", series)
			}
		}
	}
	return m, err
}

// awaitStored waits until ClickHouse holds all these readings and windows. It asks only once the service has
// counted them, since a query costs more than a scrape.
func (s *service) awaitStored(ctx context.Context, cluster stream.Cluster, db clickhouse, want holding) error {
	what := fmt.Sprintf("store %d readings and %d windows", want.readings, want.windows)
	if err := s.await(ctx, scrapeInterval, what, func() (bool, error) {
		m, err := s.scrape(ctx)
		return int64(m["readings_total"]) >= want.readings && int64(m["windows_total"]) >= want.windows, err
	}); err != nil {
		return err
	}
	if err := drain(ctx, cluster); err != nil {
		return err
	}
	return s.await(ctx, queryInterval, what, func() (bool, error) { return db.holds(ctx, want) })
}

// drain has the workers store their last raw readings now, for which they would otherwise wait up to a minute.
func drain(ctx context.Context, cluster stream.Cluster) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	c := stream.NewClient(cluster)
	defer c.Close()
	return c.Drain(ctx)
}

// installation is a service with everything embedded, and the crew that it knows.
type installation struct {
	*service
	*enrolment
	dir        string
	cluster    stream.Cluster
	clickhouse clickhouse
	producer   *stream.Producer
}

// installNew enrols a workload's people, and installs the service for them.
func (l *lab) installNew(ctx context.Context, w *workload, ruleset []byte, args ...string) (*installation, error) {
	e, err := l.enrol(ctx, w, ruleset)
	if err != nil {
		return nil, err
	}
	return l.install(ctx, e, args...)
}

// install starts the service on a new data folder.
func (l *lab) install(ctx context.Context, e *enrolment, args ...string) (*installation, error) {
	addr, err := freeAddress()
	if err != nil {
		return nil, err
	}
	in := &installation{enrolment: e, cluster: stream.Cluster{Brokers: []string{addr}}}
	if in.dir, err = os.MkdirTemp(l.dir, "data-"); err != nil {
		return nil, err
	}
	if err := e.copyInto(in.dir); err != nil {
		return nil, err
	}
	if err := in.start(ctx, l, args...); err != nil {
		return nil, err
	}
	in.producer = stream.NewProducer(in.cluster)
	if err := ensureTopics(ctx, in.cluster); err != nil {
		in.remove()
		return nil, err
	}
	return in, nil
}

func (in *installation) start(ctx context.Context, l *lab, args ...string) error {
	s, err := l.serve(ctx, in.binary, in.dir, append([]string{"--kafka-listen", in.cluster.Brokers[0]}, args...)...)
	if err != nil {
		return err
	}
	in.service = s
	child, err := in.child()
	if err == nil {
		in.clickhouse, err = clickhouseIn(filepath.Join(in.dir, "clickhouse"), child)
	}
	if err != nil {
		in.kill()
	}
	return err
}

// remove stops the service, which then writes its profile if it was asked for one, and frees its disk.
func (in *installation) remove() {
	_ = in.producer.Close()
	_, _, _ = in.stop() // The figures have been taken.
	_ = os.RemoveAll(in.dir)
}

// replay sends the whole workload as fast as the broker takes it, and waits until it is stored.
func (in *installation) replay(ctx context.Context) (readings int64, _ error) {
	sent := newRelay(ctx, in.producer)
	batcher := client.NewBatcher(sent, kinds)
	err := in.each(func(p *detection.Packet) error { return batcher.Add(ctx, p) })
	if err == nil {
		err = batcher.Flush(ctx)
	}
	if err := errors.Join(err, sent.close()); err != nil {
		return 0, err
	}
	return batcher.Packets, in.awaitStored(ctx, in.cluster, in.clickhouse, holding{batcher.Packets, in.windows()})
}

// profiling is the flag of the commands that load one service.
type profiling struct {
	CPUProfile string `name:"cpu-profile" type:"path" placeholder:"FILE" help:"Have the service write a CPU profile."`
}

func (p profiling) args() []string {
	if p.CPUProfile == "" {
		return nil
	}
	return []string{"--cpu-profile", p.CPUProfile}
}
