// Package registry owns the SQL database: users and their tokens, gateways, devices and who holds them, rulesets,
// the outbox to the detector, purge jobs and the system log. The same SQL runs on SQLite and on PostgreSQL.
//
// It keeps the rules that its own rows can decide, and reports a broken one as a problem.Error. It does not know
// who is asking: roles and the audit trail belong to package admin.
package registry

import (
	"cmp"
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // Registers the driver.

	"github.com/transsafe/transsafe/internal/base/password"
)

//go:embed migrations/*.sql
var migrationFiles embed.FS

//go:embed queries/*.sql
var queryFiles embed.FS

var query = LoadQueries(queryFiles, "queries/*.sql")

// Registry is an open registry. It is safe for concurrent use, also by several processes.
type Registry struct {
	// With SQLite, writer is a single connection, so that writers queue here and not in a busy loop.
	reader, writer *sql.DB
	postgres       bool
	now            func() time.Time
	// prepared holds the reader's *sql.Stmt by its text. Closing the reader ends them.
	prepared sync.Map
}

// IsPostgres reports whether dsn names a PostgreSQL server, and not a file.
func IsPostgres(dsn string) bool {
	return strings.HasPrefix(dsn, "postgres://") || strings.HasPrefix(dsn, "postgresql://")
}

// Open connects to a postgres:// address, or opens or creates an SQLite file, and brings the schema up to date.
func Open(ctx context.Context, dsn string) (*Registry, error) {
	r := &Registry{postgres: IsPostgres(dsn), now: time.Now}
	open := r.openSQLite
	if r.postgres {
		open = r.openPostgres
	}
	if err := open(ctx, dsn); err != nil {
		_ = r.Close()
		return nil, fmt.Errorf("open the registry: %w", err)
	}
	return r, nil
}

