package embedded

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/rs/zerolog"
)

// ClickHouseOptions say where and how the embedded ClickHouse runs.
type ClickHouseOptions struct {
	// Dir holds the tables and the configuration. It is created if need be.
	Dir string
	Log zerolog.Logger
	// Progress, if set, is told about the one-time download of the library.
	Progress io.Writer
	// Native also opens the native protocol. It is for tests only: a wrong password on that port aborts ClickHouse.
	Native bool
	// Unsynced confirms inserts before they are on disk. It is for data that need not survive a power cut.
	Unsynced bool
	// HungAfter is how long the child may answer nothing before it is replaced. The default is a minute.
	HungAfter time.Duration
}

// ClickHouse is a ClickHouse server in a child process, on loopback. If the child dies or hangs, it is started again
// on the same address. Its methods are safe for concurrent use.
type ClickHouse struct {
	options ClickHouseOptions
	library string
	config  engineConfig
	child   atomic.Pointer[process]
	stop    context.CancelFunc
	stopped chan struct{}
}

// StartClickHouse returns once ClickHouse answers. The context bounds the start only; Close stops the server.
// The program must call RunChild first thing.
func StartClickHouse(ctx context.Context, options ClickHouseOptions) (*ClickHouse, error) {
	library, err := Library(ctx, options.Progress)
	if err != nil {
		return nil, err
	}
	c := &ClickHouse{options: options, library: library, stopped: make(chan struct{})}
	c.config = engineConfig{Sync: !options.Unsynced, password: rand.Text()}
	for attempt := 1; ; attempt++ {
		err := c.choosePorts()
		if err == nil {
			err = c.launch(ctx)
		}
		if err == nil {
			break
		}
		// Another program can take a port between our choosing it and ClickHouse's opening it.
		if attempt == 3 || !strings.Contains(err.Error(), "Address already in use") {
			return nil, fmt.Errorf("start the embedded ClickHouse in %s: %w", options.Dir, err)
		}
	}
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	go c.supervise(ctx)
	return c, nil
}

func (c *ClickHouse) choosePorts() (err error) {
	if c.config.HTTPPort, err = FreePort(); err == nil && c.options.Native {
		c.config.NativePort, err = FreePort()
	}
	if err != nil {
		return err
	}
	return c.config.write(filepath.Join(c.options.Dir, RunFolder))
}

func (c *ClickHouse) launch(ctx context.Context) error {
	child, err := startProcess(ctx, c.options.Dir, c.library, c.options.Log)
	if err == nil {
		c.child.Store(child)
	}
	return err
}

// supervise keeps a child running until ctx ends.
func (c *ClickHouse) supervise(ctx context.Context) {
	defer close(c.stopped)
	const firstPause, longestPause = 50 * time.Millisecond, 5 * time.Second
	pause := firstPause
	for {
		child, began := c.child.Load(), time.Now()
		if c.watch(ctx, child); ctx.Err() != nil {
			child.stop()
			return
		}
		// What it said is left out: the report of a crash quotes the query, and that may name a person.
		c.options.Log.Error().Stringer("exit", child.cmd.ProcessState).Msg("the embedded ClickHouse died; starting it again")
		if time.Since(began) > longestPause {
			pause = firstPause
		}
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(pause):
			}
			pause = min(2*pause, longestPause)
			err := c.launch(ctx)
			if err == nil {
				c.options.Log.Info().Msg("the embedded ClickHouse is running again")
				break
			}
			if ctx.Err() == nil {
				c.options.Log.Error().Err(err).Msg("the embedded ClickHouse did not start; trying again")
			}
		}
	}
}

// watch returns when the child has exited or ctx has ended, and kills a child that hangs. It counts the probes that
// fail and not the time, so that a machine that was suspended kills nothing.
func (c *ClickHouse) watch(ctx context.Context, child *process) {
	const probes = 6
	hungAfter := cmp.Or(c.options.HungAfter, time.Minute)
	ticks := time.NewTicker(hungAfter / probes)
	defer ticks.Stop()
	for failed := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-child.exited:
			return
		case <-ticks.C:
		}
		if failed++; c.answers(ctx, hungAfter/probes) {
			failed = 0
		} else if failed == probes && ctx.Err() == nil {
			c.options.Log.Error().Msgf("the embedded ClickHouse has answered nothing for %s; replacing it", hungAfter)
			_ = child.cmd.Process.Kill()
		}
	}
}

// answers takes any answer to a query for a sign of life, even a refusal for too much work.
func (c *ClickHouse) answers(ctx context.Context, patience time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, fmt.Sprintf("http://127.0.0.1:%d/?query=SELECT+1", c.config.HTTPPort), nil)
	if err != nil {
		return false
	}
	request.SetBasicAuth("transsafe", c.config.password)
	answer, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err == nil {
		_ = answer.Body.Close()
	}
	return err == nil
}

// DSN gives the address, with the password, of the database "transsafe" over HTTP. The database is not created here.
func (c *ClickHouse) DSN() string { return c.config.dsn("http", c.config.HTTPPort) }

// NativeDSN is DSN for the native protocol, which answers only with the option Native.
func (c *ClickHouse) NativeDSN() string { return c.config.dsn("clickhouse", c.config.NativePort) }

// PID gives the process id of the latest child.
func (c *ClickHouse) PID() int { return c.child.Load().cmd.Process.Pid }

// Close stops ClickHouse and waits until it is gone. It may be called more than once.
func (c *ClickHouse) Close() error {
	c.stop()
	<-c.stopped
	return nil
}

// AwaitClickHouseExit waits until no ClickHouse works in dir. After its parent was killed, one may for a moment.
func AwaitClickHouseExit(ctx context.Context, dir string) error {
	lock := flock.New(filepath.Join(dir, engineLockFile))
	defer lock.Close()
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil && !errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("wait for the ClickHouse in %s to stop: %w", dir, err)
	}
	return nil
}
