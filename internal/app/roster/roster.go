// Package roster owns the lists of users, gateways and wearables as CSV: importing one, all or nothing, and exporting it.
// Each row goes through package admin, so it is checked and logged as if it had been typed into a form.
package roster

import (
	"context"
	"encoding/csv"
	"io"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/textfile"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// The limits of a file. An import keeps every other writer of the registry waiting.
const (
	MaxBytes = 4 << 20
	MaxRows  = 10_000
)

// List is one of Users, Gateways and Wearables.
type List interface {
	// Name is in the plural, such as "users".
	Name() string
	// Columns describes what an import reads. The first column names the row.
	Columns() []Column
	// Import adds the rows that are new and updates those that differ. It deletes nothing, and stores nothing if the
	// report has a fault. The error is for what is not the file's fault.
	Import(ctx context.Context, s *admin.Service, by *registry.User, file File) (*Report, error)
	// Export writes all rows in a form that Import reads back unchanged.
	Export(ctx context.Context, r *registry.Registry, w io.Writer) error
}

// Column describes a column of a list.
type Column struct{ Name, Hint string }

// File is a table to import.
type File struct {
	Content []byte
	// Encoding names the code page of a file that is neither Unicode nor Windows-1252.
	Encoding string
	// Preview makes the import store nothing.
	Preview bool
}

// Report says what an import did or would do.
type Report struct {
	// Faults keep the file from being stored, and Notes do not. Both are in the order of their lines.
	Faults, Notes  []Remark
	Added, Changed []Row
	Unchanged      int
}

// Remark is a sentence about a line, or about the whole file if Line is 0.
type Remark struct {
	Line    int
	Message string
}

// Row is a row that is added or changed.
type Row struct {
	Line int
	Name string
	// Details gives each value of a new row, or each change.
	Details []string
	// Token is a new gateway's, once it is stored.
	Token string
}

// Tokens returns a table of the new gateways' tokens, or nil if there are none.
func (r *Report) Tokens() [][]string {
	table := [][]string{{"identifier", "token"}}
	for _, row := range r.Added {
		if row.Token == "" {
			return nil
		}
		table = append(table, []string{row.Name, row.Token})
	}
	if len(table) == 1 {
		return nil
	}
	return table
}

// Names returns the names of the new rows.
func (r *Report) Names() (names []string) {
	for _, row := range r.Added {
		names = append(names, row.Name)
	}
	return names
}

// WriteCSV writes a table whose cells no spreadsheet runs as formulas.
func WriteCSV(w io.Writer, table [][]string) error {
	inert := make([][]string, len(table))
	for i, row := range table {
		for _, cell := range row {
			inert[i] = append(inert[i], textfile.Inert(cell))
		}
	}
	return csv.NewWriter(w).WriteAll(inert)
}

func (l *list[T]) Name() string { return l.name }

func (l *list[T]) Columns() (columns []Column) {
	for _, c := range l.columns {
		if c.set != nil {
			columns = append(columns, c.Column)
		}
	}
	return columns
}

func (l *list[T]) Export(ctx context.Context, r *registry.Registry, w io.Writer) error {
	records, err := l.all(r, ctx)
	if err != nil {
		return err
	}
	table := make([][]string, 1+len(records))
	for _, c := range l.columns {
		table[0] = append(table[0], c.Name)
		for i := range records {
			table[i+1] = append(table[i+1], c.get(&records[i]))
		}
	}
	return WriteCSV(w, table)
}
