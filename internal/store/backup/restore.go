package backup

import (
	"archive/tar"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/klauspost/compress/gzip"

	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/internal/store/ledger"
)

// stagingFolder takes the files until the whole archive has proved sound. It is inside the data folder, which
// may be a volume of its own.
const stagingFolder = ".restoring"

// Restored is the result of a restore.
type Restored struct {
	Manifest
	Erasures Erasures
}

// Restore fills the data folder dir, which must be new or empty, from the archive in r, and repeats the erasures of a
// ledger, which may be nil. After an error the folder holds nothing of the archive.
func Restore(ctx context.Context, dir string, r io.Reader, erasures ledger.Entries, progress Progress) (result Restored, err error) {
	notABackup := errors.New(`this is not a file that "transsafe backup" wrote`)
	unzipped, err := gzip.NewReader(r)
	if err != nil {
		return result, fmt.Errorf("%w (%w)", notABackup, err)
	}
	archive := tar.NewReader(unzipped)
	var manifest Manifest
	if header, err := archive.Next(); err != nil || header.Name != manifestFile ||
		json.NewDecoder(io.LimitReader(archive, 64<<10)).Decode(&manifest) != nil {
		return result, notABackup
	}
	if manifest.Format != format {
		return result, fmt.Errorf("the backup has format %d, and this release reads format %d: restore it with release %q", manifest.Format, format, manifest.Version)
	}

	// Looking first keeps our lock file out of a folder that is not ours; looking again closes the gap.
	if err := checkEmpty(dir); err != nil {
		return result, err
	}
	unlock, err := embedded.LockFolder(dir)
	if err != nil {
		return result, err
	}
	defer unlock()
	if err := checkEmpty(dir); err != nil {
		return result, err
	}
	staging := filepath.Join(dir, stagingFolder)
	if err := errors.Join(os.RemoveAll(staging), os.Mkdir(staging, 0o700)); err != nil {
		return result, err
	}
	defer os.RemoveAll(staging)
	if err := unpack(archive, staging, manifest, &copier{ctx: ctx, total: manifest.Bytes, progress: progress}); err != nil {
		return result, err
	}
	// The checksum comes after the last file and its padding.
	if _, err := io.Copy(io.Discard, io.LimitReader(unzipped, 1<<20)); err != nil {
		return result, damaged(err)
	}
	result.Manifest = manifest
	if result.Erasures, err = repeatErasures(ctx, staging, manifest.Created, erasures); err != nil {
		return result, err
	}
	entries, err := os.ReadDir(staging)
	for _, entry := range entries {
		err = errors.Join(err, os.Rename(filepath.Join(staging, entry.Name()), filepath.Join(dir, entry.Name())))
	}
	return result, err
}

func damaged(cause error) error { return fmt.Errorf("the backup is damaged or cut short: %w", cause) }

func checkEmpty(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	for _, entry := range entries {
		if name := entry.Name(); name != embedded.LockFile && name != stagingFolder && name != mountFolder {
			return fmt.Errorf("%s is not empty (it holds %s): move it aside, or name a new folder with --data", dir, name)
		}
	}
	return nil
}

// unpack takes exactly the entries and bytes that the manifest announces.
func unpack(archive *tar.Reader, dir string, manifest Manifest, copier *copier) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	for entries := 0; ; entries++ {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF) && entries == manifest.Entries && copier.done == manifest.Bytes:
			return nil
		case err != nil:
			return damaged(err)
		case entries >= manifest.Entries || header.Size > manifest.Bytes-copier.done:
			return damaged(errors.New("it holds more than its manifest says"))
		case !filepath.IsLocal(header.Name) || header.Typeflag == tar.TypeSymlink && !staysInside(header):
			return damaged(fmt.Errorf("%q leads out of the data folder", header.Name))
		case header.Typeflag == tar.TypeDir:
			err = root.Mkdir(header.Name, 0o700)
		case header.Typeflag == tar.TypeSymlink:
			err = root.Symlink(header.Linkname, header.Name)
		case header.Typeflag == tar.TypeReg:
			err = unpackFile(root, header, archiveReader{archive}, copier)
		default:
			return damaged(fmt.Errorf("%q is no file, folder or link", header.Name))
		}
		if err != nil {
			return fmt.Errorf("restore %q: %w", header.Name, err)
		}
	}
}

func unpackFile(root *os.Root, header *tar.Header, content io.Reader, copier *copier) error {
	f, err := root.OpenFile(header.Name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(copier.copy(f, content, header.Size), f.Sync(), f.Close(), root.Chtimes(header.Name, header.ModTime, header.ModTime))
}

// archiveReader tells a fault of the archive from one of the disk that it is copied to.
type archiveReader struct{ io.Reader }

func (r archiveReader) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}
