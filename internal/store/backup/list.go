package backup

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/internal/store/ledger"
)

// Where serve keeps the embedded stores within the data folder.
const (
	clickHouseFolder = "clickhouse"
	kafkaFolder      = "kafka"
	registryFile     = "registry.db"
)

// mountFolder is the file system's own, where the data folder is a whole volume.
const mountFolder = "lost+found"

// leftOut reports whether a name belongs in no archive. A ledger would come back without the erasures that count.
func leftOut(name string) bool {
	return strings.HasPrefix(name, ledger.DefaultFile) || slices.Contains([]string{
		embedded.LockFile, mountFolder, stagingFolder, workFolder, frozenFolder, clickHouseFolder + "/" + embedded.RunFolder,
	}, name)
}

// entry is a file, folder or link of an archive. A file's content comes from file, or else from the path source.
type entry struct {
	*tar.Header
	source string
	file   *os.File
}

// listAll lists a data folder, whose entries keep their content until release.
func listAll(ctx context.Context, dir string) (entries []entry, release func(), err error) {
	unlock, err := embedded.LockFolder(dir)
	if errors.Is(err, embedded.ErrFolderInUse) {
		return listRunning(ctx, dir)
	} else if err != nil {
		return nil, nil, err
	}
	if err = embedded.AwaitClickHouseExit(ctx, filepath.Join(dir, clickHouseFolder)); err == nil {
		entries, err = list(dir, ".", nil)
	}
	if err != nil {
		unlock()
	}
	return entries, unlock, err
}

// list returns a folder of the data folder dir and all that is in it, but for what skip picks. skip may be nil.
func list(dir, folder string, skip func(name string) bool) ([]entry, error) {
	var entries []entry
	err := fs.WalkDir(os.DirFS(dir), folder, func(name string, found fs.DirEntry, err error) error {
		if err == nil && name != "." {
			if !leftOut(name) && (skip == nil || !skip(name)) {
				entries, err = appendEntry(entries, dir, name, found)
			} else if found.IsDir() {
				return fs.SkipDir
			}
		}
		// Retention deletes segments at any time, and tables without rows freeze nothing.
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", dir, err)
	}
	return entries, nil
}

func appendEntry(entries []entry, dir, name string, found fs.DirEntry) ([]entry, error) {
	info, err := found.Info()
	if err != nil {
		return entries, err
	}
	e := entry{Header: &tar.Header{Name: name, ModTime: info.ModTime(), Mode: 0o700}, source: filepath.Join(dir, name)}
	switch info.Mode().Type() {
	case fs.ModeDir:
		e.Typeflag = tar.TypeDir
	case fs.ModeSymlink:
		e.Typeflag = tar.TypeSymlink
		if e.Linkname, err = os.Readlink(e.source); err != nil {
			return entries, err
		}
		if !staysInside(e.Header) {
			return entries, fmt.Errorf("%s links to %s, which a backup would leave out: mount that place there instead", name, e.Linkname)
		}
	case 0:
		e.Header = fileHeader(name, info)
	default:
		return entries, nil // A socket or a pipe holds no data.
	}
	return append(entries, e), nil
}

// fileHeader keeps the time, by which the broker's retention goes.
func fileHeader(name string, info fs.FileInfo) *tar.Header {
	return &tar.Header{Typeflag: tar.TypeReg, Name: name, Size: info.Size(), ModTime: info.ModTime(), Mode: 0o600}
}

// staysInside reports whether a link points at a place in the data folder, wherever that folder is.
func staysInside(link *tar.Header) bool {
	return !path.IsAbs(link.Linkname) && filepath.IsLocal(path.Join(path.Dir(link.Name), link.Linkname))
}
