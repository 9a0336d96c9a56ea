package analytics

import (
	"context"
	"embed"
	"io/fs"
	"regexp"
	"strings"
	"sync"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/transsafe/transsafe/detection"
)

//go:embed queries/*.sql
var queryFiles embed.FS

// parameterPrefix keeps parameters apart from the server's settings, such as limit. ClickHouse 25.8 mixes them up.
const parameterPrefix = "p_"

var parameter = regexp.MustCompile(`\{(\w+:)`)

// queries holds each statement of the query files under the name on the "-- name:" line before it.
var queries = sync.OnceValue(func() map[string]string {
	byName := map[string]string{}
	// Embedded files are always readable.
	files, _ := fs.Glob(queryFiles, "queries/*.sql")
	for _, file := range files {
		text, _ := queryFiles.ReadFile(file)
		for _, section := range strings.Split(string(text), "-- name:")[1:] {
			name, statement, _ := strings.Cut(section, "\n")
			byName[strings.TrimSpace(name)] = parameter.ReplaceAllString(withoutComments(statement), "{"+parameterPrefix+"$1")
		}
	}
	return byName
})

func withoutComments(sql string) string {
	var kept strings.Builder
	for line := range strings.Lines(sql) {
		if !strings.HasPrefix(strings.TrimSpace(line), "--") {
			kept.WriteString(strings.TrimRight(line, "\r\n") + "\n")
		}
	}
	return strings.TrimSpace(kept.String())
}

// maxTime is the start of the year 2100. Beyond 0 to maxTime, ClickHouse's date functions wrap around.
const maxTime = 4102444800 * detection.Second

func clampTime(t detection.Time) detection.Time { return min(max(t, 0), maxTime) }

// params are a statement's typed parameters. They travel beside its text and are never spliced into it.
type params map[string]any

func (p params) named() []any {
	args := make([]any, 0, len(p))
	for name, value := range p {
		if t, ok := value.(detection.Time); ok {
			value = int64(clampTime(t))
		}
		args = append(args, clickhouse.Named(parameterPrefix+name, value))
	}
	return args
}

func (s *Store) exec(ctx context.Context, name string, p params) error {
	return failure(name, s.conn.Exec(ctx, queries()[name], p.named()...))
}

// each runs a query, and for each row fills dest and calls row. The connection is held meanwhile, so row must
// not wait for anything.
func (s *Store) each(ctx context.Context, name string, p params, dest []any, row func()) error {
	rows, err := s.conn.Query(ctx, queries()[name], p.named()...)
	if err != nil {
		return failure(name, err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return failure(name, err)
		}
		row()
	}
	return failure(name, rows.Err())
}

// first runs a query that gives one row or none.
func (s *Store) first(ctx context.Context, name string, p params, dest ...any) (found bool, err error) {
	err = s.each(ctx, name, p, dest, func() { found = true })
	return found, err
}

// exists runs a query that selects 1 or nothing.
func (s *Store) exists(ctx context.Context, name string, p params) (bool, error) {
	return s.first(ctx, name, p, new(uint8))
}

// list runs a query of one column.
func list[T any](ctx context.Context, s *Store, name string, p params) ([]T, error) {
	var all []T
	var one T
	if err := s.each(ctx, name, p, []any{&one}, func() { all = append(all, one) }); err != nil {
		return nil, err
	}
	return all, nil
}

// micros lets a query's Int64 be scanned into t.
func micros(t *detection.Time) *int64 { return (*int64)(t) }
