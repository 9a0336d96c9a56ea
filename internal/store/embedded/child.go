package embedded

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/gofrs/flock"
)

const (
	// childCommand is the first argument of the ClickHouse child. The library's path follows it.
	childCommand = "internal-clickhouse"
	// childReady is the line that the child prints once ClickHouse listens.
	childReady = "ready"
	// stopGrace is how long ClickHouse may take to stop by itself. It would wait for idle clients for seconds,
	// and loses nothing when cut short: whatever it confirmed is on disk.
	stopGrace = 300 * time.Millisecond
)

// RunChild must be the first call in main, and in the TestMain of tests that start ClickHouse. If this process
// is the ClickHouse child, RunChild runs ClickHouse and exits; otherwise it does nothing.
//
// The child lives as long as its standard input is open. Only its parent holds the other end, so it cannot be
// orphaned, not even by kill -9.
func RunChild() {
	if len(os.Args) < 3 || os.Args[1] != childCommand {
		return
	}
	if err := runChild(os.Args[2], os.Args[3:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func runChild(library string, args []string) error {
	// A service manager may signal every process of the service. The parent still has rows to write then.
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)

	// ClickHouse runs its start-up file, then reads further queries from this pipe, and stops at the pipe's end.
	queries, feed, err := os.Pipe()
	if err != nil {
		return err
	}
	defer queries.Close()
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		_ = feed.Close()
		time.Sleep(stopGrace)
		exitAtOnce()
	}()
	go func() {
		// This is more than a pipe holds, so the write ends only when ClickHouse is past its start-up file.
		if _, err := feed.Write(bytes.Repeat([]byte{'\n'}, 1<<20+1)); err == nil {
			fmt.Println(childReady)
		}
	}()

	// The child of a parent that crashed may still be stopping.
	lock := flock.New(engineLockFile)
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	// With the lock held, a status file can only be left from a crash.
	if err := os.Remove("data/status"); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return runEngine(library, append(args, "--queries-file", fmt.Sprintf("/dev/fd/%d", queries.Fd())))
}
