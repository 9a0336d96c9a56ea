package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/transsafe/transsafe/internal/store/ledger"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// Erasures says what a restore has done about the erasures since its backup.
type Erasures struct {
	// Repeated counts the wearers whom the ledger has erased again.
	Repeated int
	// Complete says that the ledger is the one that was kept at the time of the backup.
	Complete bool
	// Told says that the wearers are told the backup's date. If the backup holds no registry, nobody is.
	Told bool
}

// repeatErasures applies a ledger, which may be nil, to the folder that a backup of some time was unpacked in.
func repeatErasures(ctx context.Context, dir string, created time.Time, entries ledger.Entries) (e Erasures, err error) {
	if entries != nil {
		// The service goes on with it, or takes it over into the ledger that it is told to keep.
		if err := entries.Write(filepath.Join(dir, ledger.DefaultFile)); err != nil {
			return e, err
		}
	}
	path := filepath.Join(dir, registryFile)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return e, nil
	}
	r, err := registry.Open(ctx, path)
	if err != nil {
		return e, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	if e.Complete, err = entries.Continues(ctx, r); err != nil {
		return e, err
	}
	message := fmt.Sprintf("The installation was restored from a backup of %s.", created.Format(registry.BackupTime))
	if e.Told = !e.Complete; e.Told {
		message += " Its erasure ledger was not given, so data that was erased since may be back. The wearers are told."
		err = r.MarkRestored(ctx, created)
	}
	if err := cmp.Or(err, r.Log(ctx, registry.LevelWarn, message)); err != nil {
		return e, err
	}
	e.Repeated, err = entries.Apply(ctx, r)
	return e, err
}
