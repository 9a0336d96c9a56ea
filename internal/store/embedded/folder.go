package embedded

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// LockFile is the name of the file by which a folder is locked. It holds no data.
const LockFile = "transsafe.lock"

// ErrFolderInUse is the cause of a LockFolder error when another process, or another caller, has the folder.
var ErrFolderInUse = errors.New("in use by another transsafe process")

// LockFolder creates the data folder if need be, for its owner only, and takes it for this process.
// The system releases the lock when the process ends, however it ends.
func LockFolder(dir string) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the data folder: %w", err)
	}
	lock := flock.New(filepath.Join(dir, LockFile))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("lock the data folder %s: %w", dir, err)
	}
	if !locked {
		return nil, fmt.Errorf("the data folder %s is %w: stop that one, or choose another folder with --data", dir, ErrFolderInUse)
	}
	return func() { _ = lock.Unlock() }, nil
}
