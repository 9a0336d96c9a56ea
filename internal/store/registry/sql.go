package registry

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// This file is all that a package needs to keep tables of its own in the registry.

var (
	fragment = regexp.MustCompile(`\{\w+\}`)
	comment  = regexp.MustCompile(`(?m)^\s*--.*\n`)
)

// LoadQueries reads embedded SQL files, and gives a function that finds a statement by its name. A statement starts
// with a line "-- name: x", and {x} in a later one stands for its text. An unknown name is a bug, and panics.
func LoadQueries(files fs.FS, pattern string) func(name string) string {
	statements := map[string]string{}
	find := func(name string) string {
		text, ok := statements[name]
		if !ok {
			panic("registry: no statement named " + name)
		}
		return text
	}
	paths, _ := fs.Glob(files, pattern)
	for _, path := range paths {
		content, err := fs.ReadFile(files, path)
		if err != nil {
			panic(err)
		}
		for _, section := range strings.Split(string(content), "-- name:")[1:] {
			name, text, _ := strings.Cut(section, "\n")
			text = strings.TrimSpace(comment.ReplaceAllString(text, ""))
			statements[strings.TrimSpace(name)] = fragment.ReplaceAllStringFunc(text, func(use string) string {
				return find(strings.Trim(use, "{}"))
			})
		}
	}
	return find
}

type transactionKey struct{ registry *Registry }

func (r *Registry) transaction(ctx context.Context) *sql.Tx {
	tx, _ := ctx.Value(transactionKey{r}).(*sql.Tx)
	return tx
}

// Update runs f in a transaction, which every method of the registry joins when it is given f's context. Updates
// run one at a time across all processes, so what f has read stays true until it returns, and f should not wait
// for anything else.
func (r *Registry) Update(ctx context.Context, f func(ctx context.Context) error) error {
	return r.transact(ctx, r.writer, nil, func(ctx context.Context) error {
		if r.postgres {
			if err := r.Exec(ctx, query("lockPostgres")); err != nil {
				return err
			}
		}
		return f(ctx)
	}, f)
}

// View runs f on one snapshot of the registry.
func (r *Registry) View(ctx context.Context, f func(ctx context.Context) error) error {
	options := &sql.TxOptions{ReadOnly: true}
	if r.postgres {
		options.Isolation = sql.LevelRepeatableRead
	}
	return r.transact(ctx, r.reader, options, f, f)
}

// transact runs fresh in a new transaction, or joined in the one that ctx has.
func (r *Registry) transact(ctx context.Context, db *sql.DB, options *sql.TxOptions, fresh, joined func(context.Context) error) error {
	if r.transaction(ctx) != nil {
		return joined(ctx)
	}
	tx, err := db.BeginTx(ctx, options)
	if err != nil {
		return classify(err)
	}
	defer func() { _ = tx.Rollback() }()
	if err := fresh(context.WithValue(ctx, transactionKey{r}, tx)); err != nil {
		return err
	}
	return classify(tx.Commit())
}

// Updated is Update for a function with a result.
func Updated[T any](ctx context.Context, r *Registry, f func(ctx context.Context) (T, error)) (T, error) {
	var result, none T
	err := r.Update(ctx, func(ctx context.Context) (err error) {
		result, err = f(ctx)
		return err
	})
	if err != nil {
		return none, err
	}
	return result, nil
}

// Exec runs a statement that writes. Here and in queries, a time.Time argument is stored as Unix microseconds, and
// the zero time as 0.
func (r *Registry) Exec(ctx context.Context, statement string, args ...any) error {
	_, err := r.Affect(ctx, statement, args...)
	return err
}

// Affect is Exec, and counts the rows that changed.
func (r *Registry) Affect(ctx context.Context, statement string, args ...any) (int64, error) {
	return Updated(ctx, r, func(ctx context.Context) (int64, error) {
		result, err := r.transaction(ctx).ExecContext(ctx, statement, storable(args)...)
		if err != nil {
			return 0, classify(err)
		}
		return result.RowsAffected()
	})
}

// execAll runs statements that are separated by semicolons, each with the same arguments.
func (r *Registry) execAll(ctx context.Context, statements string, args ...any) error {
	for statement := range strings.SplitSeq(statements, ";") {
		if err := r.Exec(ctx, statement, args...); err != nil {
			return err
		}
	}
	return nil
}

