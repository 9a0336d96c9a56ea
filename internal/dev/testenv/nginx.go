package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// StartNginx runs nginx for one test. site is what stands in its http block, and listens on a loopback port.
func StartNginx(t testing.TB, site string, port int) {
	t.Helper()
	dir := t.TempDir()
	config, err := writeConfig(dir, "nginx.conf", map[string]any{"SITE": site})
	if err != nil {
		t.Fatal(err)
	}
	server, err := startDaemon(exec.Command("nginx", "-p", dir, "-c", config, "-e", "stderr"), filepath.Join(dir, "log"))
	if err == nil {
		t.Cleanup(func() { server.end(os.Kill) })
		err = server.awaitPort(port)
	}
	if err != nil {
		t.Fatal(err)
	}
}
