package main

import (
	"context"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/release"
	"github.com/transsafe/transsafe/rules"
)

// cost is what a new installation spent on one replay, until all was stored and merges had settled. CPU is in seconds.
type cost struct {
	readings             int64
	service, clickhouse  float64
	peak, clickhousePeak int64
	// perShift is the bytes on disk of a wearer's raw readings in eight hours.
	perShift float64
}

func (c cost) serviceCPU() float64    { return c.service }
func (c cost) clickhouseCPU() float64 { return c.clickhouse }
func (c cost) cpu() float64           { return c.service + c.clickhouse }

func perShift(bytes int64, wearers int, span detection.Time) float64 {
	return float64(bytes) / float64(wearers) * float64(8*detection.Hour) / float64(span)
}

func (l *lab) costOf(ctx context.Context, e *enrolment) (c cost, _ error) {
	in, err := l.install(ctx, e)
	if err != nil {
		return c, err
	}
	defer in.remove()
	service, clickhouse := in.cpu(), in.clickhouse.cpu()
	if c.readings, err = in.replay(ctx); err != nil {
		return c, err
	}
	if err := in.clickhouse.settle(ctx); err != nil {
		return c, err
	}
	c.service, c.clickhouse = (in.cpu() - service).Seconds(), (in.clickhouse.cpu() - clickhouse).Seconds()
	c.peak, c.clickhousePeak = in.peakMemory(), in.clickhouse.peakMemory()
	bytes, err := in.clickhouse.rawBytes(ctx)
	c.perShift = perShift(bytes, len(e.people), e.to-e.from)
	return c, err
}

// costs replays each enrolment's workload in alternating runs, and prints a row for each.
func (l *lab) costs(ctx context.Context, rounds int, titles []string, enrolments []*enrolment) ([][]cost, error) {
	all := make([][]cost, len(enrolments))
	for round, i := range alternate(rounds, len(enrolments)) {
		c, err := l.costOf(ctx, enrolments[i])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", titles[i], err)
		}
		l.say("  round %d, %s: %.2f s of the service, %.2f s of ClickHouse", round+1, titles[i], c.service, c.clickhouse)
		all[i] = append(all[i], c)
	}
	t := newTable("Replay", "Readings", "Service's CPU, s", "ClickHouse's CPU, s", "Service's peak, MiB", "ClickHouse's peak, MiB", "Raw readings of a wearer-shift, MB")
	for i, runs := range all {
		t.add(titles[i], grouped(runs[0].readings), spreadOf(runs, cost.serviceCPU).show(hundredths), spreadOf(runs, cost.clickhouseCPU).show(hundredths),
			spreadOf(runs, func(c cost) float64 { return float64(c.peak) }).show(inMebibytes),
			spreadOf(runs, func(c cost) float64 { return float64(c.clickhousePeak) }).show(inMebibytes),
			spreadOf(runs, func(c cost) float64 { return c.perShift / 1e6 }).show(hundredths))
	}
	_, err := fmt.Fprint(l.out, t)
	return all, err
}

type releaseCommand struct {
	Against  string        `type:"existingfile" placeholder:"FILE" help:"Another transsafe binary, instead of release 1."`
	People   int           `default:"1000" help:"Size of the crew (default: ${default})."`
	Duration time.Duration `default:"10m" help:"Length of the replay. A short one ends before most merges (default: ${default})."`
	repeating
}

// Run replays the same wristband packets through two binaries, each with its own default rules and embedded stores.
func (c *releaseCommand) Run(ctx context.Context, l *lab) error {
	w, err := newWorkload(packets, c.People, int(c.Duration.Seconds()))
	if err != nil {
		return err
	}
	title, other := c.Against, c.Against
	if other == "" {
		title = "Release 1"
		l.say("building release 1")
		if _, other, err = release.Build(ctx, l.root); err != nil {
			return err
		}
	}
	people, err := l.enrol(ctx, w, rules.DefaultSource())
	if err != nil {
		return err
	}
	enrolments := make([]*enrolment, 2)
	for i, binary := range []string{other, l.binary} {
		if enrolments[i], err = l.enrolFor(ctx, binary, people); err != nil {
			return err
		}
	}
	all, err := l.costs(ctx, c.Rounds, []string{title, "This build"}, enrolments)
	if err != nil {
		return err
	}
	ratio := func(figure func(cost) float64) string {
		return spreadOf(all[0], figure).over(spreadOf(all[1], figure)).show(hundredths)
	}
	_, err = fmt.Fprintf(l.out, "%s takes %s times the CPU of this build: %s in the service, and %s in ClickHouse.\n\n",
		title, ratio(cost.cpu), ratio(cost.serviceCPU), ratio(cost.clickhouseCPU))
	return err
}

type scaleCommand struct {
	People   int           `default:"1000" help:"Size of the smaller crew (default: ${default})."`
	Duration time.Duration `default:"2m" help:"Length of the shorter replay (default: ${default})."`
	repeating
}

// Run replays wristband packets into a new installation for each size.
func (c *scaleCommand) Run(ctx context.Context, l *lab) error {
	var titles []string
	var enrolments []*enrolment
	length := int(c.Duration.Seconds())
	for _, size := range [][2]int{{c.People, length}, {10 * c.People, length}, {c.People, 10*(length+overhang) - overhang}} {
		w, err := newWorkload(packets, size[0], size[1])
		if err != nil {
			return err
		}
		e, err := l.enrol(ctx, w, rules.DefaultSource())
		if err != nil {
			return err
		}
		titles, enrolments = append(titles, fmt.Sprintf("%s people, %d s", grouped(size[0]), (w.to-w.from)/detection.Second)), append(enrolments, e)
	}
	all, err := l.costs(ctx, c.Rounds, titles, enrolments)
	if err != nil {
		return err
	}
	t := newTable("Ten times", "Service's CPU, times", "ClickHouse's CPU, times")
	for i, what := range []string{"The people", "The run"} {
		t.add(what, spreadOf(all[i+1], cost.serviceCPU).over(spreadOf(all[0], cost.serviceCPU)).show(tenths),
			spreadOf(all[i+1], cost.clickhouseCPU).over(spreadOf(all[0], cost.clickhouseCPU)).show(tenths))
	}
	_, err = fmt.Fprint(l.out, t)
	return err
}
