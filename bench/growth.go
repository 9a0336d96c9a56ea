package main

import (
	"context"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/rules"
)

type scaleCommand struct {
	People   int           `default:"1000" help:"Size of the smaller crew (default: ${default})."`
	Duration time.Duration `default:"4m" help:"Length of the shorter replay (default: ${default})."`
}

// Run replays wristband packets into a new installation for each size.
func (c *scaleCommand) Run(ctx context.Context, l *lab) error {
	t := newTable("People", "Replay", "Readings", "Windows", "Time", "Service's CPU", "ClickHouse's CPU", "Service's peak memory", "ClickHouse's peak memory")
	length := int(c.Duration.Seconds())
	for _, size := range [][2]int{{c.People, length}, {10 * c.People, length}, {c.People, 10 * length}} {
		w, err := newWorkload(packets, size[0], size[1])
		if err != nil {
			return err
		}
		in, err := l.install(ctx, w, rules.DefaultSource())
		if err != nil {
			return err
		}
		began, service, clickhouse := time.Now(), in.cpu(), in.clickhouse.cpu()
		readings, err := in.replay(ctx)
		t.add(grouped(size[0]), (time.Duration(size[1]) * time.Second).String(), grouped(readings), grouped(w.windows()), seconds(time.Since(began)),
			seconds(in.cpu()-service), seconds(in.clickhouse.cpu()-clickhouse), mebibytes(in.peakMemory()), mebibytes(in.clickhouse.peakMemory()))
		if in.remove(); err != nil {
			return err
		}
	}
	_, err := fmt.Fprint(l.out, t)
	return err
}

type idleCommand struct {
	People   int           `default:"1000" help:"How many people have sent before (default: ${default})."`
	Duration time.Duration `default:"2m" help:"How long to measure (default: ${default})."`
	profiling
}

// Run lets a crew send and fall silent, and then watches the service without asking it anything.
func (c *idleCommand) Run(ctx context.Context, l *lab) error {
	const settling, target = 30 * time.Second, 0.02
	w, err := newWorkload(packets, c.People, 3*window)
	if err != nil {
		return err
	}
	in, err := l.install(ctx, w, rules.DefaultSource(), c.args()...)
	if err != nil {
		return err
	}
	defer in.remove()
	if _, err := in.replay(ctx); err != nil {
		return err
	}
	l.say("waiting for %s", settling+c.Duration)
	if err := sleep(ctx, settling); err != nil {
		return err
	}
	service, clickhouse := in.cpu(), in.clickhouse.cpu()
	if err := sleep(ctx, c.Duration); err != nil {
		return err
	}
	service, clickhouse = in.cpu()-service, in.clickhouse.cpu()-clickhouse
	t := newTable("People", "Service's CPU", "ClickHouse's CPU", "Service's memory", "ClickHouse's memory", "Together under 2 % of a core")
	t.add(grouped(c.People), ofCore(service, c.Duration), ofCore(clickhouse, c.Duration), mebibytes(in.memory()), mebibytes(in.clickhouse.memory()),
		verdict((service+clickhouse).Seconds() < target*c.Duration.Seconds()))
	if _, err := in.scrape(ctx); err != nil { // A service that has died is idle too.
		return err
	}
	_, err = fmt.Fprint(l.out, t)
	return err
}

type restoreCommand struct {
	People  int           `default:"5000" help:"Size of the crew (default: ${default})."`
	History time.Duration `default:"10m" help:"How long they have sent (default: ${default})."`
}

// Run stops the service, and times a new one from the start of its process until it holds everyone.
func (c *restoreCommand) Run(ctx context.Context, l *lab) error {
	const target = 5 * time.Second
	w, err := newWorkload(packets, c.People, int(c.History.Seconds()))
	if err != nil {
		return err
	}
	in, err := l.install(ctx, w, rules.DefaultSource())
	if err != nil {
		return err
	}
	defer in.remove()
	if _, err := in.replay(ctx); err != nil {
		return err
	}
	stopping := time.Now()
	if _, _, err := in.stop(); err != nil {
		return err
	}
	began := time.Now()
	if err := in.start(ctx, l); err != nil {
		return err
	}
	answered := time.Since(began)
	if err := in.await(ctx, 20*time.Millisecond, "restore everyone", func() (bool, error) {
		m, err := in.scrape(ctx)
		if m["baselines_lost_total"] > 0 || m["windows_total"] > 0 {
			err = fmt.Errorf("it did not resume from its checkpoints: %v", m)
		}
		return int(m["people"]) == c.People, err
	}); err != nil {
		return err
	}
	restored := time.Since(began)
	t := newTable("People", "Clean stop", "Start until it answers", "Start until everyone is restored", "Service's peak memory", "Under 5 s")
	t.add(grouped(c.People), seconds(began.Sub(stopping)), seconds(answered), seconds(restored), mebibytes(in.peakMemory()), verdict(restored < target))
	_, err = fmt.Fprint(l.out, t)
	return err
}
