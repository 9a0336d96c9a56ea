package demo

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// marker is the file that tells a demo's folder from an installation's. It is empty until the history is stored.
const marker = "DEMO"

// folder is where the demo keeps its stores.
type folder struct {
	path string
	// complete says that it holds the whole history.
	temporary, complete bool
}

func openFolder(path string) (*folder, error) {
	if path == "" {
		path, err := os.MkdirTemp("", "transsafe-demo-")
		return &folder{path: path, temporary: true}, err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("--data: %w", err)
	}
	if info, err := os.Stat(filepath.Join(path, marker)); err == nil {
		if info.Size() == 0 {
			return nil, fmt.Errorf("--data: %s holds a demo that has not finished its start; remove it, or name another folder", path)
		}
		return &folder{path: path, complete: true}, nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fmt.Errorf("--data: %w", err)
	}
	if len(entries) > 0 {
		return nil, fmt.Errorf("--data: %s is neither empty nor a demo's folder, and simulated data must not mix with real data", path)
	}
	// Of two demos that start at once, one gets the folder.
	file, err := os.OpenFile(filepath.Join(path, marker), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return nil, fmt.Errorf("--data: %w", err)
	}
	return &folder{path: path}, file.Close()
}

func (f *folder) markComplete() error {
	err := os.WriteFile(filepath.Join(f.path, marker), []byte("All data in this folder is simulated.\n"), 0o600)
	f.complete = err == nil
	return err
}

// close removes a temporary folder, and empties one whose start failed, so that it can be used again.
func (f *folder) close() error {
	if f.temporary {
		return os.RemoveAll(f.path)
	}
	if f.complete {
		return nil
	}
	entries, err := os.ReadDir(f.path)
	for _, entry := range entries {
		err = errors.Join(err, os.RemoveAll(filepath.Join(f.path, entry.Name())))
	}
	return err
}
