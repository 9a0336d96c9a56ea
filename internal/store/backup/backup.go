// Package backup owns the archive of an embedded data folder: writing one, and restoring a folder from one.
//
// An archive is an ordinary .tar.gz whose first file is a manifest. The rest is a data folder as a crash
// could have left it, whether or not the service was running.
package backup

import (
	"archive/tar"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/transsafe/transsafe/internal/base/buildinfo"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

const (
	manifestFile = "transsafe-backup.json"
	format       = 1
)

// Manifest describes an archive.
type Manifest struct {
	Format  int       `json:"format"`
	Version string    `json:"version"` // Of the program that wrote it.
	Created time.Time `json:"created"`
	Entries int       `json:"entries"`
	Bytes   int64     `json:"bytes"` // In all files, unpacked.
}

// Progress is told how many of the files' bytes are done.
type Progress func(done, total int64)

// Write writes an archive of the data folder dir to w. A service that has called Allow may go on running.
func Write(ctx context.Context, dir string, w io.Writer, progress Progress) (Manifest, error) {
	if _, err := os.Stat(filepath.Join(dir, embedded.LockFile)); errors.Is(err, fs.ErrNotExist) {
		return Manifest{}, fmt.Errorf("%s is not a Trans.Safe data folder: name the one that serve uses with --data", dir)
	}
	manifest := Manifest{Format: format, Version: buildinfo.String(), Created: time.Now().UTC().Truncate(time.Second)}
	entries, release, err := listAll(ctx, dir)
	if err != nil {
		return Manifest{}, err
	}
	defer release()
	manifest.Entries = len(entries)
	for _, e := range entries {
		manifest.Bytes += e.Size
	}
	return manifest, pack(w, manifest, entries, &copier{ctx: ctx, total: manifest.Bytes, progress: progress})
}

func pack(w io.Writer, manifest Manifest, entries []entry, copier *copier) error {
	// Speed counts for more than size, because the service shares the processor, or is stopped.
	zipped, err := gzip.NewWriterLevel(w, gzip.BestSpeed)
	if err != nil {
		return err
	}
	archive := tar.NewWriter(zipped)
	text, err := json.Marshal(manifest)
	if err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: manifestFile, Size: int64(len(text)), Mode: 0o600, ModTime: manifest.Created}); err != nil {
		return err
	}
	if _, err := archive.Write(text); err != nil {
		return err
	}
	for _, e := range entries {
		if err := archive.WriteHeader(e.Header); err != nil {
			return err
		}
		if e.Typeflag != tar.TypeReg {
			continue
		}
		if err := packFile(archive, e, copier); err != nil {
			return fmt.Errorf("copy %s: %w", e.Name, err)
		}
	}
	return errors.Join(archive.Close(), zipped.Close())
}

func packFile(archive io.Writer, e entry, copier *copier) (err error) {
	if e.file == nil {
		if e.file, err = os.Open(e.source); err != nil {
			return err
		}
		defer e.file.Close()
	}
	return copier.copy(archive, e.file, e.Size)
}

// copier copies files in steps, so that it can show progress and be interrupted.
type copier struct {
	ctx         context.Context
	done, total int64
	progress    Progress
}

func (c *copier) copy(to io.Writer, from io.Reader, size int64) error {
	for size > 0 {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		n, err := io.CopyN(to, from, min(size, 8<<20))
		if err != nil {
			return err
		}
		size, c.done = size-n, c.done+n
		c.progress(c.done, c.total)
	}
	return nil
}
