// Package shared finds the public recordings that tests read. They are not part of the repository.
package shared

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Path gives the path of a file in the recordings folder, which is TRANSSAFE_TEST_DATA or else ../shared/data
// beside the checkout. Without that file the test is skipped, except in CI, where it fails.
func Path(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("TRANSSAFE_TEST_DATA")
	if dir == "" {
		dir = filepath.Join(Root(t), "..", "shared", "data")
	}
	path := filepath.Join(dir, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("CI needs the public recordings: %v", err)
		}
		set, _, _ := strings.Cut(name, "/")
		t.Skipf("recordings are missing from %s; see docs/testing.md", filepath.Join(dir, set))
	}
	return path
}

// Root gives the folder of the checkout that the test runs in.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			t.Fatal("no go.mod above the working folder")
		}
		dir = parent
	}
}
