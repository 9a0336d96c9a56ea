package testenv

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"
)

//go:embed config
var configs embed.FS

// writeConfig copies a file of the folder config to dir with a value for each $NAME, and returns its path.
func writeConfig(dir, name string, values map[string]any) (string, error) {
	text, err := configs.ReadFile("config/" + name)
	filled, path := os.Expand(string(text), func(name string) string { return fmt.Sprint(values[name]) }), filepath.Join(dir, name)
	return path, cmp.Or(err, os.MkdirAll(dir, 0o700), os.WriteFile(path, []byte(filled), 0o644))
}

// daemon is a server process that a test started.
type daemon struct {
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

// startDaemon starts cmd with its output appended to the file log. On Linux it dies with the test binary.
func startDaemon(cmd *exec.Cmd, log string) (*daemon, error) {
	output, err := os.OpenFile(log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer output.Close()
	cmd.Stdout, cmd.Stderr = output, output
	dieWithParent(cmd)
	d := &daemon{cmd: cmd, log: log, exited: make(chan struct{})}
	started := make(chan error)
	go func() {
		// To Linux, the parent is the thread. This one must last as long as the process it starts.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(d.exited)
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait()
		}
	}()
	if err := <-started; errors.Is(err, exec.ErrNotFound) {
		return nil, fmt.Errorf(`%w; "make test-all" installs it in .tools/bin`, err)
	} else if err != nil {
		return nil, err
	}
	return d, nil
}

// await waits until ready gives no error, or else tells what the server said last.
func (d *daemon) await(ready func() error) error {
	err := poll(d.exited, ready)
	if err == nil {
		return nil
	}
	said, _ := os.ReadFile(d.log)
	return fmt.Errorf("%s did not get ready: %w\n%s", d.cmd.Path, err, said[max(0, len(said)-4000):])
}

// awaitPort waits until a loopback port takes connections.
func (d *daemon) awaitPort(port int) error {
	return d.await(func() error {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", port))
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

// end sends a signal and waits for the exit. It does nothing to a daemon that is nil or gone.
func (d *daemon) end(signal os.Signal) {
	if d == nil {
		return
	}
	_ = d.cmd.Process.Signal(signal)
	select {
	case <-d.exited:
	case <-time.After(patience):
		_ = d.cmd.Process.Kill()
		<-d.exited
	}
}