// execEach runs one statement for each of n lists of arguments, in transactions short enough to let others in.
func (r *Registry) execEach(ctx context.Context, statement string, n int, args func(i int) []any) error {
	const perTransaction = 1000
	for start := 0; start < n; start += perTransaction {
		err := r.Update(ctx, func(ctx context.Context) error {
			tx := r.transaction(ctx)
			exec := func(ctx context.Context, args ...any) (sql.Result, error) {
				return tx.ExecContext(ctx, statement, args...)
			}
			// With PostgreSQL, a failure would leave the statement behind on a pooler's connection.
			if !r.postgres {
				prepared, err := tx.PrepareContext(ctx, statement)
				if err != nil {
					return classify(err)
				}
				defer prepared.Close()
				exec = prepared.ExecContext
			}
			for i := start; i < min(n, start+perTransaction); i++ {
				if _, err := exec(ctx, storable(args(i))...); err != nil {
					return classify(err)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// rows keeps SQLite's statements prepared, because parsing is most of what a request's lookups cost.
// Statements come from the program's own files, so there are few.
func (r *Registry) rows(ctx context.Context, statement string, args []any) (*sql.Rows, error) {
	if tx := r.transaction(ctx); tx != nil {
		return tx.QueryContext(ctx, statement, args...)
	}
	if r.postgres {
		return r.reader.QueryContext(ctx, statement, args...)
	}
	prepared, known := r.prepared.Load(statement)
	if !known {
		fresh, err := r.reader.PrepareContext(ctx, statement)
		if err != nil {
			return nil, err
		}
		if prepared, known = r.prepared.LoadOrStore(statement, fresh); known {
			defer fresh.Close()
		}
	}
	return prepared.(*sql.Stmt).QueryContext(ctx, args...)
}

// Select gives all rows of a query. columns lists where a row's columns go, and may name a *time.Time.
func Select[T any](ctx context.Context, r *Registry, columns func(*T) []any, statement string, args ...any) ([]T, error) {
	rows, err := r.rows(ctx, statement, storable(args))
	if err != nil {
		return nil, classify(err)
	}
	defer rows.Close()
	result := []T{}
	for rows.Next() {
		var row T
		targets := columns(&row)
		for i, target := range targets {
			if t, ok := target.(*time.Time); ok {
				targets[i] = (*storedTime)(t)
			}
		}
		if err := rows.Scan(targets...); err != nil {
			return nil, classify(err)
		}
		result = append(result, row)
	}
	return result, classify(rows.Err())
}

// Get gives the first row of a query. With no row, it gives a problem.NotFound that says "There is no such <what>."
func Get[T any](ctx context.Context, r *Registry, what string, columns func(*T) []any, statement string, args ...any) (*T, error) {
	rows, err := Select(ctx, r, columns, statement, args...)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, problem.New(problem.NotFound, "There is no such %s.", what)
	}
	return &rows[0], nil
}

// Column is the columns argument for a query with a single column.
func Column[T any](value *T) []any { return []any{value} }

// Number gives the single integer of a query, or 0 if it has no row.
func (r *Registry) Number(ctx context.Context, statement string, args ...any) (int64, error) {
	rows, err := Select(ctx, r, Column[int64], statement, args...)
	if err != nil || len(rows) == 0 {
		return 0, err
	}
	return rows[0], nil
}

// NextID gives the next number of a named series, from 1. Numbers rise in commit order and are never reused.
func (r *Registry) NextID(ctx context.Context, series string) (int64, error) {
	return Updated(ctx, r, func(ctx context.Context) (int64, error) { return r.Number(ctx, query("nextID"), series) })
}

// absent turns the error of a lookup into nil if nothing was found, and into a conflict if something was.
func absent(err error, conflict string, args ...any) error {
	switch {
	case err == nil:
		return problem.New(problem.Conflict, conflict, args...)
	case problem.Is(err, problem.NotFound):
		return nil
	}
	return err
}

// reference is the value of a foreign key that is NULL for the id 0.
func reference(id int64) sql.NullInt64 { return sql.NullInt64{Int64: id, Valid: id != 0} }

func storable(args []any) []any {
	stored := make([]any, len(args))
	for i, arg := range args {
		switch value := arg.(type) {
		case time.Time:
			stored[i] = int64(0)
			if !value.IsZero() {
				stored[i] = value.UnixMicro()
			}
		case string:
			// PostgreSQL refuses these in text, even in a mere lookup.
			stored[i] = strings.ReplaceAll(strings.ToValidUTF8(value, "\uFFFD"), "\x00", "\uFFFD")
		default:
			stored[i] = arg
		}
	}
	return stored
}

type storedTime time.Time

func (t *storedTime) Scan(value any) error {
	micros, ok := value.(int64)
	if !ok {
		return fmt.Errorf("a time is stored as %T", value)
	}
	if *t = (storedTime{}); micros != 0 {
		*t = storedTime(time.UnixMicro(micros).UTC())
	}
	return nil
}

// classify tells a statement that the database rejected, which is a bug, from a database that is away.
func classify(err error) error {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		if class := e.Code[:min(2, len(e.Code))]; class == "22" || class == "23" || class == "42" {
			return fmt.Errorf("registry: %w", err)
		}
	}
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		if code := e.Code() & 0xff; code == sqlitelib.SQLITE_ERROR || code == sqlitelib.SQLITE_CONSTRAINT {
			return fmt.Errorf("registry: %w", err)
		}
	}
	return problem.Away("registry", err)
}

// JSON is the place for a column of JSON text, which is decoded into target.
func JSON(target any) sql.Scanner { return storedJSON{target} }

type storedJSON struct{ target any }

func (j storedJSON) Scan(value any) error {
	text, ok := value.(string)
	if !ok {
		return fmt.Errorf("JSON is stored as %T", value)
	}
	return json.Unmarshal([]byte(text), j.target)
}
