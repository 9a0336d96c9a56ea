package analytics

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// migrationFiles holds one file for each version of the schema, in the order of their names. ClickHouse has
// neither transactions nor locks for DDL, so each statement is written to be repeatable.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

func (s *Store) migrate(ctx context.Context, database string) error {
	files, err := fs.Glob(migrationFiles, "migrations/*.sql")
	if err != nil {
		return err
	}
	version, err := s.schemaVersion(ctx)
	if err != nil {
		return err
	}
	if version > int64(len(files)) {
		return fmt.Errorf("the ClickHouse database %q has schema version %d, and this release knows only versions up to %d: run a newer release",
			database, version, len(files))
	}
	for _, file := range files[version:] {
		script, err := migrationFiles.ReadFile(file)
		if err != nil {
			return err
		}
		for i, statement := range strings.Split(strings.TrimSuffix(withoutComments(string(script)), ";"), ";\n") {
			if err := s.conn.Exec(ctx, statement); err != nil && !hasCode(failure("migrate", err), codeTableExists) {
				return migrationFailure(fmt.Sprintf("statement %d of %s", i+1, file), err)
			}
		}
		version++
		if err := s.exec(ctx, "record_schema_version", params{"version": version}); err != nil {
			return err
		}
	}
	return nil
}

// migrationFailure adds the server's message, which for DDL holds no data, and names what an old server lacks.
func migrationFailure(action string, err error) error {
	if exception, ok := errors.AsType[*clickhouse.Exception](err); ok {
		return fmt.Errorf("%w: %.400s", failure(action, err), exception.Message)
	}
	return failure(action, err)
}

// schemaVersion gives 0 for a new database.
func (s *Store) schemaVersion(ctx context.Context) (int64, error) {
	var version int64
	_, err := s.first(ctx, "schema_version", nil, &version)
	if hasCode(err, codeUnknownTable) {
		return 0, s.exec(ctx, "create_schema_versions", nil)
	}
	return version, err
}

// ensureDatabase uses a connection of its own, since the native protocol cannot log in to a missing database.
// It looks before it creates, so that a user who was given a database needs no right to create one.
func ensureDatabase(ctx context.Context, connection clickhouse.Options) error {
	p := params{"database": connection.Auth.Database}
	connection.Auth.Database = "system"
	conn, err := clickhouse.Open(&connection)
	if err != nil {
		return failure("connect", err)
	}
	defer conn.Close()
	server := &Store{conn: conn}
	if found, err := server.exists(ctx, "find_database", p); found || err != nil {
		return err
	}
	return server.exec(ctx, "create_database", p)
}
