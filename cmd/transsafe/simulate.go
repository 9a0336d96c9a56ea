package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/internal/run/client"
	"github.com/transsafe/transsafe/internal/store/kafkaflags"
)

type simulateCommand struct {
	Wearers         int            `default:"10" help:"How many people."`
	PerSite         int            `default:"5" help:"Wearers who share a site and its gateway."`
	Groups          []string       `default:"simulated" help:"Groups, given to the sites in turn."`
	Kits            []simulate.Kit `default:"wristband" help:"What people wear, in turn: wristband, strap, pulse or ecg."`
	Seed            uint64         `default:"1" help:"The same seed and times give the same readings."`
	Prefix          string         `default:"sim" help:"The start of every name."`
	Episode         []string       `placeholder:"EPISODE" help:"A scripted episode: overload@10m+5m for everyone, or 2:off@1h+90s for wearer 2. There are overload, underload, exercise, off and usual."`
	Mishap          []string       `placeholder:"MISHAP" help:"Trouble with the gateways: outage@10m+3h sends those hours late, overheard@0s+1h adds a second receiver, and 2:clock=-90s@5m+1h sets the clock of site 2 wrong."`
	RandomEpisodes  float64        `default:"0.5" help:"Further episodes per wearer and hour, from 0 to 2."`
	Environment     bool           `default:"true" negatable:"" help:"Give each site sensors for air, noise and light."`
	PacketSeconds   int            `default:"1" help:"Length of a packet, from 1 to 30."`
	Past            time.Duration  `xor:"from" placeholder:"SPAN" help:"Send this much time up to now, at full speed, and stop unless --duration is longer."`
	From            time.Time      `xor:"from" placeholder:"TIME" help:"Start at this time, such as 2026-03-02T08:00:00Z. What is past goes at full speed."`
	Duration        time.Duration  `placeholder:"SPAN" help:"Stop after this much simulated time. Without it, go on until interrupted."`
	Stdout          bool           `help:"Print the readings as JSON Lines, in place of sending them to Kafka."`
	URL             string         `group:"Registering" name:"url" placeholder:"URL" help:"First add the gateways, wearers and claims to the service at this address. The readings still go to --kafka."`
	Admin           string         `group:"Registering" default:"admin" help:"An administrator's user name."`
	AdminPassword   string         `group:"Registering" env:"TRANSSAFE_ADMIN_PASSWORD" placeholder:"TEXT" help:"Their password."`
	ProbandPassword string         `group:"Registering" env:"TRANSSAFE_PROBAND_PASSWORD" placeholder:"TEXT" help:"The password of the new wearers. Without it, one is generated and shown."`
	kafkaflags.Flags
}

// span gives the simulated time. An end of 0 means none.
func (c *simulateCommand) span() (from, to detection.Time, err error) {
	if c.Past < 0 || c.Duration < 0 {
		return 0, 0, errors.New("--past and --duration cannot be negative")
	}
	start := c.From
	if start.IsZero() {
		start = time.Now().Add(-c.Past)
	}
	if from = detection.TimeOf(start.Truncate(time.Second)); from <= 0 {
		return 0, 0, errors.New("a simulation cannot start before 1970")
	}
	if length := cmp.Or(c.Duration, c.Past); length > 0 {
		to = from + detection.SpanOf(length)
	}
	return from, to, nil
}

func (c *simulateCommand) crew(from detection.Time) (*simulate.Crew, error) {
	config := simulate.Config{
		Seed: c.Seed, Wearers: c.Wearers, PerSite: c.PerSite, Groups: c.Groups, Kits: c.Kits, Prefix: c.Prefix,
		RandomEpisodes: c.RandomEpisodes, Environment: c.Environment, PacketSeconds: c.PacketSeconds,
	}
	for _, text := range c.Episode {
		episode, err := simulate.ParseEpisode(text, from)
		if err != nil {
			return nil, err
		}
		config.Script = append(config.Script, episode)
	}
	for _, text := range c.Mishap {
		mishap, err := simulate.ParseMishap(text, from)
		if err != nil {
			return nil, err
		}
		config.Mishaps = append(config.Mishaps, mishap)
	}
	return simulate.New(config)
}

func (c *simulateCommand) Run(ctx context.Context, con *console) error {
	from, to, err := c.span()
	if err != nil {
		return err
	}
	crew, err := c.crew(from)
	if err != nil {
		return err
	}
	publisher, closePublisher, err := kafkaOrStdout(ctx, con, &c.Flags, c.Stdout)
	if err != nil {
		return err
	}
	defer closePublisher()
	if err := c.register(ctx, con, crew); err != nil {
		return err
	}
	status, batcher := progress.New(con.err), client.NewBatcher(publisher, detection.KindsWith(nil))
	add := func(p *detection.Packet) error { return batcher.Add(ctx, p) }
	err = crew.Run(ctx, from, to, add, func(upTo detection.Time, waits bool) error {
		status.Printf("Simulated up to %s: %d readings sent", upTo.UTC().Format(time.RFC3339), batcher.Packets)
		if waits || upTo == to {
			return batcher.Flush(ctx)
		}
		return nil
	})
	status.Clear()
	if err != nil && (to != 0 || ctx.Err() == nil) { // An interruption is how an endless run ends.
		return err
	}
	fmt.Fprintf(con.err, "Sent %d simulated readings of a crew of %d.\n", batcher.Packets, len(crew.Wearers))
	return nil
}

func (c *simulateCommand) register(ctx context.Context, con *console, crew *simulate.Crew) error {
	if c.URL == "" {
		if !c.Stdout {
			fmt.Fprintln(con.err, "The service scores only gateways and wearers that it knows. With --url they are registered first.")
		}
		return nil
	}
	if c.AdminPassword == "" {
		return errors.New("--url needs an administrator's password, by --admin-password or TRANSSAFE_ADMIN_PASSWORD")
	}
	server, err := client.New(c.URL)
	if err != nil {
		return err
	}
	status := progress.New(con.err)
	registration := client.Registration{
		Admin: c.Admin, AdminPassword: c.AdminPassword, Password: cmp.Or(c.ProbandPassword, rand.Text()), Progress: status.Share("Registering"),
	}
	added, err := registration.Register(ctx, server, crew)
	status.Clear()
	if added > 0 {
		fmt.Fprintf(con.err, "Added %d simulated wearers, named like %s.\n", added, crew.Wearers[len(crew.Wearers)-1].Name)
		if c.ProbandPassword == "" {
			fmt.Fprintln(con.err, "Their password is", registration.Password)
		}
	}
	return err
}
