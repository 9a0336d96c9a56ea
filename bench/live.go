package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/rules"
)

const (
	// livePeriods is the number of rows in the table of a live run.
	livePeriods = 5
	// allowedGrowth is how much later windows may come in the last period than in the first that has any.
	allowedGrowth = 500 * time.Millisecond
)

type liveCommand struct {
	Wearers  int           `default:"30000" help:"Size of the crew (default: ${default})."`
	Duration time.Duration `default:"10m" help:"How long they send (default: ${default})."`
	Kit      simulate.Kit  `default:"wristband" help:"What they wear: wristband, strap, pulse or ecg (default: ${default})."`
	profiling
}

// gauge is the state of a live run at the end of a period.
type gauge struct {
	at time.Time
	metrics
	service, clickhouse, generator time.Duration
	sent                           int
}

// sizing gives what the crew cost between two gauges. For a crew so large that fixed costs no longer dominate, it
// adds that in proportion for ten times as many.
func sizing(wearers int, from, to gauge, peak int64) *table {
	t := newTable("Wearers", "Readings a second", "JSON a second", "Service's cores", "ClickHouse's cores", "Service's memory", "Basis")
	basis := "measured"
	for _, times := range []int{1, 10} {
		perSecond := float64(times) / to.at.Sub(from.at).Seconds()
		cores := func(cpu time.Duration) string { return fmt.Sprintf("%.2f", cpu.Seconds()*perSecond) }
		t.add(grouped(times*wearers), rounded((to.metrics["readings_total"]-from.metrics["readings_total"])*perSecond),
			fmt.Sprintf("%.1f MB", float64(to.sent-from.sent)*perSecond/1e6), cores(to.service-from.service),
			cores(to.clickhouse-from.clickhouse), mebibytes(int64(times)*peak), basis)
		if basis = "extrapolated"; wearers < 10_000 {
			break
		}
	}
	return t
}

// Run sends by the real clock. Its measure of lag is the time from a window's end until it is stored, which
// includes any backlog in the generator, in either topic and on the way to ClickHouse.
func (c *liveCommand) Run(ctx context.Context, l *lab) error {
	period := detection.SpanOf(c.Duration.Truncate(livePeriods*step*time.Second)) / livePeriods
	if period < 3*step*detection.Second {
		return errors.New("a live run takes at least 2m30s, so that there are windows to compare")
	}
	w, err := newWorkload(packets, c.Wearers, window, c.Kit)
	if err != nil {
		return err
	}
	in, err := l.installNew(ctx, w, rules.DefaultSource(), c.args()...)
	if err != nil {
		return err
	}
	defer in.remove()
	sent := newRelay(ctx, in.producer)
	read := func() (gauge, error) {
		m, err := in.scrape(ctx)
		return gauge{time.Now(), m, in.cpu(), in.clickhouse.cpu(), pid(os.Getpid()).cpu(), sent.bytes}, err
	}
	last, err := read()
	if err != nil {
		return errors.Join(err, sent.close())
	}
	t := newTable("Until", "Readings a second", "Window stored after its end", "Records waiting", "Service's CPU", "ClickHouse's CPU",
		"Generator's CPU", "Service's memory", "ClickHouse's memory")
	var firstDelay, delay time.Duration
	var steady gauge // From when windows close.
	batcher, from := client.NewBatcher(sent, kinds), detection.TimeOf(time.Now().Truncate(time.Second))
	err = w.crew.Run(ctx, from, from+livePeriods*period, func(p *detection.Packet) error { return batcher.Add(ctx, p) },
		func(upTo detection.Time, _ bool) error {
			if late := time.Since(upTo.UTC()); late > time.Minute {
				return fmt.Errorf("the generator has fallen %s behind", seconds(late))
			}
			if err := batcher.Flush(ctx); err != nil || (upTo-from)%period != 0 {
				return err
			}
			now, err := read()
			if err != nil {
				return err
			}
			grown := func(name string) float64 { return now.metrics[name] - last.metrics[name] }
			elapsed, until, shown := now.at.Sub(last.at), (upTo - from).UTC().Sub(time.Unix(0, 0)), ""
			if delay = 0; grown("window_delay_seconds_count") > 0 {
				delay = time.Duration(grown("window_delay_seconds_sum") / grown("window_delay_seconds_count") * float64(time.Second))
				if shown = seconds(delay); firstDelay == 0 {
					firstDelay, steady = delay, now
				}
			}
			t.add(until.String(), rounded(grown("readings_total")/elapsed.Seconds()), shown, grouped(int64(now.metrics["consumer_lag_records"])),
				ofCore(now.service-last.service, elapsed), ofCore(now.clickhouse-last.clickhouse, elapsed),
				ofCore(now.generator-last.generator, elapsed), mebibytes(in.memory()), mebibytes(in.clickhouse.memory()))
			l.say("%s of %s %s", until, c.Duration, shown)
			last = now
			return nil
		})
	fmt.Fprint(l.out, t)
	if err := errors.Join(err, sent.close()); err != nil {
		return err
	}
	if steady.at.IsZero() || steady.at.Equal(last.at) {
		return errors.New("the service was so far behind that it stored no window before the last period")
	}
	ended := time.Now()
	if err := drain(ctx, in.cluster); err != nil {
		return err
	}
	// The last windows close only after a silence, so only the readings are counted.
	if h, err := in.clickhouse.holding(ctx); err != nil {
		return err
	} else if h.readings != batcher.Packets {
		return fmt.Errorf("%d readings were sent, and %d stored", batcher.Packets, h.readings)
	}
	stored, lag := time.Since(ended), "grew"
	if delay > 0 && delay <= firstDelay+allowedGrowth {
		lag = "did not grow"
	}
	bytes, err := in.clickhouse.rawBytes(ctx)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(l.out, "With %s wearers, lag %s. All %s readings were stored %s after the last was sent, in %.2f MB a wearer-shift.\n\n%s",
		grouped(c.Wearers), lag, grouped(batcher.Packets), seconds(stored), perShift(bytes, c.Wearers, livePeriods*period)/1e6,
		sizing(c.Wearers, steady, last, in.peakMemory()))
	return err
}
