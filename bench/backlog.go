package main

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/client"
)

type backlogCommand struct {
	Wearers int           `default:"1000" help:"How many bring a backlog (default: ${default})."`
	Backlog time.Duration `default:"8h" help:"How long they were offline (default: ${default})."`
	Kit     simulate.Kit  `default:"strap" help:"What they wear: wristband, strap, pulse or ecg (default: ${default})."`
	Speed   int           `default:"100" help:"How many times faster than real time they all upload it, or 0 for no limit (default: ${default})."`
	Others  int           `default:"100" help:"How many others send live, each with an app that listens (default: ${default})."`
	Usual   time.Duration `default:"1m" help:"How long the others are timed before the backlog comes (default: ${default})."`
	profiling
}

// backlogPacket is the length of a backlog's packets, in seconds.
const backlogPacket = 10

// Run times the others' offers as the latency command does, before the backlog and until all of it is scored.
func (c *backlogCommand) Run(ctx context.Context, l *lab) error {
	if c.Wearers < 1 || c.Others < 1 || c.Speed < 0 || c.Backlog < 5*time.Minute {
		return errors.New("this takes wearers, others, a backlog of at least 5m and a speed of at least 0")
	}
	w, err := newWorkload(packets, c.Others+c.Wearers, int(c.Backlog.Seconds()))
	if err != nil {
		return err
	}
	others, err := simulate.New(simulate.Config{Seed: 1, Wearers: c.Others})
	if err != nil {
		return err
	}
	in, err := l.installNew(ctx, w, latencyRules, c.args()...)
	if err != nil {
		return err
	}
	defer in.remove()
	listening, cancel := context.WithCancel(ctx)
	defer cancel()
	watch, err := watchCrew(listening, in, c.Others)
	if err != nil {
		return err
	}
	var (
		over             atomic.Bool
		uploaded, scored time.Time
	)
	from := time.Now().Add(settling)
	began := from.Add(c.Usual)
	group, running := errgroup.WithContext(ctx)
	group.Go(func() error { return watch.send(running, others, from, over.Load) })
	group.Go(func() error {
		if err := sleep(running, time.Until(began)); err != nil {
			return err
		}
		l.say("uploading the backlog")
		if err := c.upload(running, in); err != nil {
			return err
		}
		uploaded = time.Now()
		l.say("waiting until it is scored")
		err := c.awaitScored(running, in)
		scored = time.Now()
		over.Store(true)
		return err
	})
	if err := group.Wait(); err != nil {
		return err
	}
	t := newTable("The others' offers", "Events", "Median, ms", "p99, ms", "Slowest, ms")
	for _, phase := range []struct {
		name     string
		from, to time.Time
	}{{"Usually", from, began}, {"During the backlog", began, time.Now()}} {
		delays, err := watch.delays(ctx, phase.from, phase.to)
		if err != nil {
			return err
		}
		at := func(percent int) string { return grouped(percentile(delays, percent).Milliseconds()) }
		t.add(phase.name, grouped(len(delays)), at(50), at(99), at(100))
	}
	_, err = fmt.Fprintf(l.out, "%s%s wearers uploaded %s each in %s. All of it was scored %s later. The service's peak memory was %s.\n",
		t, grouped(c.Wearers), c.Backlog, seconds(uploaded.Sub(began)), seconds(scored.Sub(uploaded)), mebibytes(in.peakMemory()))
	return err
}

// upload sends each wearer's last packets first, which makes all the others late.
func (c *backlogCommand) upload(ctx context.Context, in *installation) error {
	sent := newRelay(ctx, in.producer)
	batcher, began := client.NewBatcher(sent, kinds), time.Now()
	send := func(from, to detection.Time) error {
		crew, err := simulate.New(simulate.Config{Seed: 2, Wearers: c.Wearers, Kits: []simulate.Kit{c.Kit}, PacketSeconds: backlogPacket})
		if err != nil {
			return err
		}
		// They follow the others in the enrolment.
		enrolled := map[string]simulate.Wearer{}
		for i, w := range crew.Wearers {
			enrolled[w.Device] = in.crew.Wearers[c.Others+i]
		}
		return crew.Run(ctx, from, to, func(p *detection.Packet) error {
			renamed, w := *p, enrolled[p.Device]
			renamed.Device, renamed.Gateway = w.Device, w.Gateway
			return batcher.Add(ctx, &renamed)
		}, func(upTo detection.Time, _ bool) error {
			if err := batcher.Flush(ctx); err != nil || c.Speed == 0 {
				return err
			}
			return sleep(ctx, upTo.UTC().Sub(from.UTC())/time.Duration(c.Speed)-time.Since(began))
		})
	}
	last := in.to - backlogPacket*detection.Second
	err := send(last, in.to)
	if err == nil {
		err = send(in.from, last)
	}
	return errors.Join(err, sent.close())
}

// awaitScored also counts the stored windows, so that nothing was merely dropped.
func (c *backlogCommand) awaitScored(ctx context.Context, in *installation) error {
	if err := drain(ctx, in.cluster); err != nil {
		return err
	}
	var m metrics
	if err := in.await(ctx, time.Second, "score the backlog", func() (_ bool, err error) {
		m, err = in.scrape(ctx)
		return m["rescorings_total"] >= float64(c.Wearers) && m["rescorings_waiting"] == 0, err
	}); err != nil {
		return err
	}
	h, err := in.clickhouse.holding(ctx)
	if owed := in.windows() / int64(c.Others+c.Wearers) * int64(c.Wearers); err == nil && h.windows < owed {
		err = fmt.Errorf("%d windows are stored, and the backlog alone has %d", h.windows, owed)
	}
	return err
}
