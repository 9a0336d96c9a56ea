package testenv

import (
	"path/filepath"
	"testing"
)

// Registry gives the DSN of an empty SQL database that no other test uses.
func Registry(t testing.TB) string {
	t.Helper()
	if Servers() {
		return PooledDatabase(t)
	}
	return filepath.Join(t.TempDir(), "registry.db")
}
