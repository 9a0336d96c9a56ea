//go:build unix

package embedded

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// standInNPM puts an npm on the path that gives a small package and counts its calls in the file it names.
func standInNPM(t *testing.T) (_ release, calls string) {
	var tarball bytes.Buffer
	zipped := gzip.NewWriter(&tarball)
	archive := tar.NewWriter(zipped)
	err := archive.WriteHeader(&tar.Header{Name: "package/" + LibraryFile, Size: 7})
	_, writeErr := archive.Write([]byte("library"))
	dir := t.TempDir()
	script := fmt.Sprintf("#!/bin/sh\necho \"$@\" >> '%[1]s/calls'\ncp '%[1]s/package.tgz' .\n", dir)
	if err := errors.Join(err, writeErr, archive.Close(), zipped.Close(),
		os.WriteFile(filepath.Join(dir, "package.tgz"), tarball.Bytes(), 0o600),
		os.WriteFile(filepath.Join(dir, "npm"), []byte(script), 0o700)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	sum := sha512.Sum512(tarball.Bytes())
	return release{name: "stand-in", sha512: base64.StdEncoding.EncodeToString(sum[:])}, filepath.Join(dir, "calls")
}

func TestTheLibraryIsFetchedOnceHoweverManyWantIt(t *testing.T) {
	release, calls := standInNPM(t)
	path := filepath.Join(t.TempDir(), LibraryFile)
	var fetchers sync.WaitGroup
	for range 4 {
		fetchers.Go(func() {
			err := release.fetch(t.Context(), path, io.Discard)
			if got, _ := os.ReadFile(path); err != nil || string(got) != "library" {
				t.Errorf("the library is %q: %v", got, err)
			}
		})
	}
	fetchers.Wait()
	if got, _ := os.ReadFile(calls); bytes.Count(got, []byte("stand-in@"+libraryVersion)) != 1 {
		t.Errorf("npm was called with %q", got)
	}
}

func TestADownloadWithAnotherChecksumIsThrownAway(t *testing.T) {
	release, _ := standInNPM(t)
	release.sha512 = releases["linux/amd64"].sha512
	dir := t.TempDir()
	if err := release.fetch(t.Context(), filepath.Join(dir, LibraryFile), io.Discard); err == nil || !strings.Contains(err.Error(), "wrong checksum") {
		t.Errorf("the error is %v", err)
	}
	if left, _ := os.ReadDir(dir); len(left) != 1 || left[0].Name() != "fetch.lock" {
		t.Errorf("the cache holds %v", left)
	}
}

func TestWithoutTheLibraryTheErrorSaysWhatToDo(t *testing.T) {
	for _, name := range []string{"PATH", "HOME", "XDG_CACHE_HOME"} {
		t.Setenv(name, t.TempDir())
	}
	t.Setenv("CHDB_LIB_PATH", "")
	for platform, want := range map[string]string{
		"linux/amd64":   "npm is not installed",
		"darwin/arm64":  "out of the npm package @chdb/lib-darwin-arm64@",
		"windows/amd64": "does not run on windows/amd64",
	} {
		_, err := findLibrary(t.Context(), platform, io.Discard)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "--clickhouse") {
			t.Errorf("%s: the error should say %q and name --clickhouse, and is %v", platform, want, err)
		}
	}
}