func (r *Registry) openPostgres(ctx context.Context, dsn string) error {
	config, err := pgx.ParseConfig(dsn)
	if err != nil {
		return err
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 3 * time.Second
	}
	// Behind PgBouncer in transaction mode nothing outlasts a transaction, so statements are not prepared by name.
	if !strings.Contains(dsn, "default_query_exec_mode=") {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	r.reader, r.writer = pool(stdlib.OpenDB(*config), 8), pool(stdlib.OpenDB(*config), 2)
	return r.migratePostgres(ctx)
}

// migratePostgres takes its turn with a lock that a transaction holds. A process that waits holds no connection, which
// a pooler might need for the one that migrates.
func (r *Registry) migratePostgres(ctx context.Context) error {
	for {
		var locked int64
		err := r.View(ctx, func(turn context.Context) (err error) {
			if locked, err = r.Number(turn, query("lockMigrations")); locked == 0 {
				return err
			}
			return r.migrate(ctx, goose.DialectPostgres)
		})
		if err != nil || locked != 0 {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
}

func (r *Registry) openSQLite(ctx context.Context, path string) error {
	if scheme, _, ok := strings.Cut(path, "://"); ok || path == "" {
		return fmt.Errorf("it must be a file's path or a postgres:// address, not %q", scheme)
	}
	address, err := sqliteAddress(path)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	// goose has no lock for SQLite, and the switch to WAL does not wait for other processes either.
	turn := flock.New(path + ".lock")
	if _, err := turn.TryLockContext(ctx, 20*time.Millisecond); err != nil {
		return err
	}
	defer turn.Close()
	// SQLite would let everyone read a file that it creates. An existing file is left unopened, since closing it
	// would drop the locks that other connections of this process hold on it.
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		file.Close()
	}
	address += "?_pragma=busy_timeout(5000)"
	writer, err := sql.Open("sqlite", address+"&_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)"+
		"&_pragma=secure_delete(ON)&_pragma=foreign_keys(ON)")
	if err != nil {
		return err
	}
	r.writer = pool(writer, 1)
	reader, err := sql.Open("sqlite", address+"&_pragma=query_only(ON)")
	if err != nil {
		return err
	}
	r.reader = pool(reader, 4)
	if err := r.migrate(ctx, goose.DialectSQLite3); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func sqliteAddress(path string) (string, error) {
	path, err := filepath.Abs(path)
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String(), err
}

func pool(db *sql.DB, size int) *sql.DB {
	db.SetMaxOpenConns(size)
	db.SetMaxIdleConns(size)
	return db
}

func (r *Registry) migrate(ctx context.Context, dialect goose.Dialect) error {
	files, err := fs.Sub(migrationFiles, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(dialect, r.writer, files, goose.WithAllowOutofOrder(true), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	if _, err := provider.Up(ctx); err != nil {
		return err
	}
	current, known, err := provider.GetVersions(ctx)
	if err == nil && current > known {
		return fmt.Errorf("its schema has version %d, and this release knows only %d: run a newer release", current, known)
	}
	return err
}

// Ping checks that the database answers.
func (r *Registry) Ping(ctx context.Context) error {
	_, err := r.Revision(ctx)
	return err
}

// Close ends all connections.
func (r *Registry) Close() error {
	var err error
	for _, db := range []*sql.DB{r.reader, r.writer} {
		if db != nil {
			err = errors.Join(err, db.Close())
		}
	}
	return err
}

// FirstAdmin is the name of the user that Bootstrap creates.
const FirstAdmin = "admin"

// Bootstrap gives an empty registry its first administrator, and ruleset version 1 with its activation. If it
// creates the administrator and adminPassword is empty, it makes a password up and returns it. A registry in use gets
// defaultRules as a draft, if they are new to it. Of several processes that start at once, one does the work.
func (r *Registry) Bootstrap(ctx context.Context, adminPassword string, defaultRules []byte) (generated string, err error) {
	if users, err := r.Number(ctx, query("countUsers")); err != nil {
		return "", err
	} else if users > 0 {
		return "", r.offerBuiltIn(ctx, defaultRules)
	}
	chosen := adminPassword
	if chosen == "" {
		chosen = password.Generate()
	}
	hash, err := password.Hash(ctx, chosen)
	if err != nil {
		return "", fmt.Errorf("the first administrator's password: %w", err)
	}
	err = r.Update(ctx, func(ctx context.Context) error {
		if users, err := r.Number(ctx, query("countUsers")); err != nil || users > 0 {
			return err
		}
		if _, err := r.CreateUser(ctx, User{Name: FirstAdmin, Role: Admin, PasswordHash: hash}); err != nil {
			return err
		}
		ruleset, err := r.addBuiltIn(ctx, defaultRules, "The built-in rules.")
		if err != nil {
			return err
		}
		if _, err := r.Activate(ctx, ruleset.Version, time.Time{}, ruleset.Author); err != nil {
			return err
		}
		if adminPassword == "" {
			generated = chosen
		}
		return r.Log(ctx, LevelInfo, "The installation was set up.")
	})
	if err != nil {
		return "", err
	}
	return generated, nil
}

// Tidy removes what has expired and what deleted users have left, and raises the revision for an activation whose time
// has come. Call it every minute.
func (r *Registry) Tidy(ctx context.Context) error {
	now := r.now()
	err := r.Update(ctx, func(ctx context.Context) error {
		installation, err := r.Installation(ctx)
		if err != nil {
			return err
		}
		for name, args := range map[string][]any{
			"tidyTokens":         {now},
			"tidyThrottles":      {now},
			"tidyKnownAddresses": {now},
			"tidyAnswers":        {now.Add(-declineMemory)},
			"tidyFences":         {now.Add(-2 * FirstClaimReach)},
			"tidyLog":            {now.AddDate(0, 0, -installation.LogRetentionDays), maxLogEntries},
		} {
			if err := r.Exec(ctx, query(name), args...); err != nil {
				return err
			}
		}
		started, err := r.Affect(ctx, query("startWaitingActivations"), now)
		if err != nil || started == 0 {
			return err
		}
		return r.raiseRevision(ctx)
	})
	if err != nil {
		return err
	}
	return cmp.Or(r.removeRemains(ctx), r.scrub(ctx))
}

// scrub empties SQLite's write-ahead log, which still holds the old pages of deleted rows. If a reader keeps it from
// doing so, the next Tidy does it.
func (r *Registry) scrub(ctx context.Context) error {
	if r.postgres || r.transaction(ctx) != nil {
		return nil
	}
	_, err := r.writer.ExecContext(ctx, query("truncateWAL"))
	return classify(err)
}
