package testenv

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

var pgBouncer struct {
	sync.Once
	port int
	err  error
}

// PooledDatabase is PostgresDatabase behind PgBouncer in transaction mode.
func PooledDatabase(t testing.TB) string {
	t.Helper()
	p := sharedPostgres(t)
	if pgBouncer.Do(func() { pgBouncer.port, pgBouncer.err = p.startPgBouncer() }); pgBouncer.err != nil {
		t.Fatal(pgBouncer.err)
	}
	return strings.Replace(p.Database(t), fmt.Sprint(":", p.port), fmt.Sprint(":", pgBouncer.port), 1)
}

func (p *Postgres) startPgBouncer() (int, error) {
	port, err1 := embedded.FreePort()
	config, err2 := writeConfig(p.dir, "pgbouncer.ini", map[string]any{"POSTGRES": p.port, "PORT": port})
	// It refuses to run as root, and another user may have no way to where it is installed.
	installed, err3 := exec.LookPath("pgbouncer")
	program, err4 := os.ReadFile(installed)
	cmd := exec.Command(filepath.Join(p.dir, "pgbouncer"), config)
	cmd.Dir = p.dir
	if err := cmp.Or(err1, err2, err3, err4, os.WriteFile(cmd.Path, program, 0o755), dropRoot(cmd)); err != nil {
		return 0, fmt.Errorf(`PgBouncer, which "make test-all" installs in .tools/bin: %w`, err)
	}
	server, err := startDaemon(cmd, filepath.Join(p.dir, "pgbouncer.log"))
	if err != nil {
		return 0, err
	}
	afterAll(func() { server.end(os.Kill) })
	return port, server.awaitPort(port)
}
