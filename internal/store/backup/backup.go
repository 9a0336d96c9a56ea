// Package backup owns the archive of an embedded data folder: writing one, and restoring a folder from one.
//
// An archive is an ordinary .tar.gz whose first file is a manifest. The folder's three stores refer to each
// other's positions, so they are copied together while nothing writes to them.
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
	"path"
	"path/filepath"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/transsafe/transsafe/internal/base/buildinfo"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

const (
	manifestFile = "transsafe-backup.json"
	format       = 1
	// clickHouseFolder is where serve keeps the embedded ClickHouse within the data folder.
	clickHouseFolder = "clickhouse"
	// mountFolder is the file system's own, where the data folder is a whole volume.
	mountFolder = "lost+found"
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

// Write writes an archive of the data folder dir to w. It refuses a folder that a service is using.
func Write(ctx context.Context, dir string, w io.Writer, progress Progress) (Manifest, error) {
	if _, err := os.Stat(filepath.Join(dir, embedded.LockFile)); errors.Is(err, fs.ErrNotExist) {
		return Manifest{}, fmt.Errorf("%s is not a Trans.Safe data folder: name the one that serve uses with --data", dir)
	}
	unlock, err := lock(dir)
	if err != nil {
		return Manifest{}, err
	}
	defer unlock()
	if err := embedded.AwaitClickHouseExit(ctx, filepath.Join(dir, clickHouseFolder)); err != nil {
		return Manifest{}, err
	}
	headers, err := list(dir)
	if err != nil {
		return Manifest{}, fmt.Errorf("read %s: %w", dir, err)
	}
	manifest := Manifest{Format: format, Version: buildinfo.String(), Created: time.Now().UTC().Truncate(time.Second), Entries: len(headers)}
	for _, header := range headers {
		manifest.Bytes += header.Size
	}
	return manifest, pack(w, dir, manifest, headers, &copier{ctx: ctx, total: manifest.Bytes, progress: progress})
}

func lock(dir string) (unlock func(), err error) {
	unlock, err = embedded.LockFolder(dir)
	if errors.Is(err, embedded.ErrFolderInUse) {
		err = fmt.Errorf("the data folder %s is %w: stop the service first", dir, embedded.ErrFolderInUse)
	}
	return unlock, err
}

// list gives the headers of all that belongs in an archive.
func list(dir string) ([]*tar.Header, error) {
	var headers []*tar.Header
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case name == "." || name == embedded.LockFile:
			return nil
		case entry.IsDir() && (name == mountFolder || name == stagingFolder || name == path.Join(clickHouseFolder, embedded.RunFolder)):
			return fs.SkipDir
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		// The broker's retention goes by the times of its files.
		header := &tar.Header{Name: name, ModTime: info.ModTime(), Mode: 0o700}
		switch info.Mode().Type() {
		case fs.ModeDir:
			header.Typeflag = tar.TypeDir
		case fs.ModeSymlink:
			header.Typeflag = tar.TypeSymlink
			if header.Linkname, err = os.Readlink(filepath.Join(dir, name)); err != nil {
				return err
			}
			if !staysInside(header) {
				return fmt.Errorf("%s links to %s, which a backup would leave out: mount that place there instead", name, header.Linkname)
			}
		case 0:
			header.Typeflag, header.Size, header.Mode = tar.TypeReg, info.Size(), 0o600
		default:
			return nil // A socket or a pipe holds no data.
		}
		headers = append(headers, header)
		return nil
	})
	return headers, err
}

// staysInside reports whether a link points at a place in the data folder, wherever that folder is.
func staysInside(link *tar.Header) bool {
	return !path.IsAbs(link.Linkname) && filepath.IsLocal(path.Join(path.Dir(link.Name), link.Linkname))
}

func pack(w io.Writer, dir string, manifest Manifest, headers []*tar.Header, copier *copier) error {
	// The service is stopped meanwhile, so speed counts for more than size.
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
	for _, header := range headers {
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		f, err := os.Open(filepath.Join(dir, header.Name))
		if err != nil {
			return err
		}
		if err := errors.Join(copier.copy(archive, f, header.Size), f.Close()); err != nil {
			return fmt.Errorf("copy %s: %w", header.Name, err)
		}
	}
	return errors.Join(archive.Close(), zipped.Close())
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
