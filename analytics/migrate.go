package analytics

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/proto"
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
		source, err := migrationFiles.ReadFile(file)
		if err != nil {
			return err
		}
		script, err := s.forServer(ctx, source)
		if err != nil {
			return err
		}
		for i, statement := range strings.Split(strings.TrimSuffix(script, ";"), ";\n") {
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

var noStatistics = regexp.MustCompile(`,\s*auto_statistics_types = ''`)

// forServer returns a script's statements. A server that makes no column statistics by itself, such as 25.8, does not
// know the setting that switches them off.
func (s *Store) forServer(ctx context.Context, source []byte) (string, error) {
	script := withoutComments(string(source))
	if known, err := s.exists(ctx, "find_statistics_setting", nil); known || err != nil {
		return script, err
	}
	return noStatistics.ReplaceAllString(script, ""), nil
}

// leastVersion is the oldest release of ClickHouse that is supported.
var leastVersion = proto.Version{Major: 25, Minor: 8}

func checkVersion(conn clickhouse.Conn) error {
	server, err := conn.ServerVersion()
	found := "far older"
	switch exception, _ := errors.AsType[*clickhouse.Exception](err); {
	case errors.Is(err, clickhouse.ErrUnsupportedServerRevision), exception != nil && exception.Code == codeUnknownFunction:
		// It does not understand the driver's greeting.
	case err != nil:
		return failure("connect", err)
	case proto.CheckMinVersion(leastVersion, server.Version):
		return nil
	default:
		found = server.Version.String()
	}
	return fmt.Errorf("Trans.Safe needs ClickHouse %d.%d or later, and the server is %s", leastVersion.Major, leastVersion.Minor, found)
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

// ensureDatabase checks the server's version first. It uses a connection of its own, since the native protocol cannot
// log in to a missing database, and an old server would fail on the settings. It looks before it creates, so that a
// user who was given a database needs no right to create one.
func ensureDatabase(ctx context.Context, connection clickhouse.Options) error {
	p := params{"database": connection.Auth.Database}
	connection.Auth.Database, connection.Settings = "system", nil
	conn, err := clickhouse.Open(&connection)
	if err != nil {
		return failure("connect", err)
	}
	defer conn.Close()
	if err := checkVersion(conn); err != nil {
		return err
	}
	server := &Store{conn: conn}
	if found, err := server.exists(ctx, "find_database", p); found || err != nil {
		return err
	}
	return server.exec(ctx, "create_database", p)
}
