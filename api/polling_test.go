package api_test

import (
	"context"
	"io"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/stream"
)

const (
	appUsers     = 1000
	pollInterval = 2 * time.Second
	pollingTime  = time.Minute
)

// BenchmarkPolling has 1,000 apps poll the real binary with its embedded stores, while their wristbands send live. Each
// app has a connection of its own, and asks in turn for its state, its notifications and its last ten minutes of
// levels. A latency counts from when the poll was due, so a stall is not hidden by polls that were never sent.
//
// The first three polls of each app find nothing cached, as after a restart, and are reported apart.
func BenchmarkPolling(b *testing.B) {
	dir := b.TempDir()
	setup := running.StartEmbedded(b, dir)
	crew := running.NewCrew(b, setup.Registry, simulate.Config{Seed: 1, Wearers: appUsers, PerSite: 10, Environment: true})
	must(0, setup.Close())
	process := running.Serve(b, "--data", dir).Ready()
	cluster := stream.Cluster{Brokers: []string{process.Broker}}
	client := running.NewClient(b, process.URL, cluster)

	caughtUp, stopSending := sendLive(b, crew.Crew, cluster)
	<-caughtUp
	client.AwaitLevel(crew.Tokens[appUsers-1], time.Now().Add(-20*time.Second))
	apps := make([]*http.Client, appUsers)
	for i := range apps {
		apps[i] = &http.Client{Transport: &http.Transport{}, Timeout: time.Minute}
		defer apps[i].CloseIdleConnections()
	}

	began := time.Now()
	_, refused := pollAll(b, apps, crew.Tokens, process.URL, 3, true)
	warming := time.Since(began)
	var latencies []time.Duration
	for b.Loop() {
		measured, failed := pollAll(b, apps, crew.Tokens, process.URL, int(pollingTime/pollInterval), false)
		if latencies = append(latencies, measured...); failed > 0 {
			b.Errorf("%d polls failed", failed)
		}
	}
	levels := client.Levels(crew.Tokens[0])
	if age := time.Since(levels[len(levels)-1].DetectionTime); age > 30*time.Second {
		b.Errorf("the newest level is %v old, so readings did not flow", age)
	}
	slices.Sort(latencies)
	for unit, share := range map[string]float64{"p50-ms": 0.5, "p99-ms": 0.99, "max-ms": 1} {
		b.ReportMetric(latencies[int(share*float64(len(latencies)-1))].Seconds()*1000, unit)
	}
	b.ReportMetric(warming.Seconds(), "cold-s")
	b.ReportMetric(float64(refused), "cold-503s")
	// A clean stop also writes the profile that TRANSSAFE_CPU_PROFILE asks for.
	stopSending()
	must(0, process.Stop())
}

// sendLive sends three minutes of history, then goes on by the clock until the benchmark ends.
func sendLive(b *testing.B, crew *simulate.Crew, cluster stream.Cluster) (caughtUp <-chan struct{}, finish func()) {
	ctx, stop := context.WithCancel(b.Context())
	producer, live := stream.NewProducer(cluster), make(chan struct{})
	goLive := sync.OnceFunc(func() { close(live) })
	var sending sync.WaitGroup
	sending.Go(func() {
		defer goLive()
		batcher := client.NewBatcher(producer, detection.KindsWith(nil))
		err := crew.Run(ctx, detection.TimeOf(time.Now().Add(-3*time.Minute)), 0,
			func(p *detection.Packet) error { return batcher.Add(ctx, p) },
			func(_ detection.Time, waits bool) error {
				if waits {
					goLive()
				}
				return batcher.Flush(ctx)
			})
		if ctx.Err() == nil {
			b.Errorf("the readings stopped: %v", err)
		}
	})
	finish = sync.OnceFunc(func() {
		stop()
		sending.Wait()
		producer.Close()
	})
	b.Cleanup(finish)
	return live, finish
}

// pollAll has each app poll some times, spread evenly over the interval. With insist, a 503 is tried again.
func pollAll(b *testing.B, apps []*http.Client, tokens []string, url string, rounds int, insist bool) (latencies []time.Duration, failed int) {
	var (
		mu    sync.Mutex
		group sync.WaitGroup
	)
	began := time.Now()
	for i, app := range apps {
		group.Go(func() {
			due := began.Add(pollInterval * time.Duration(i) / appUsers)
			for round := 0; round < rounds; due = due.Add(pollInterval) {
				time.Sleep(time.Until(due))
				path := []string{"state", "notifications", "stressdata?f=" + due.Add(-10*time.Minute).UTC().Format(time.RFC3339)}[(i+round)%3]
				status := poll(b, app, url+"/api/v1/"+path, tokens[i])
				latency := time.Since(due)
				mu.Lock()
				if latencies = append(latencies, latency); status != http.StatusOK {
					failed++
				}
				mu.Unlock()
				if !insist || status != http.StatusServiceUnavailable || time.Since(began) > 5*time.Minute {
					round++
				}
			}
		})
	}
	group.Wait()
	return latencies, failed
}

func poll(b *testing.B, app *http.Client, url, token string) int {
	request := must(http.NewRequestWithContext(b.Context(), http.MethodGet, url, nil))
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := app.Do(request)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil {
		return 0
	}
	return response.StatusCode
}
