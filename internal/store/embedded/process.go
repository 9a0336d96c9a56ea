package embedded

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/rs/zerolog"
)

// process is one life of the ClickHouse child, as its parent sees it.
type process struct {
	cmd      *exec.Cmd
	lifeline io.Closer // The child's standard input.
	exited   chan struct{}
	// lastSaid may be read once exited is closed.
	lastSaid tail
}

// startProcess starts a child in dir and waits until it listens.
func startProcess(ctx context.Context, dir, library string, log zerolog.Logger) (*process, error) {
	binary, err := os.Executable()
	if err != nil {
		return nil, err
	}
	// ClickHouse cannot flush its folders by a relative path.
	if dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	p := &process{exited: make(chan struct{})}
	p.cmd = exec.Command(binary, childCommand, library,
		"--config-file="+RunFolder+"/server.xml", "--path="+filepath.Join(dir, "data"), "--queries-file", RunFolder+"/start.sql")
	if runtime.GOOS == "linux" {
		// This still is our own program after an upgrade has replaced or removed the file.
		p.cmd.Path = "/proc/self/exe"
	}
	p.cmd.Dir = dir
	// ClickHouse needs none of our settings, and some of them are secrets.
	p.cmd.Env = []string{"TZ=UTC", "GOMAXPROCS=1", "LD_LIBRARY_PATH=" + os.Getenv("LD_LIBRARY_PATH")}
	p.cmd.SysProcAttr = ownProcessGroup()
	p.cmd.Stderr = &p.lastSaid
	if p.lifeline, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	output, err := p.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	ready := make(chan struct{})
	go func() {
		for lines := bufio.NewScanner(output); lines.Scan(); {
			if lines.Text() == childReady {
				close(ready)
				break
			}
		}
		_, _ = io.Copy(io.Discard, output)
		_ = p.cmd.Wait()
		close(p.exited)
	}()

	reminder := time.NewTicker(10 * time.Second)
	defer reminder.Stop()
	for {
		select {
		case <-ready:
			return p, nil
		case <-p.exited:
			return nil, p.failure()
		case <-ctx.Done():
			p.stop()
			return nil, ctx.Err()
		case <-reminder.C:
			log.Warn().Str("folder", dir).Msg("the embedded ClickHouse is still loading its tables, or waiting for an earlier one to stop")
		}
	}
}

// stop asks the child to end, insists if it does not, and waits for it.
func (p *process) stop() {
	_ = p.lifeline.Close()
	select {
	case <-p.exited:
	case <-time.After(stopGrace + time.Second):
		_ = p.cmd.Process.Kill()
		<-p.exited
	}
}

// failure says why a child that has exited did so.
func (p *process) failure() error {
	said := strings.TrimSpace(string(p.lastSaid))
	if said == "" {
		return fmt.Errorf("ClickHouse ended (%s)", p.cmd.ProcessState)
	}
	return fmt.Errorf("ClickHouse ended (%s): %s", p.cmd.ProcessState, said)
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(b []byte) (int, error) {
	const keep = 4096
	*t = append(*t, b...)
	if extra := len(*t) - keep; extra > 0 {
		*t = append((*t)[:0], (*t)[extra:]...)
	}
	return len(b), nil
}
