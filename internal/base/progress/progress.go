// Package progress tells the user how far long work has come, and stays silent about short work.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

// Line is a status line. On a terminal it is rewritten in place; in a log it appears every few seconds. It is
// safe for concurrent use.
type Line struct {
	mu       sync.Mutex
	out      io.Writer
	terminal bool
	next     time.Time
	shown    bool
}

// New gives a line that first appears after a second.
func New(out io.Writer) *Line {
	return &Line{out: out, terminal: IsTerminal(out), next: time.Now().Add(time.Second)}
}

// IsTerminal reports whether a person watches out as it is written.
func IsTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Printf shows a status, unless the last one is still fresh.
func (l *Line) Printf(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	switch {
	case now.Before(l.next):
	case l.terminal:
		fmt.Fprintf(l.out, "\r%s\x1b[K", fmt.Sprintf(format, args...))
		l.next, l.shown = now.Add(200*time.Millisecond), true
	default:
		fmt.Fprintln(l.out, fmt.Sprintf(format, args...))
		l.next = now.Add(5 * time.Second)
	}
}

// Share gives a function that shows a task with its percentage.
func (l *Line) Share(task string) func(done, total int64) {
	return func(done, total int64) { l.Printf("%s: %d %%", task, int(100*float64(done)/float64(max(total, 1)))) }
}

// Clear removes the status from a terminal, before other output.
func (l *Line) Clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.shown {
		fmt.Fprint(l.out, "\r\x1b[K")
		l.shown = false
	}
}
