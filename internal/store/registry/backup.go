package registry

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"

	"modernc.org/sqlite"
)

// Copy writes an SQLite registry, which other processes may be using, to a new file. The copy is of the moment in
// which still is called. Writers wait for that call, and not for the copying.
func Copy(ctx context.Context, from, to string, still func() error) error {
	source, err1 := sqliteAddress(from)
	target, err2 := sqliteAddress(to)
	db, err3 := sql.Open("sqlite", source+"?mode=rw&_pragma=busy_timeout(30000)")
	if err := cmp.Or(err1, err2, err3); err != nil {
		return err
	}
	defer db.Close()
	reader, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	defer reader.Close()
	if err := withoutWriters(ctx, db, func() error {
		_, err := reader.ExecContext(ctx, query("holdSnapshot"))
		return cmp.Or(err, still())
	}); err != nil {
		return err
	}
	return reader.Raw(func(conn any) error {
		backup, err := conn.(interface {
			NewBackup(string) (*sqlite.Backup, error)
		}).NewBackup(target + "?_pragma=journal_mode(OFF)&_pragma=synchronous(OFF)")
		if err != nil {
			return err
		}
		const pagesPerStep = 2048
		for more := true; more && err == nil; err = cmp.Or(err, ctx.Err()) {
			more, err = backup.Step(pagesPerStep)
		}
		return errors.Join(err, backup.Finish())
	})
}

func withoutWriters(ctx context.Context, db *sql.DB, f func() error) error {
	writer, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	defer writer.Close()
	if _, err := writer.ExecContext(ctx, query("stopWriters")); err != nil {
		return err
	}
	failure := f()
	_, err = writer.ExecContext(context.WithoutCancel(ctx), query("endTransaction"))
	return cmp.Or(failure, err)
}

// BackupTime is the layout in which people are told a backup's time, which is in UTC.
const BackupTime = "2 January 2006, 15:04 UTC"

// MarkRestored notes for every wearer that their data has just been restored from a backup of some time.
func (r *Registry) MarkRestored(ctx context.Context, backup time.Time) error {
	return r.Exec(ctx, query("markRestored"), r.now(), backup)
}

// LedgerID returns the id of the erasure ledger that is kept, or "" if there has been none.
func (r *Registry) LedgerID(ctx context.Context) (string, error) {
	ids, err := Select(ctx, r, Column[string], query("ledgerID"))
	return cmp.Or(ids...), err
}

// SetLedgerID notes which ledger takes the erasures from now on.
func (r *Registry) SetLedgerID(ctx context.Context, id string) error {
	return r.Exec(ctx, query("setLedgerID"), id)
}
