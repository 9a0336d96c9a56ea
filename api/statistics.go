package api

import (
	"net/http"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) statisticsRoutes() []rest.Route {
	return []rest.Route{{Pattern: "GET /statistics", Who: rest.Staff, Timeout: 30 * time.Second, Handle: s.zoned(s.statistics)}}
}

func (s *Server) statistics(c *rest.Call, zone *time.Location) error {
	var from, to time.Time
	q := c.Query()
	groups := q.List("group")
	q.Time("from", zone, &from)
	q.Time("to", zone, &to)
	asCSV := strings.HasPrefix(c.Request.Header.Get("Accept"), "text/csv")
	rest.Parsed(q, "format", "json or csv", &asCSV, func(text string) (bool, bool) { return text == "csv", text == "csv" || text == "json" })
	if err := q.Strict(); err != nil {
		return err
	}
	statistics, err := s.admin.Statistics(c.Ctx, c.User, from, to, groups)
	switch {
	case err != nil:
		return err
	case asCSV:
		return statistics.WriteCSV(download{c, "transsafe-statistics.csv", "text/csv; charset=utf-8"})
	}
	return c.JSON(http.StatusOK, statistics)
}
