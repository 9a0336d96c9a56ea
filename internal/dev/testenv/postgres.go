package testenv

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

// Postgres is a PostgreSQL server from the machine's own installation, on loopback.
type Postgres struct {
	programs, dir string
	port          int
	server        *daemon
}

var sharedPostgres = shared("postgres", func(string) (*Postgres, error) {
	p := &Postgres{}
	afterAll(p.remove)
	return p, p.create()
})

// PostgresDatabase is Registry on PostgreSQL, with no pooler, in every pass. One server runs for all tests of the binary.
func PostgresDatabase(t testing.TB) string {
	t.Helper()
	return sharedPostgres(t).Database(t)
}

// StartPostgres starts a server for one test, which may stop and start it.
func StartPostgres(t testing.TB) *Postgres {
	t.Helper()
	p := &Postgres{}
	t.Cleanup(p.remove)
	if err := p.create(); err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *Postgres) create() (err error) {
	// Debian keeps the server's programs off the path.
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if onPath, err := exec.LookPath("initdb"); err == nil {
		found = append(found, onPath)
	}
	if len(found) == 0 {
		return errors.New(`PostgreSQL is not installed; "make test-all" installs it`)
	}
	p.programs = filepath.Dir(found[len(found)-1])
	if p.port, err = embedded.FreePort(); err != nil {
		return err
	}
	// The server's user cannot enter the folders of tests.
	if p.dir, err = os.MkdirTemp("", "transsafe-postgres-"); err != nil {
		return err
	}
	initdb, err := p.command("initdb", "--username=transsafe", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
	if err != nil {
		return err
	}
	if output, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, output)
	}
	return p.start()
}

func (p *Postgres) command(program string, args ...string) (*exec.Cmd, error) {
	cmd := exec.Command(filepath.Join(p.programs, program), append([]string{"-D", "data"}, args...)...)
	cmd.Dir = p.dir
	return cmd, dropRoot(cmd)
}

func (p *Postgres) start() error {
	cmd, err := p.command("postgres", "-h", "127.0.0.1", "-p", strconv.Itoa(p.port), "-k", "",
		"-c", "fsync=off", "-c", "shared_buffers=32MB", "-c", "max_connections=300", "-c", "autovacuum=off")
	if err != nil {
		return err
	}
	if p.server, err = startDaemon(cmd, filepath.Join(p.dir, "log")); err != nil {
		return err
	}
	return p.server.await(func() error { return p.exec("SELECT 1") })
}

func (p *Postgres) dsn(database string) string {
	return fmt.Sprintf("postgres://transsafe@127.0.0.1:%d/%s?sslmode=disable", p.port, database)
}

func (p *Postgres) exec(statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	conn, err := pgconn.Connect(ctx, p.dsn("postgres"))
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return conn.Exec(ctx, statement).Close()
}

// Database creates an empty database and gives its DSN.
func (p *Postgres) Database(t testing.TB) string {
	t.Helper()
	name := freshName()
	if err := p.exec("CREATE DATABASE " + name); err != nil {
		t.Fatal(err)
	}
	return p.dsn(name)
}

// Stop drops all connections and stops the server without a checkpoint, as a crash does.
func (p *Postgres) Stop() { p.server.end(syscall.SIGQUIT) }

// Start starts a stopped server on the same address, and waits until it answers.
func (p *Postgres) Start(t testing.TB) {
	t.Helper()
	if err := p.start(); err != nil {
		t.Fatal(err)
	}
}

func (p *Postgres) remove() {
	p.Stop()
	_ = os.RemoveAll(p.dir)
}
