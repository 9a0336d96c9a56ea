// Command bench measures Trans.Safe: against the same job on Kafka Streams and Flink, against release 1, and under load.
// It builds the real binary, runs everything on loopback, stops by itself, and prints its figures as the tables
// of docs/performance.md. It reads CPU time and memory from /proc, so it runs on Linux.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

type commands struct {
	Binary string `type:"existingfile" placeholder:"FILE" help:"The transsafe binary to measure, instead of one built from this checkout."`

	All     allCommand     `cmd:"" default:"withargs" help:"Run several parts, and end with the ratios against the peers (the default)."`
	Release releaseCommand `cmd:"" help:"Replay the same packets through release 1, or another binary, and this one."`
	Kcat    kcatCommand    `cmd:"" help:"Produce and score packets, against producing them and reading them back with kcat."`
	Live    liveCommand    `cmd:"" help:"Hold a crew live, and show whether lag grows."`
	Latency latencyCommand `cmd:"" help:"Time the way from the reading that closes a window to the app's event."`
	Backlog backlogCommand `cmd:"" help:"Time the offers of a live crew while many others upload a backlog."`
	Scale   scaleCommand   `cmd:"" help:"Replay ten times the people, and ten times the run."`
	Idle    idleCommand    `cmd:"" help:"Measure a service whose people have gone quiet."`
	Restore restoreCommand `cmd:"" help:"Time a restart until everyone's state is back."`
	Beats   beatsCommand   `cmd:"" help:"Find the beats in ECG records, beside NeuroKit2."`
	Fetch   fetchCommand   `cmd:"" hidden:""`
}

type allCommand struct {
	Parts []string `default:"peers,release,scale,latency" enum:"peers,release,scale,latency,live,kcat,idle,restore" help:"What to measure. All but peers are also commands, with flags of their own (default: ${default})."`
	repeating
	compareFlags
}

// Run goes on after a part has failed, since the others' figures are still worth having.
func (c *allCommand) Run(ctx context.Context, l *lab, flags *commands) error {
	flags.Release.repeating, flags.Scale.repeating, flags.Latency.repeating = c.repeating, c.repeating, c.repeating
	var compared []comparison
	parts := map[string]func(context.Context, *lab) error{
		"peers": func(ctx context.Context, l *lab) (err error) {
			compared, err = c.compare(ctx, l, c.Rounds)
			return err
		},
		"release": flags.Release.Run, "scale": flags.Scale.Run, "latency": flags.Latency.Run,
		"live": flags.Live.Run, "kcat": flags.Kcat.Run, "idle": flags.Idle.Run, "restore": flags.Restore.Run,
	}
	var failed []string
	for _, name := range c.Parts {
		fmt.Fprintf(l.out, "## %s\n\n", name)
		if err := parts[name](ctx, l); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			l.say("%s failed: %v", name, err)
			failed = append(failed, name)
		}
	}
	if compared != nil {
		if err := lastLine(l.out, compared); err != nil {
			return err
		}
	}
	if failed != nil {
		return fmt.Errorf("these parts failed: %s", strings.Join(failed, ", "))
	}
	return nil
}

// lab is what all measurements share.
type lab struct {
	// root is the checkout, dir a folder that goes when the run ends, and binary the transsafe under test.
	root, dir, binary string
	// Figures go to out, progress to err.
	out, err io.Writer
}

func main() {
	embedded.RunChild()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var flags commands
	l := &lab{out: stdout, err: stderr}
	command, err := kong.Must(&flags, kong.Name("bench"), kong.Writers(stdout, stderr),
		kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(l, &flags)).Parse(args)
	if err != nil {
		return err
	}
	if command.Selected().Hidden {
		return command.Run()
	}
	if min(flags.All.Rounds, flags.Release.Rounds, flags.Scale.Rounds, flags.Latency.Rounds) < 1 {
		return errors.New("--rounds must be at least 1")
	}
	if _, err := os.Stat("/proc/self/stat"); err != nil {
		return errors.New("the benchmark needs Linux's /proc")
	}
	if l.dir, err = os.MkdirTemp("", "transsafe-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(l.dir)
	if l.root, err = output(ctx, "", "go", "list", "-m", "-f", "{{.Dir}}"); err != nil {
		return err
	}
	if l.binary = flags.Binary; l.binary == "" {
		l.binary = filepath.Join(l.dir, "transsafe")
		l.say("building transsafe")
		if _, err := output(ctx, l.root, "go", "build", "-o", l.binary, "./cmd/transsafe"); err != nil {
			return err
		}
	}
	// The first use fetches the library, which no measurement should include.
	if _, err := embedded.Library(ctx, stderr); err != nil {
		return err
	}
	fmt.Fprintf(stdout, "%s\n\n", hardware())
	return command.Run()
}

func (l *lab) say(format string, args ...any) {
	fmt.Fprintf(l.err, "%s %s\n", time.Now().Format(time.TimeOnly), fmt.Sprintf(format, args...))
}

// output runs a tool to its end in dir, and gives what it printed.
func output(ctx context.Context, dir, tool string, args ...string) (string, error) {
	var printed, complained strings.Builder
	cmd := exec.CommandContext(ctx, tool, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &printed, &complained
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", tool, err, &printed, &complained)
	}
	return strings.TrimSpace(printed.String()), nil
}

// sleep waits for d, unless ctx ends first.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
