package running

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"syscall"
	"testing"

	"github.com/gofrs/flock"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

var built struct {
	sync.Once
	path string
	err  error
}

// Binary builds the transsafe command into the checkout's bin folder, where packages share it, and gives its path.
func Binary(t testing.TB) string {
	t.Helper()
	root := shared.Root(t)
	built.Do(func() {
		built.path = filepath.Join(root, "bin", "transsafe-under-test")
		if built.err = os.MkdirAll(filepath.Dir(built.path), 0o755); built.err != nil {
			return
		}
		lock := flock.New(built.path + ".lock")
		if built.err = lock.Lock(); built.err != nil {
			return
		}
		defer lock.Close()
		// Go caches a test's result until a file that it looked at changes, and no test imports the command.
		if _, built.err = os.ReadDir(filepath.Join(root, "cmd", "transsafe")); built.err != nil {
			return
		}
		build := exec.Command("go", "build", "-o", built.path, "./cmd/transsafe")
		build.Dir = root
		if output, err := build.CombinedOutput(); err != nil {
			built.err = fmt.Errorf("%w\n%s", err, output)
		}
	})
	if built.err != nil {
		t.Fatalf("build transsafe: %v", built.err)
	}
	return built.path
}

// Process is `transsafe serve` as a process of its own, which can be killed.
type Process struct {
	// URL is set by Ready. So is Broker, if the embedded one runs.
	URL, Broker string
	// Log holds its standard output and error.
	Log *Log

	t      testing.TB
	cmd    *exec.Cmd
	exited chan struct{}
	err    error
}

// Serve starts `transsafe serve` on free ports, with this package's secrets. It is killed after the test.
func Serve(t testing.TB, args ...string) *Process {
	t.Helper()
	return ServeProgram(t, Binary(t), args...)
}

// ServeProgram is Serve with another build of transsafe.
func ServeProgram(t testing.TB, program string, args ...string) *Process {
	t.Helper()
	cmd := exec.Command(program, append([]string{"serve"}, args...)...)
	cmd.Env = append(os.Environ(), "TRANSSAFE_LISTEN=127.0.0.1:0", "TRANSSAFE_KAFKA_LISTEN=127.0.0.1:0",
		"TRANSSAFE_ADMIN_PASSWORD="+AdminPassword, "TRANSSAFE_SCRAPE_TOKEN="+ScrapeToken)
	return Launch(t, cmd)
}

// Launch is Serve for a command that the caller has set up.
func Launch(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, cmd: cmd, Log: newLog(t), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = p.Log, p.Log
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		p.err = p.cmd.Wait()
	}()
	t.Cleanup(p.Kill)
	return p
}

var banner = regexp.MustCompile(`Trans.Safe is ready at (\S+)\n(?:Kafka for gateways: (\S+)\n)?`)

// Ready waits until the process says that it is ready.
func (p *Process) Ready() *Process {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if found := banner.FindStringSubmatch(p.Log.String()); found != nil {
			p.URL, p.Broker = found[1], found[2]
			return nil
		}
		select {
		case <-p.exited:
			p.t.Fatalf("serve ended before it was ready: %v", p.err)
		default:
		}
		return errors.New("serve is not ready")
	})
	return p
}

// PID gives the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Wait waits until the process ends, and gives its failure.
func (p *Process) Wait() error {
	<-p.exited
	return p.err
}

// Kill is kill -9, and waits for the end.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.exited
}

// Stop sends SIGTERM, and waits for the end.
func (p *Process) Stop() error {
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}
