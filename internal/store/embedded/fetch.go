package embedded

import (
	"archive/tar"
	"bytes"
	"context"
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/klauspost/compress/gzip"
)

// fetch puts the library at path, whole or not at all. Of several processes one fetches and the others wait for it.
func (r release) fetch(ctx context.Context, path string, progress io.Writer) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(dir, "fetch.lock"))
	defer lock.Close()
	if locked, err := lock.TryLock(); err != nil {
		return err
	} else if !locked {
		fmt.Fprintln(progress, "Waiting for another process that is fetching the ClickHouse library")
		if _, err := lock.TryLockContext(ctx, 100*time.Millisecond); err != nil {
			return err
		}
	}
	if isFile(path) {
		return nil
	}
	npm, err := exec.LookPath("npm")
	if err != nil {
		return errors.New("npm is not installed")
	}

	// The name is fixed, so that what an interrupted fetch left behind goes now.
	work := filepath.Join(dir, "fetching")
	if err := errors.Join(os.RemoveAll(work), os.Mkdir(work, 0o755)); err != nil {
		return err
	}
	defer os.RemoveAll(work)

	fmt.Fprintf(progress, "Fetching the ClickHouse library, once, into %s (180 MB; 570 MB unpacked)\n", dir)
	var tarball string
	if err := reporting(progress, "downloading", func() (err error) {
		tarball, err = r.download(ctx, npm, work)
		return err
	}); err != nil {
		return err
	}
	unpacked := filepath.Join(work, LibraryFile)
	if err := reporting(progress, "checking and unpacking", func() error {
		if err := r.verify(tarball); err != nil {
			return err
		}
		return unpackLibrary(tarball, unpacked)
	}); err != nil {
		return err
	}
	return os.Rename(unpacked, path)
}

// reporting runs a long step, and says every few seconds that it is still running.
func reporting(progress io.Writer, doing string, step func() error) error {
	fmt.Fprintf(progress, "  %s\n", doing)
	done := make(chan error, 1)
	go func() { done <- step() }()
	began := time.Now()
	ticker := time.NewTicker(5 * time.Second)
	defer ticker.Stop()
	for {
		select {
		case err := <-done:
			return err
		case <-ticker.C:
			fmt.Fprintf(progress, "  still %s (%s)\n", doing, time.Since(began).Round(time.Second))
		}
	}
}

// download has npm fetch the package, because npm knows the user's registry, proxy and credentials.
func (r release) download(ctx context.Context, npm, dir string) (tarball string, err error) {
	cmd := exec.CommandContext(ctx, npm, "pack", "--loglevel=error", "--ignore-scripts", r.spec())
	cmd.Dir = dir
	cmd.WaitDelay = time.Second
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("npm pack %s: %w: %s", r.spec(), errors.Join(ctx.Err(), err), bytes.TrimSpace(output))
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return "", err
	}
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".tgz" {
			return filepath.Join(dir, entry.Name()), nil
		}
	}
	return "", fmt.Errorf("npm pack %s wrote no package", r.spec())
}

func (r release) verify(tarball string) error {
	f, err := os.Open(tarball)
	if err != nil {
		return err
	}
	defer f.Close()
	hash := sha512.New()
	if _, err := io.Copy(hash, f); err != nil {
		return err
	}
	if got := base64.StdEncoding.EncodeToString(hash.Sum(nil)); got != r.sha512 {
		return fmt.Errorf("the download of %s has the wrong checksum: its SHA-512 is %s, not %s", r.spec(), got, r.sha512)
	}
	return nil
}

func unpackLibrary(tarball, path string) error {
	f, err := os.Open(tarball)
	if err != nil {
		return err
	}
	defer f.Close()
	unzipped, err := gzip.NewReader(f)
	if err != nil {
		return err
	}
	archive := tar.NewReader(unzipped)
	for {
		header, err := archive.Next()
		if err != nil {
			return fmt.Errorf("find %s in the package: %w", LibraryFile, err)
		}
		if header.Name != "package/"+LibraryFile {
			continue
		}
		out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err != nil {
			return err
		}
		_, err = io.Copy(out, archive)
		return errors.Join(err, out.Sync(), out.Close())
	}
}
