// Package ledger owns the erasure ledger: a file, kept apart from the backups, by which a restore repeats the
// erasures that came after its backup.
//
// It holds a hash of each erased pseudonym, and neither names nor times. A pseudonym is random and was given up at
// the erasure, so only a backup from before can tell whose it was.
package ledger

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"github.com/transsafe/transsafe/internal/store/registry"
)

// DefaultFile is the ledger's name in the data folder.
const DefaultFile = "erasures.ledger"

// Apply erases each wearer whose pseudonym is in the ledger, and counts them.
func (e Entries) Apply(ctx context.Context, r *registry.Registry) (erased int, err error) {
	users, err := r.Users(ctx)
	for i := 0; err == nil && i < len(users); i++ {
		if !e.has(erasureLine(users[i].Pseudonym)) {
			continue
		}
		if err = r.Erase(ctx, users[i].ID); err == nil {
			erased++
		}
	}
	if err == nil && erased > 0 {
		err = r.Log(ctx, registry.LevelInfo, fmt.Sprintf("Erasures repeated from the ledger: %d.", erased))
	}
	return erased, err
}

// Continues reports whether this is the ledger that a registry was last kept with. Only that one is known to have
// all erasures since.
func (e Entries) Continues(ctx context.Context, r *registry.Registry) (bool, error) {
	id, err := r.LedgerID(ctx)
	return e.has(idPrefix + id), err
}

// Ledger keeps a file up to date with a registry's erasures. It is safe for concurrent use, also by several processes.
type Ledger struct {
	path     string
	registry *registry.Registry
	written  atomic.Pointer[Entries]
}

// Open reads or creates the ledger at path, adds earlier to it, and applies it to the registry, which may have been
// restored by other means than package backup.
func Open(ctx context.Context, path string, earlier Entries, r *registry.Registry) (*Ledger, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	l := &Ledger{path: path, registry: r}
	if err := l.add(ctx, earlier); err != nil {
		return nil, err
	}
	_, err := l.written.Load().Apply(ctx, r)
	return l, err
}

// Holds reports whether a pseudonym's erasure is in the file.
func (l *Ledger) Holds(pseudonym string) bool { return l.written.Load().has(erasureLine(pseudonym)) }

// Update writes the erasures that the file lacks. The registry knows one only until its purge job is finished.
func (l *Ledger) Update(ctx context.Context) error {
	pseudonyms, err := l.registry.Erased(ctx)
	missing := Entries{}
	for _, pseudonym := range pseudonyms {
		if !l.Holds(pseudonym) {
			missing[erasureLine(pseudonym)] = struct{}{}
		}
	}
	if err != nil || len(missing) == 0 {
		return err
	}
	return l.add(ctx, missing)
}

func (l *Ledger) add(ctx context.Context, more Entries) error {
	turn := flock.New(l.path + ".lock")
	defer turn.Close()
	if _, err := turn.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return fmt.Errorf("lock the erasure ledger: %w", err)
	}
	entries, err := Read(l.path)
	if errors.Is(err, fs.ErrNotExist) {
		entries = Entries{}
	} else if err != nil {
		return err
	}
	stored := len(entries)
	maps.Copy(entries, more)
	// This mends a file that was lost, or replaced by an older copy, while the service ran.
	if written := l.written.Load(); written != nil {
		maps.Copy(entries, *written)
	}
	continues, err := entries.Continues(ctx, l.registry)
	if err != nil {
		return err
	}
	id := rand.Text()
	if !continues {
		entries[idPrefix+id] = struct{}{}
	}
	if len(entries) > stored {
		if err := entries.Write(l.path); err != nil {
			return fmt.Errorf("write the erasure ledger: %w", err)
		}
	}
	if !continues {
		if err := l.registry.SetLedgerID(ctx, id); err != nil {
			return err
		}
	}
	l.written.Store(&entries)
	return nil
}
