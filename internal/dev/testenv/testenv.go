// Package testenv gives tests real servers. By default those are the embedded ones; with TRANSSAFE_TEST_SERVERS=1
// the same calls give Apache Kafka, a ClickHouse 25.8 server over its native protocol, and PostgreSQL behind PgBouncer.
package testenv

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/transsafe/transsafe/internal/store/embedded"
)

// binary holds what the tests of one test binary share.
var binary struct {
	dir      string
	names    atomic.Int64
	mu       sync.Mutex
	cleanups []func()
}

// Main runs a package's tests, stops the servers that they shared, and exits. Call it from TestMain.
func Main(m *testing.M) {
	os.Exit(Run(m))
}

// Run is Main without the exit, for a TestMain that has more to do.
func Run(m interface{ Run() int }) int {
	embedded.RunChild()
	dir, err := os.MkdirTemp("", "transsafe-test-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(dir)
	binary.dir = dir
	code := m.Run()
	for _, cleanup := range slices.Backward(binary.cleanups) {
		cleanup()
	}
	return code
}

// Servers reports whether this is the pass of the tests that runs on servers and not on the embedded parts.
func Servers() bool { return os.Getenv("TRANSSAFE_TEST_SERVERS") == "1" }

// afterAll has Main call cleanup after the last test.
func afterAll(cleanup func()) {
	binary.mu.Lock()
	defer binary.mu.Unlock()
	binary.cleanups = append(binary.cleanups, cleanup)
}

// shared gives a function that starts a server on its first call, and gives that server on every call.
func shared[T any](name string, start func(dir string) (T, error)) func(testing.TB) T {
	once := sync.OnceValues(func() (T, error) { return start(filepath.Join(binary.dir, name)) })
	return func(t testing.TB) T {
		t.Helper()
		if binary.dir == "" {
			t.Fatal("this package needs: func TestMain(m *testing.M) { testenv.Main(m) }")
		}
		server, err := once()
		if err != nil {
			t.Fatal(err)
		}
		return server
	}
}

// freshName gives a name for a database or a topic that no other test of this binary has.
func freshName() string { return fmt.Sprintf("test%d", binary.names.Add(1)) }
