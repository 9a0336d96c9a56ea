package registry

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
)

// MaxLogMessage is the length, in characters, at which a message is cut.
const MaxLogMessage = 4000

// maxLogEntries bounds the log where its retention does not.
const maxLogEntries = 1_000_000

// Level is how serious a log entry is. Its number is the one that the app API uses.
type Level int

// The levels.
const (
	LevelTrace Level = iota + 1
	LevelInfo
	LevelWarn
	LevelError
)

var levelNames = [...]string{"", "trace", "info", "warn", "error"}

func (l Level) String() string {
	if l < LevelTrace || l > LevelError {
		return ""
	}
	return levelNames[l]
}

// ParseLevel finds a level by its number, or by its name in any letter case.
func ParseLevel(text string) (Level, bool) {
	for l := LevelTrace; l <= LevelError; l++ {
		if strings.EqualFold(text, l.String()) || text == strconv.Itoa(int(l)) {
			return l, true
		}
	}
	return 0, false
}

// Entry is a line of the system log.
type Entry struct {
	ID int64
	// Time is now if left zero.
	Time    time.Time
	Level   Level
	Message string
	// About is the user whom the message names. Their erasure deletes the entry or, if Anonymous is set, puts that
	// in the place of the message. Neither field is read back.
	About     int64
	Anonymous string
}

func (e *Entry) columns() []any { return []any{&e.ID, &e.Time, &e.Level, &e.Message} }

// Log adds a message that names no wearer.
func (r *Registry) Log(ctx context.Context, level Level, message string) error {
	_, err := r.AddEntry(ctx, Entry{Level: level, Message: message})
	return err
}

// AddEntry adds an entry and gives its id.
func (r *Registry) AddEntry(ctx context.Context, e Entry) (int64, error) {
	return Updated(ctx, r, func(ctx context.Context) (int64, error) {
		id, err := r.NextID(ctx, "system_log")
		if err != nil {
			return 0, err
		}
		now := r.now()
		return id, r.Exec(ctx, query("insertLog"),
			id, cmp.Or(e.Time, now), int64(e.Level), fmt.Sprintf("%.*s", MaxLogMessage, e.Message), reference(e.About), e.Anonymous, now)
	})
}

// LogFilter picks entries. A field that is zero picks all.
type LogFilter struct {
	// From is included, and Before is not.
	From, Before time.Time
	Level        Level
	// PageAt is the time of the entry after which a page starts, so that its place is known once it is deleted.
	PageAt time.Time
}

func (f LogFilter) arguments() []any {
	var before any = f.Before
	if f.Before.IsZero() {
		before = int64(math.MaxInt64)
	}
	return []any{f.From, before, int64(f.Level), int64(cmp.Or(f.Level, LevelError))}
}

// Entries gives up to limit entries, newest first. They follow the entry with the id after, if that is not 0.
func (r *Registry) Entries(ctx context.Context, filter LogFilter, after int64, limit int) ([]Entry, error) {
	return Select(ctx, r, (*Entry).columns, query("logEntries"), append(filter.arguments(), after, limit, filter.PageAt)...)
}

// EntriesAbout gives the entries that name a user, oldest first.
func (r *Registry) EntriesAbout(ctx context.Context, userID int64) ([]Entry, error) {
	return Select(ctx, r, (*Entry).columns, query("logEntriesAbout"), userID)
}

// DeleteEntries removes the entries that filter picks, and counts them.
func (r *Registry) DeleteEntries(ctx context.Context, filter LogFilter) (int64, error) {
	return r.Affect(ctx, query("deleteLogEntries"), filter.arguments()...)
}

// DeleteEntry removes one entry.
func (r *Registry) DeleteEntry(ctx context.Context, id int64) error {
	n, err := r.Affect(ctx, query("deleteLogEntry"), id)
	if err == nil && n == 0 {
		return problem.New(problem.NotFound, "There is no such log entry.")
	}
	return err
}
