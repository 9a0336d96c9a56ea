package api

import (
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

const entriesPerPage = 1000

func (s *Server) logRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "POST /systemlog", Who: rest.Probands, Legacy: true, Handle: s.zoned(s.logFromApp)},
		{Pattern: "GET /admin/logs", Who: rest.Admins, Handle: s.zoned(s.listLog)},
		{Pattern: "DELETE /admin/logs", Who: rest.Admins, Timeout: 30 * time.Second, Handle: s.zoned(s.deleteLog)},
		{Pattern: "DELETE /admin/logs/{id}", Who: rest.Admins, Handle: s.deleteLogEntry},
	}
}

func readLevel(f *rest.Fields, name string, level *registry.Level) {
	rest.Parsed(f, name, "1 to 4, or trace, info, warn or error", level, registry.ParseLevel)
}

func (s *Server) logFromApp(c *rest.Call, zone *time.Location) error {
	f := c.Fields()
	f.Require("LogMessage", "LogLevel")
	entry := registry.Entry{Time: appTime(f, "LogDate", zone), About: c.User.ID}
	f.Text("LogMessage", &entry.Message)
	readLevel(f, "LogLevel", &entry.Level)
	if err := f.Err(); err != nil {
		return err
	}
	if err := s.limitWrites(c, "log", 300, 10*time.Second); err != nil {
		return err
	}
	// The prefix keeps an app's words from passing for the service's own.
	entry.Message = fmt.Sprintf("The app of %q reports: %s", c.User.Name, entry.Message)
	_, err := s.registry.AddEntry(c.Ctx, entry)
	return done(c, err)
}

func readLogFilter(q *rest.Fields, zone *time.Location) (filter registry.LogFilter) {
	q.Time("from", zone, &filter.From)
	if q.End("to", zone, &filter.Before) {
		filter.Before = filter.Before.Add(time.Microsecond)
	}
	readLevel(q, "level", &filter.Level)
	return filter
}

func (s *Server) listLog(c *rest.Call, zone *time.Location) error {
	q, limit, after := c.Query(), entriesPerPage, 0
	filter := readLogFilter(q, zone)
	q.Int("limit", 1, entriesPerPage, &limit)
	q.Int("after", 1, math.MaxInt, &after)
	q.Time("at", zone, &filter.PageAt)
	if err := q.Strict(); err != nil {
		return err
	}
	entries, err := s.registry.Entries(c.Ctx, filter, int64(after), limit+1)
	if err != nil {
		return err
	}
	answer := map[string]any{}
	if len(entries) > limit {
		entries = entries[:limit]
		last := entries[limit-1]
		answer["next"] = nextPage(c, url.Values{"after": {strconv.FormatInt(last.ID, 10)}, "at": {last.Time.UTC().Format(time.RFC3339Nano)}})
	}
	answer["entries"] = rest.Each(entries, func(e *registry.Entry) any {
		return map[string]any{"id": e.ID, "time": utc(e.Time), "level": e.Level.String(), "message": e.Message}
	})
	return c.JSON(http.StatusOK, answer)
}

func (s *Server) deleteLog(c *rest.Call, zone *time.Location) error {
	q, all := c.Query(), false
	filter := readLogFilter(q, zone)
	q.Bool("all", &all)
	if err := q.Strict(); err != nil {
		return err
	}
	if filter == (registry.LogFilter{}) && !all {
		return problem.New(problem.Invalid, "Say which entries to delete with from, to or level, or give all=true.")
	}
	deleted, err := s.admin.DeleteLogEntries(c.Ctx, c.User, filter)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, map[string]int64{"deleted": deleted})
}

func (s *Server) deleteLogEntry(c *rest.Call) error {
	id, err := c.ID("id", "log entry")
	if err != nil {
		return err
	}
	return c.NoContent(s.admin.DeleteLogEntry(c.Ctx, c.User, id))
}
