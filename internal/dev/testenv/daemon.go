package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"time"
)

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
	if err := <-started; err != nil {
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
