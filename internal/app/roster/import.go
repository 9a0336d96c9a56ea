package roster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/base/textfile"
	"github.com/transsafe/transsafe/internal/store/registry"
)

// errUndo rolls back an import that is not to be stored.
var errUndo = errors.New("the import is undone")

// What a spreadsheet leaves of a long number, and of a formula that failed.
var (
	rounded    = regexp.MustCompile(`^\d([.,]\d+)?E\+\d+$`)
	errorValue = regexp.MustCompile(`^#(N/A|NV|[A-Z/0]+[!?])$`)
)

// An importer stores the rows of one file.
type importer[T any] struct {
	*list[T]
	*Report
	admin *admin.Service
	by    *registry.User
	// stored and lines are by key. padded has the stored names that are numbers with leading zeros, by their values.
	stored map[string]*T
	lines  map[string]int
	padded map[string]string
}

// Import makes every change in one transaction, which it rolls back for a preview or a fault. So a preview finds
// exactly what the registry would refuse.
func (l *list[T]) Import(ctx context.Context, s *admin.Service, by *registry.User, file File) (*Report, error) {
	if by.Role != registry.Admin {
		return nil, problem.New(problem.Forbidden, "Only administrators can import %s.", l.name)
	}
	report := &Report{}
	rows := l.read(file, report)
	err := s.Audited(ctx, by, func(ctx context.Context) (none admin.Change, _ error) {
		records, err := l.all(s.Registry, ctx)
		if err != nil {
			return none, err
		}
		m := &importer[T]{
			list: l, Report: report, by: by, stored: map[string]*T{}, lines: map[string]int{}, padded: map[string]string{},
			// No rollback reaches the process's log, so the rows go only to the system log.
			admin: admin.New(admin.Config{Registry: s.Registry, Log: zerolog.Nop()}),
		}
		for i := range records {
			name := l.columns[0].get(&records[i])
			if m.stored[l.key(name)] = &records[i]; name[0] == '0' && strings.Trim(name, "0123456789") == "" {
				m.padded[strings.TrimLeft(name, "0")] = name
			}
		}
		for _, r := range rows {
			if err := m.take(ctx, r); err != nil {
				return none, err
			}
		}
		if file.Preview || len(report.Faults) > 0 || len(report.Added)+len(report.Changed) == 0 {
			return none, errUndo
		}
		return admin.Change{Text: fmt.Sprintf("imported %s: %d added, %d changed", l.name, len(report.Added), len(report.Changed))}, nil
	})
	if errors.Is(err, errUndo) {
		for i := range report.Added {
			report.Added[i].Token = ""
		}
	} else if err != nil {
		return nil, err
	}
	slices.SortStableFunc(report.Faults, func(a, b Remark) int { return cmp.Compare(a.Line, b.Line) })
	return report, nil
}

// take stores a row, or reports all its faults. The registry names only the first, so take sets that cell aside and
// asks again.
func (m *importer[T]) take(ctx context.Context, r row) error {
	faults := len(m.Faults)
	old := m.identify(&r)
	for asked := map[int]bool{}; ; {
		result, err := m.put(ctx, r, old)
		p := problem.As(err)
		switch {
		case err == nil && len(m.Faults) > faults:
			return nil
		case err == nil && old == nil:
			m.Added = append(m.Added, result)
			return nil
		case err == nil && result.Details != nil:
			m.Changed = append(m.Changed, result)
			return nil
		case err == nil:
			m.Unchanged++
			return nil
		case p == nil || p.Kind == problem.Unavailable:
			return err
		}
		i := slices.IndexFunc(m.columns, func(c column[T]) bool { return c.Name == p.Field })
		if asked[i] {
			return nil
		}
		if m.fault(r.line, "%s", p.Message); i < 0 {
			return nil
		}
		asked[i] = true
		if delete(r.cells, i); old == nil && i == 0 {
			r.cells[0] = rand.Text()
		} else if old == nil {
			r.cells[i] = m.columns[i].standIn
		}
	}
}

// identify returns the stored record that a row names, or nil.
func (m *importer[T]) identify(r *row) *T {
	name := textfile.Unwrap(r.cells[0])
	if m.stored[m.key(r.cells[0])] != nil {
		name = r.cells[0]
	}
	key := m.key(name)
	switch {
	case m.lines[key] != 0 && name != "":
		m.fault(r.line, "%s is also in line %d.", textfile.Quote(name), m.lines[key])
	case m.stored[key] == nil && m.padded[name] != "":
		m.fault(r.line, "%s looks like %s without its zeros. Format the column as text, and enter it again.", textfile.Quote(name), textfile.Quote(m.padded[name]))
	default:
		m.lines[key] = r.line
		return m.stored[key]
	}
	r.cells[0] = rand.Text()
	return nil
}

// put adds the record of a row, or changes old if the row differs from it.
func (m *importer[T]) put(ctx context.Context, r row, old *T) (result Row, err error) {
	before := cmp.Or(old, &m.fresh)
	record := *before
	for i, c := range m.columns {
		cell, given := r.cells[i]
		was := c.get(before)
		if !given || cell == "" && c.kept || old != nil && (i == 0 || cell == was || cell == textfile.Trim(textfile.Inert(was))) {
			continue
		}
		if rounded.MatchString(cell) || errorValue.MatchString(cell) {
			return result, problem.Field(c.Name, "The %s is %s, so a spreadsheet has lost its value. Format the column as text, and enter it again.", c.Name, cell)
		}
		if err := c.set(&record, textfile.Unwrap(cell)); err != nil {
			return result, err
		}
		if now := c.get(&record); old != nil && now != was {
			result.Details = append(result.Details, fmt.Sprintf("%s %s to %s", c.Name, textfile.Quote(was), textfile.Quote(now)))
		} else if old == nil && i > 0 && now != "" {
			result.Details = append(result.Details, c.Name+" "+textfile.Quote(now))
		}
	}
	result.Line, result.Name = r.line, m.columns[0].get(&record)
	edit := func(stored *T) {
		for _, c := range m.columns[1:] {
			if value := c.get(&record); c.set != nil && value != c.get(before) {
				_ = c.set(stored, value) // The value has been set once already.
			}
		}
	}
	changed := result.Details != nil
	if old == nil {
		result.Token, err = m.add(ctx, m.admin, m.by, record)
		// Whatever is added starts out active.
		changed = err == nil && slices.ContainsFunc(m.columns, func(c column[T]) bool { return c.Name == "active" && c.get(&record) == "false" })
	}
	if changed {
		_, err = m.edit(m.admin, ctx, m.by, result.Name, edit)
	}
	return result, err
}
