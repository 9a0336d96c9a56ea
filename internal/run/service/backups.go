package service

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/transsafe/transsafe/internal/store/backup"
	"github.com/transsafe/transsafe/internal/store/ledger"
)

// openLedger starts to keep the erasure ledger. A registry outside the data folder has one only if a flag names it.
func (s *Service) openLedger(ctx context.Context) error {
	c := &s.config
	if c.ErasureLedger == "" && c.Registry != "" {
		return nil
	}
	inFolder := filepath.Join(c.Data, ledger.DefaultFile)
	path := cmp.Or(c.ErasureLedger, inFolder)
	// A ledger that stayed in the data folder would look whole, and lack every later erasure. So it moves.
	var moving ledger.Entries
	var err error
	if c.Registry == "" && !sameFile(path, inFolder) {
		if moving, err = ledger.Read(inFolder); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if s.ledger, err = ledger.Open(ctx, path, moving, s.Registry); err != nil || moving == nil {
		return err
	}
	return os.Remove(inFolder)
}

func sameFile(a, b string) bool {
	first, err1 := os.Stat(a)
	second, err2 := os.Stat(b)
	return err1 == nil && err2 == nil && os.SameFile(first, second)
}

// allowBackups lets `transsafe backup` work beside the service, if all stores are embedded.
func (s *Service) allowBackups() error {
	if !s.config.embedsAll() {
		return nil
	}
	end, err := backup.Allow(s.config.Data)
	if end != nil {
		s.onClose(end)
	}
	return err
}

// tendBackups starts the jobs that backups need.
func (s *Service) tendBackups(ctx context.Context) {
	if s.ledger != nil {
		update := func(ctx context.Context, _ time.Time) error { return s.ledger.Update(ctx) }
		s.background(func() { s.every(ctx, purgeInterval, "write the erasure ledger", update) })
	}
	if s.config.embedsAll() {
		sweep := func(context.Context, time.Time) error { return backup.Sweep(s.config.Data) }
		s.background(func() { s.every(ctx, tidyInterval, "remove what a backup has left", sweep) })
	}
}
