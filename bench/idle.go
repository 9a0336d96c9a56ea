package main

import (
	"context"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/rules"
)

type idleCommand struct {
	People   int           `default:"1000" help:"How many people have sent before (default: ${default})."`
	Duration time.Duration `default:"2m" help:"How long to measure (default: ${default})."`
	profiling
}

// Run lets a crew send and fall silent, and then watches the service without asking it anything.
func (c *idleCommand) Run(ctx context.Context, l *lab) error {
	const settling = 30 * time.Second
	w, err := newWorkload(packets, c.People, 3*window)
	if err != nil {
		return err
	}
	in, err := l.installNew(ctx, w, rules.DefaultSource(), c.args()...)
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
	t := newTable("People", "Service's CPU", "ClickHouse's CPU", "Service's memory", "ClickHouse's memory")
	t.add(grouped(c.People), ofCore(service, c.Duration), ofCore(clickhouse, c.Duration), mebibytes(in.memory()), mebibytes(in.clickhouse.memory()))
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
	w, err := newWorkload(packets, c.People, int(c.History.Seconds()))
	if err != nil {
		return err
	}
	in, err := l.installNew(ctx, w, rules.DefaultSource())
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
	t := newTable("People", "Clean stop", "Start until it answers", "Start until everyone is restored", "Service's peak memory")
	t.add(grouped(c.People), seconds(began.Sub(stopping)), seconds(answered), seconds(restored), mebibytes(in.peakMemory()))
	_, err = fmt.Fprint(l.out, t)
	return err
}
