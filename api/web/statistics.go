package web

import (
	"bytes"
	"cmp"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/transsafe/transsafe/analytics"
)

func (s *site) statisticsRoutes() []route {
	return []route{
		{"/statistics", get, staff, s.showStatistics},
		{"/statistics/csv", get, staff, s.downloadStatistics},
	}
}

func (s *site) statistics(v *visit) (*analytics.Statistics, error) {
	from, to, err := v.period(v.Query)
	if err != nil {
		return nil, err
	}
	return s.Admin.Statistics(v.ctx, v.User, from, to, v.Query["group"])
}

func (s *site) downloadStatistics(v *visit) error {
	statistics, err := s.statistics(v)
	if err != nil {
		return err
	}
	var csv bytes.Buffer
	if err := statistics.WriteCSV(&csv); err != nil {
		return err
	}
	name := "transsafe-statistics.csv"
	if s.Simulated {
		name = "transsafe-statistics-simulated.csv"
	}
	return v.download(name, "text/csv; charset=utf-8", csv.Bytes())
}

// A choice is one of several things that the visitor can pick.
type choice struct {
	Label, Value string
	Chosen       bool
}

func groupName(name string) string { return cmp.Or(name, "No group") }

func (s *site) showStatistics(v *visit) error {
	gateways, err := s.Registry.Gateways(v.ctx)
	if err != nil {
		return err
	}
	var (
		refusal string
		shown   *charts
	)
	statistics, err := s.statistics(v)
	if err != nil {
		refusal, statistics = v.refuse(err), &analytics.Statistics{}
	} else if !statistics.Suppressed {
		shown = chartsOf(statistics)
	}

	chosen := map[string]bool{}
	for _, g := range gateways {
		chosen[g.Group] = false
	}
	for _, g := range statistics.Groups {
		chosen[g.Name] = false
	}
	for _, name := range v.Query["group"] {
		chosen[name] = true
	}
	var groups []choice
	for _, name := range slices.Sorted(maps.Keys(chosen)) {
		groups = append(groups, choice{groupName(name), name, chosen[name]})
	}

	year, month, day := v.Now.In(v.Zone).Date()
	daysAgo := func(n int) string { return time.Date(year, month, day-n, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }
	from, to := cmp.Or(statistics.From, v.Query.Get("from")), cmp.Or(statistics.To, v.Query.Get("to"))
	if from == "" && to == "" {
		from, to = daysAgo(30), daysAgo(1)
	}
	query := func(from, to string) string {
		return url.Values{"from": {from}, "to": {to}, "group": v.Query["group"]}.Encode()
	}
	var periods []choice
	for _, n := range []int{7, 14, 30, 90, 365} {
		periods = append(periods, choice{plural(n, "day"), "/statistics?" + query(daysAgo(n), daysAgo(1)), from == daysAgo(n) && to == daysAgo(1)})
	}
	return v.show("statistics", "Data Statistics", object{
		"From": from, "To": to, "Periods": periods, "Groups": groups, "CSV": "/statistics/csv?" + query(from, to),
		"Error": refusal, "Statistics": statistics, "Charts": shown,
	})
}
