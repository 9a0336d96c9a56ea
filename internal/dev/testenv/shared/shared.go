// Package shared finds the public recordings that tests read. They are not part of the repository.
package shared

import (
	"os"
	"path/filepath"
	"testing"
)

// Path gives the path of a file in the recordings folder, which is TRANSSAFE_TEST_DATA or else ../shared/data
// beside the checkout. Without that folder the test is skipped, except in CI, where it fails.
func Path(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("TRANSSAFE_TEST_DATA")
	if dir == "" {
		dir = filepath.Join(Root(t), "..", "shared", "data")
	}
	if _, err := os.Stat(dir); err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("CI needs the public recordings: %v", err)
		}
		t.Skipf("the public recordings are not at %s; set TRANSSAFE_TEST_DATA to their folder", dir)
	}
	return filepath.Join(dir, filepath.FromSlash(name))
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
