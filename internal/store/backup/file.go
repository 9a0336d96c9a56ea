package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// WriteFile is Write to a new file that only its owner can read. The file gets its name once it is whole and on disk.
func WriteFile(ctx context.Context, dir, name string, progress Progress) (Manifest, error) {
	if _, err := os.Lstat(name); err == nil {
		return Manifest{}, fmt.Errorf("%s exists already: name a new file", name)
	}
	if inside(filepath.Dir(name), dir) {
		return Manifest{}, fmt.Errorf("%s is inside the data folder: name a file outside it", name)
	}
	f, err := os.CreateTemp(filepath.Dir(name), filepath.Base(name)+".*.partial")
	if err != nil {
		return Manifest{}, err
	}
	defer os.Remove(f.Name())
	buffered := bufio.NewWriterSize(f, 1<<20)
	manifest, err := Write(ctx, dir, buffered, progress)
	if err == nil {
		err = errors.Join(buffered.Flush(), f.Sync())
	}
	if err := errors.Join(err, f.Close()); err != nil {
		return manifest, err
	}
	return manifest, os.Rename(f.Name(), name)
}

// inside reports whether folder is dir or lies in it, by whatever names.
func inside(folder, dir string) bool {
	target, err := os.Stat(dir)
	if err != nil {
		return false
	}
	if folder, err = filepath.Abs(folder); err == nil {
		folder, err = filepath.EvalSymlinks(folder)
	}
	for last := ""; err == nil && folder != last; last, folder = folder, filepath.Dir(folder) {
		if info, err := os.Stat(folder); err == nil && os.SameFile(info, target) {
			return true
		}
	}
	return false
}
