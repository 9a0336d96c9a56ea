// Package demo owns `transsafe demo`: a service with everything embedded, and a simulated crew whose two weeks
// of history and live readings go through Kafka like anyone's.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/progress"
	"github.com/transsafe/transsafe/internal/run/service"
	"github.com/transsafe/transsafe/stream"
)

// Options are all optional.
type Options struct {
	// Data is a new or empty folder, or that of an earlier demo, which then goes on. By default, a temporary
	// folder is used and removed.
	Data string
	// Listen and KafkaListen must be on loopback. By default they are those of `serve`, or free ports.
	Listen, KafkaListen string
	// PhoneListen opens the phone app to other machines, over HTTPS. See LocalNetworkAddress.
	PhoneListen string
	Log         zerolog.Logger
	// Progress is told how far the start has come.
	Progress io.Writer
}

// Login is an account with its generated password.
type Login struct{ Name, Password string }

// Demo is a running demo. Its exported fields do not change.
type Demo struct {
	*service.Service
	// Driver is a wearer with a history, who is offered an intervention within a minute of the start.
	// Newcomer is a wearer with no wearable, who can claim SpareDevice.
	Admin, Analyzer, Driver, Newcomer Login
	// PhoneURL is the app's address at PhoneListen, if that is set.
	PhoneURL string

	producer *stream.Producer
	tasks    *errgroup.Group
	stop     context.CancelFunc
	wait     func() error
}

// Start returns once the history is stored and the crew is live. The demo runs until ctx ends or Close is called.
func Start(ctx context.Context, options Options) (*Demo, error) {
	if options.Progress == nil {
		options.Progress = io.Discard
	}
	config, err := newConfig(options)
	if err != nil {
		return nil, err
	}
	dir, err := openFolder(options.Data)
	if err != nil {
		return nil, err
	}
	config.Data = dir.path

	d := &Demo{}
	ctx, d.stop = context.WithCancel(ctx)
	d.tasks, ctx = errgroup.WithContext(ctx)
	if d.Service, err = service.Start(ctx, config, options.Log, options.Progress); err != nil {
		d.stop()
		return nil, errors.Join(err, dir.close())
	}
	d.producer = stream.NewProducer(d.Cluster)
	d.tasks.Go(func() error {
		defer d.stop()
		return d.Service.Wait()
	})
	d.wait = sync.OnceValue(func() error { return errors.Join(d.tasks.Wait(), d.producer.Close(), dir.close()) })

	if options.PhoneListen != "" {
		if err := d.openToPhones(ctx, options, dir.path); err != nil {
			return nil, errors.Join(fmt.Errorf("--phone-listen %s: %w", options.PhoneListen, err), d.Close())
		}
	}
	line := progress.New(options.Progress)
	defer line.Clear()
	if err := d.populate(ctx, dir, line); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Demo) populate(ctx context.Context, dir *folder, line *progress.Line) error {
	// The live crew starts some hours back, so that the phone app has a day to show.
	since := detection.TimeOf(time.Now().Add(-driverHours * time.Hour).Truncate(time.Minute))
	if !dir.complete {
		if err := register(ctx, d.Registry); err != nil {
			return err
		}
		if err := d.makeHistory(ctx, since-detection.Hour, line); err != nil {
			return err
		}
		if err := dir.markComplete(); err != nil {
			return err
		}
	}
	if err := d.setPasswords(ctx); err != nil {
		return err
	}
	line.Printf("Starting today's shift")
	return d.goLive(ctx, since)
}

// Wait returns once the demo has stopped and tidied up, with the reason if that was a failure.
func (d *Demo) Wait() error { return d.wait() }

// Close stops the demo, and removes its folder if that is temporary.
func (d *Demo) Close() error {
	d.stop()
	return d.wait()
}
