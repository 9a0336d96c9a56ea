package release

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/dev/testenv/shared"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// version is a built transsafe. The tests use it only from outside.
type version struct{ source, program string }

var first struct {
	sync.Once
	version
	err error
}

// versions returns release 1 and today's program. Without the history the test is skipped, except in CI.
func versions(t *testing.T) (released, today version) {
	t.Helper()
	root := shared.Root(t)
	first.Do(func() { first.source, first.program, first.err = Build(context.WithoutCancel(t.Context()), root) })
	if errors.Is(first.err, ErrNoHistory) && os.Getenv("CI") == "" {
		t.Skip(first.err)
	}
	must(t, first.err)
	return first.version, version{source: root, program: running.Binary(t)}
}

// run returns the standard output of a command that must succeed.
func (v version) run(t *testing.T, args ...string) string {
	t.Helper()
	return output(t, exec.CommandContext(t.Context(), v.program, args...))
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var messages bytes.Buffer
	cmd.Stderr = &messages
	printed, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(cmd.Args, " "), err, &messages)
	}
	return string(printed)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(content)
}

// tempFile returns the path of a new file with this content.
func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

func TestACheckoutWithoutTheHistorySaysSoAndLeavesNoSource(t *testing.T) {
	root := t.TempDir()
	if _, _, err := Build(t.Context(), root); !errors.Is(err, ErrNoHistory) {
		t.Fatalf("got %v", err)
	}
	if _, err := os.Stat(filepath.Join(root, "bin", "release-1")); err == nil {
		t.Fatal("a source folder was left, which the next call would trust")
	}
}

func TestAShallowCloneFetchesTheCommit(t *testing.T) {
	origin, clone := filepath.Dir(tempFile(t, "kept", "the first text")), t.TempDir()
	git := func(args ...string) string {
		settings := []string{"-C", origin, "-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"}
		return strings.TrimSpace(output(t, exec.CommandContext(t.Context(), "git", append(settings, args...)...)))
	}
	git("init")
	git("add", "kept")
	git("commit", "-m", "Add a file")
	commit := git("rev-parse", "HEAD")
	git("rm", "kept")
	git("commit", "-m", "Remove it")
	git("clone", "--depth=1", "file://"+origin, clone)
	must(t, unpack(t.Context(), clone, commit, filepath.Join(clone, "source")))
	if got := readFile(t, clone, "source", "kept"); got != "the first text" {
		t.Fatalf("got %q", got)
	}
}
