//go:build unix

package embedded_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gofrs/flock"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

func startClickHouse(t *testing.T, dir string) *embedded.ClickHouse {
	t.Helper()
	server := must(embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: dir, Progress: os.Stderr}))(t)
	t.Cleanup(func() { check(t, server.Close()) })
	return server
}

// ask runs a statement outside any database.
func ask(dsn, statement string) (string, error) {
	response, err := http.Post(strings.TrimSuffix(dsn, "transsafe"), "text/plain", strings.NewReader(statement))
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s", response.Status, answer)
	}
	return strings.TrimSpace(string(answer)), err
}

func store(t *testing.T, dsn, text string) {
	t.Helper()
	must(ask(dsn, "CREATE DATABASE transsafe"))(t)
	must(ask(dsn, "CREATE TABLE transsafe.kept (text String) ENGINE MergeTree ORDER BY text"))(t)
	must(ask(dsn, "INSERT INTO transsafe.kept VALUES ('"+text+"')"))(t)
}

func holds(dsn, want string) error {
	if got, err := ask(dsn, "SELECT text FROM transsafe.kept"); err != nil || got != want {
		return fmt.Errorf("the table holds %q, not %q: %w", got, want, err)
	}
	return nil
}

// engineIsGone tells by the lock, since a dead process that nobody has waited for still has its id.
func engineIsGone(dir string) error {
	lock := flock.New(filepath.Join(dir, "engine.lock"))
	defer lock.Close()
	if locked, err := lock.TryLock(); !locked {
		return errors.Join(errors.New("ClickHouse still runs"), err)
	}
	return nil
}

func TestClickHouseComesBackOnItsAddressAndStopsForGood(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	server := startClickHouse(t, dir)
	dsn := server.DSN()
	store(t, dsn, "kept")
	for range 2 {
		killed := server.PID()
		check(t, syscall.Kill(killed, syscall.SIGKILL))
		testenv.Eventually(t, func() error {
			if server.PID() == killed {
				return errors.New("there is no new process")
			}
			return holds(dsn, "kept")
		})
	}
	if engineIsGone(dir) == nil {
		t.Error("a running ClickHouse does not hold its lock")
	}
	check(t, server.Close())
	check(t, engineIsGone(dir))
}

func TestClickHouseEndsWithAKilledParent(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	parent := startHost(t, "clickhouse", dir)
	dsn, _, _ := strings.Cut(parent.said, " ")
	store(t, dsn, "kept") // This also leaves a connection open.
	parent.kill()
	testenv.Eventually(t, func() error { return engineIsGone(dir) })
	check(t, holds(startClickHouse(t, dir).DSN(), "kept"))
}

func TestAHungClickHouseIsReplaced(t *testing.T) {
	t.Parallel()
	c := must(embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: t.TempDir(), HungAfter: 6 * time.Second}))(t)
	defer c.Close()
	store(t, c.DSN(), "kept")
	frozen := c.PID()
	check(t, syscall.Kill(frozen, syscall.SIGSTOP))
	testenv.Eventually(t, func() error {
		if c.PID() == frozen {
			return errors.New("the frozen child is still in place")
		}
		return holds(c.DSN(), "kept")
	})
}

func TestClickHouseOutlivesSignalsMeantForTheService(t *testing.T) {
	t.Parallel()
	dsn, pid, _ := strings.Cut(startHost(t, "clickhouse", t.TempDir()).said, " ")
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP} {
		check(t, syscall.Kill(must(strconv.Atoi(pid))(t), signal))
	}
	store(t, dsn, "kept")
	check(t, syscall.Kill(must(strconv.Atoi(pid))(t), 0))
}

func TestClickHouseWaitsForAnEarlierOneToStop(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	earlier := startClickHouse(t, dir)
	store(t, earlier.DSN(), "kept")
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if _, err := embedded.StartClickHouse(ctx, embedded.ClickHouseOptions{Dir: dir}); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("a second ClickHouse in the folder should wait, and gives %v", err)
	}
	time.AfterFunc(100*time.Millisecond, func() { _ = earlier.Close() })
	check(t, holds(startClickHouse(t, dir).DSN(), "kept"))
}

func TestClickHouseKeepsToItself(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	server, neighbour := startClickHouse(t, dir), startClickHouse(t, t.TempDir())
	store(t, server.DSN(), "kept")
	address, other := must(url.Parse(server.DSN()))(t), must(url.Parse(neighbour.DSN()))(t)
	for name, user := range map[string]*url.Userinfo{"no login": nil, "no password": url.User("transsafe"), "another's password": other.User} {
		address.User = user
		for _, statement := range []string{"SELECT text FROM transsafe.kept", "SYSTEM STOP LISTEN HTTP", "SELECT 1"} {
			if _, err := ask(address.String(), statement); err == nil {
				t.Errorf("%s: %s was carried out", name, statement)
			}
		}
	}
	if got := must(ask(server.DSN(), "SELECT value FROM system.merge_tree_settings WHERE name = 'fsync_after_insert'"))(t); got != "1" {
		t.Errorf("fsync_after_insert is %q", got)
	}

	const secret = "somebody's pseudonym"
	must(ask(server.DSN(), `SELECT count() FROM transsafe.kept WHERE text = $$`+secret+`$$`))(t)
	if _, err := ask(server.DSN(), `SELECT toInt8($$`+secret+`$$)`); err == nil {
		t.Error("a wrong query gives no error")
	}
	if logs := must(ask(server.DSN(), "SHOW TABLES FROM system LIKE '%\\_log'"))(t); logs != "" {
		t.Errorf("there are logs: %q", logs)
	}
	check(t, server.Close())
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		if mode := must(entry.Info())(t).Mode(); mode&0o077 != 0 {
			t.Errorf("%s has the mode %s", path, mode)
		}
		if strings.Contains(string(must(os.ReadFile(path))(t)), "pseudonym") {
			t.Errorf("%s holds the text of a query", path)
		}
		return nil
	}))
}

func TestALibraryThatIsNoneGivesAClearError(t *testing.T) {
	path := filepath.Join(t.TempDir(), embedded.LibraryFile)
	t.Setenv("CHDB_LIB_PATH", path)
	_, err := embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: t.TempDir()})
	wantError(t, err, "CHDB_LIB_PATH is "+path)
	check(t, os.WriteFile(path, []byte("an error page"), 0o600))
	_, err = embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: t.TempDir()})
	wantError(t, err, "load the ClickHouse library (if the file is damaged, delete it): "+path)
}
