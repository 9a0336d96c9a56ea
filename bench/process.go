package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// patience bounds every wait for a process under test.
const patience = 10 * time.Minute

// pid is a running process, as /proc shows it. What cannot be read counts as 0.
type pid int

// cpu gives the user and system time of all threads so far, without the children's.
func (p pid) cpu() time.Duration {
	_, spent := readStat(fmt.Sprintf("/proc/%d/stat", p))
	return spent
}

// work is cpu less the part that a JVM's just-in-time compilers took, which a long run would not repeat.
func (p pid) work() time.Duration {
	total := p.cpu()
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", p))
	for _, thread := range threads {
		if name, spent := readStat(thread); strings.Contains(name, "CompilerThre") {
			total -= spent
		}
	}
	return total
}

func readStat(path string) (name string, spent time.Duration) {
	data, _ := os.ReadFile(path)
	return parseStat(string(data))
}

func parseStat(stat string) (name string, spent time.Duration) {
	const tick = 10 * time.Millisecond // Fixed by Linux's interface, whatever its timer does.
	open, shut := strings.IndexByte(stat, '('), strings.LastIndexByte(stat, ')')
	fields := strings.Fields(stat[shut+1:])
	if open < 0 || len(fields) < 13 {
		return "", 0
	}
	user, _ := strconv.Atoi(fields[11])
	system, _ := strconv.Atoi(fields[12])
	return stat[open+1 : shut], time.Duration(user+system) * tick
}

// memory gives the resident bytes, and peakMemory the most that there have been.
func (p pid) memory() int64     { return procBytes(fmt.Sprintf("/proc/%d/status", p), "VmRSS") }
func (p pid) peakMemory() int64 { return procBytes(fmt.Sprintf("/proc/%d/status", p), "VmHWM") }

// child gives the process's only child, which for the service is the embedded ClickHouse.
func (p pid) child() (pid, error) {
	statuses, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, status := range statuses {
		if procField(status, "PPid") == strconv.Itoa(int(p)) {
			child, err := strconv.Atoi(procField(status, "Pid"))
			return pid(child), err
		}
	}
	return 0, fmt.Errorf("process %d has no child", p)
}

func procField(path, name string) string {
	data, _ := os.ReadFile(path)
	for line := range strings.Lines(string(data)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func procBytes(path, name string) int64 {
	kilobytes, _ := strconv.ParseInt(strings.TrimSuffix(procField(path, name), " kB"), 10, 64)
	return kilobytes << 10
}

func hardware() string {
	return fmt.Sprintf("Hardware: %d cores of %s, %.0f GiB; %s/%s, %s.", runtime.NumCPU(), procField("/proc/cpuinfo", "model name"),
		float64(procBytes("/proc/meminfo", "MemTotal"))/(1<<30), runtime.GOOS, runtime.GOARCH, runtime.Version())
}

// process is a child under test. It ends with its context at the latest.
type process struct {
	pid
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

func (l *lab) start(ctx context.Context, stdin io.Reader, stdout io.Writer, tool string, args ...string) (*process, error) {
	log, err := os.CreateTemp(l.dir, "log-")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	p := &process{cmd: exec.CommandContext(ctx, tool, args...), log: log.Name(), exited: make(chan struct{})}
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = stdin, stdout, log
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	p.pid = pid(p.cmd.Process.Pid)
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // ProcessState has the outcome.
	}()
	return p, nil
}

// await calls done at an interval until it gives true or an error. It fails if the process ends first.
func (p *process) await(ctx context.Context, interval time.Duration, what string, done func() (bool, error)) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		ok, err := done()
		if ok && err == nil {
			return nil
		}
		if err == nil {
			select {
			case <-time.After(interval):
				continue
			case <-ctx.Done():
				err = ctx.Err()
			case <-p.exited:
				err = fmt.Errorf("it ended with %s", p.cmd.ProcessState)
			}
		}
		return fmt.Errorf("waiting for %s to %s: %w\n%s", filepath.Base(p.cmd.Path), what, err, p.lastWords())
	}
}

func (p *process) lastWords() []byte {
	said, _ := os.ReadFile(p.log)
	return said[max(0, len(said)-4000):]
}

// stop asks the process to end, and gives its CPU time and peak memory with that clean stop included.
func (p *process) stop() (cpu time.Duration, peak int64, err error) {
	// The exit status has a peak too, but Linux lets it start from the parent's.
	peak = p.peakMemory()
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	defer time.AfterFunc(time.Minute, p.kill).Stop()
	for {
		select {
		case <-time.After(5 * time.Millisecond):
			peak = max(peak, p.peakMemory())
		case <-p.exited:
			state := p.cmd.ProcessState
			if !state.Success() {
				err = fmt.Errorf("%s stopped with %s\n%s", filepath.Base(p.cmd.Path), state, p.lastWords())
			}
			return state.UserTime() + state.SystemTime(), peak, err
		}
	}
}

// kill ends the process at once, if it still runs.
func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	<-p.exited
}

// tally is the output of a process that prints a growing count of readings, one a line, and "ended" after a job.
// Other lines, such as a JVM's own, are passed over.
type tally struct {
	readings atomic.Int64
	ended    atomic.Bool
	partial  string
}

func (t *tally) reset() {
	t.readings.Store(0)
	t.ended.Store(false)
}

func (t *tally) Write(printed []byte) (int, error) {
	lines := strings.Split(t.partial+string(printed), "\n")
	for _, line := range lines[:len(lines)-1] {
		if count, err := strconv.ParseInt(line, 10, 64); err == nil {
			t.readings.Store(count)
		} else if line == "ended" {
			t.ended.Store(true)
		}
	}
	t.partial = lines[len(lines)-1]
	return len(printed), nil
}
