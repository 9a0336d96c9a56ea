package api

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *Server) statisticsRoutes() []rest.Route {
	return []rest.Route{{Pattern: "GET /statistics", Who: rest.Staff, Timeout: 30 * time.Second, Handle: s.zoned(s.statistics)}}
}

func (s *Server) statistics(c *rest.Call, zone *time.Location) error {
	q := c.Query()
	query := analytics.StatisticsQuery{Groups: q.List("group")}
	q.Time("from", zone, &query.From)
	q.Time("to", zone, &query.To)
	q.Time("change", zone, &query.Change)
	var question string
	questions := analytics.Questions()
	rest.Parsed(q, "question", "one of "+strings.Join(questions, ", "), &question, func(text string) (string, bool) {
		return text, slices.Contains(questions, text)
	})
	asCSV := strings.HasPrefix(c.Request.Header.Get("Accept"), "text/csv")
	rest.Parsed(q, "format", "json or csv", &asCSV, func(text string) (bool, bool) { return text == "csv", text == "csv" || text == "json" })
	if err := q.Strict(); err != nil {
		return err
	}
	statistics, err := s.admin.Statistics(c.Ctx, c.User, query)
	switch {
	case err != nil:
		return err
	case asCSV && question != "":
		return statistics.Answer(question).WriteCSV(download{c, "transsafe-" + question + ".csv", "text/csv; charset=utf-8"})
	case asCSV:
		return statistics.WriteCSV(download{c, "transsafe-statistics.csv", "text/csv; charset=utf-8"})
	case question != "" && !statistics.Suppressed:
		statistics.Answers = []analytics.Answer{*statistics.Answer(question)}
	}
	return c.JSON(http.StatusOK, statistics)
}
