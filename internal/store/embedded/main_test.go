//go:build unix

package embedded_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 4 && os.Args[1] == "host" {
		if err := runHost(os.Args[2], os.Args[3]); err != nil {
			fmt.Println(err)
			os.Exit(1)
		}
		return
	}
	testenv.Main(m)
}

// runHost runs one embedded server in a process of its own and prints its address. Each line of input is a
// new limit on the size of files, in bytes.
func runHost(server, dir string) error {
	if _, err := embedded.LockFolder(dir); err != nil {
		return err
	}
	if server == "broker" {
		broker, err := embedded.StartBroker(embedded.BrokerOptions{Dir: dir, Listen: "127.0.0.1:0"})
		if err != nil {
			return err
		}
		fmt.Println(broker.Addr())
	} else {
		clickHouse, err := embedded.StartClickHouse(context.Background(), embedded.ClickHouseOptions{Dir: dir})
		if err != nil {
			return err
		}
		fmt.Println(clickHouse.DSN(), clickHouse.PID())
	}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var limit syscall.Rlimit
		if err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit); err != nil {
			return err
		}
		limit.Cur, _ = strconv.ParseUint(lines.Text(), 10, 64)
		fmt.Println(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	}
	return nil
}

// host is a process that runs runHost.
type host struct {
	cmd    *exec.Cmd
	input  io.Writer
	output *bufio.Reader
	said   string // Its first line.
}

func startHost(t *testing.T, server, dir string) *host {
	t.Helper()
	h := &host{cmd: exec.Command(os.Args[0], "host", server, dir)}
	h.input = must(h.cmd.StdinPipe())(t)
	h.output = bufio.NewReader(must(h.cmd.StdoutPipe())(t))
	check(t, h.cmd.Start())
	t.Cleanup(h.kill)
	h.said = strings.TrimSpace(must(h.output.ReadString('\n'))(t))
	return h
}

func (h *host) kill() {
	_ = h.cmd.Process.Kill()
	_ = h.cmd.Wait()
}

func (h *host) limitFiles(t *testing.T, size int) {
	t.Helper()
	fmt.Fprintln(h.input, size)
	if said := must(h.output.ReadString('\n'))(t); said != "<nil>\n" {
		t.Fatal(said)
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("the error should say %q, and is: %v", text, err)
	}
}

func TestAFolderInUseIsRefusedUntilItsProcessDies(t *testing.T) {
	dir := t.TempDir()
	first := startHost(t, "broker", dir)
	_, err := embedded.LockFolder(dir)
	wantError(t, err, dir+" is in use by another transsafe process")
	first.kill()
	must(embedded.LockFolder(dir))(t)()
}
