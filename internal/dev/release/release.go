// Package release builds release 1 from the git history, for whatever is compared with it. Its tests hold today's
// program to the two promises: what was written against release 1 keeps working, and what it stored opens whole.
package release

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// Commit is release 1.
const Commit = "6439015da88465547014edba06f4ef4a55bf1ba1"

// ErrNoHistory says that the checkout lacks release 1 and could not fetch it.
var ErrNoHistory = errors.New("release 1 is not in this checkout's git history, and could not be fetched from origin; use a full clone")

// Build compiles release 1 in the bin folder of the checkout at root, and returns its source folder and its program.
// It takes the caller's build flags, so that the dependencies are not compiled again. Several processes may call it at once.
func Build(ctx context.Context, root string) (source, program string, err error) {
	if source, err = filepath.Abs(filepath.Join(root, "bin", "release-1")); err != nil {
		return "", "", err
	}
	if err := os.MkdirAll(filepath.Dir(source), 0o755); err != nil {
		return "", "", err
	}
	lock := flock.New(source + ".lock")
	if err := lock.Lock(); err != nil {
		return "", "", err
	}
	defer lock.Close()
	if _, err := os.Stat(source); err != nil {
		if err := unpack(ctx, root, Commit, source); err != nil {
			return "", "", err
		}
	}
	program = filepath.Join(source, "transsafe")
	// Go would stamp it with the commit of the checkout around it.
	build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-o", program, "./cmd/transsafe")
	build.Dir = source
	if output, err := build.CombinedOutput(); err != nil {
		return "", "", fmt.Errorf("build release 1: %w\n%s", err, output)
	}
	return source, program, nil
}

// archive returns a commit's files as a zip. A shallow clone fetches the commit first.
func archive(ctx context.Context, root, commit string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	git := func(args ...string) ([]byte, error) {
		// Without --git-dir, a checkout that was unpacked inside another repository would fetch into that one.
		cmd := exec.CommandContext(ctx, "git", append([]string{"-C", root, "--git-dir=.git"}, args...)...)
		cmd.Env = append(os.Environ(), "GIT_TERMINAL_PROMPT=0")
		output, err := cmd.Output()
		if exit, ok := errors.AsType[*exec.ExitError](err); ok {
			err = fmt.Errorf("git %s: %s", args[0], bytes.Join(bytes.Fields(exit.Stderr), []byte(" ")))
		}
		return output, err
	}
	if _, err := git("cat-file", "-e", commit); err != nil {
		if _, err := git("fetch", "--quiet", "--no-tags", "origin", commit); err != nil {
			return nil, fmt.Errorf("%w (%w)", ErrNoHistory, err)
		}
	}
	return git("archive", "--format=zip", "-0", commit)
}

// unpack makes the folder appear whole or not at all.
func unpack(ctx context.Context, root, commit, dir string) error {
	zipped, err := archive(ctx, root, commit)
	if err != nil {
		return err
	}
	files, err := zip.NewReader(bytes.NewReader(zipped), int64(len(zipped)))
	if err != nil {
		return err
	}
	// The dot hides half a module from "go list ./...".
	partial, err := os.MkdirTemp(filepath.Dir(dir), ".release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(partial)
	if err := os.CopyFS(partial, files); err != nil {
		return err
	}
	return os.Rename(partial, dir)
}
