package web

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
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
	change, _, ok := rest.ParseTime(v.Query.Get("change"), v.Zone)
	if !ok && v.Query.Get("change") != "" {
		return nil, problem.Field("change", "The date of the change must be one such as 2026-03-31.")
	}
	return s.Admin.Statistics(v.ctx, v.User, analytics.StatisticsQuery{From: from, To: to, Change: change, Groups: v.Query["group"]})
}

func (s *site) downloadStatistics(v *visit) error {
	statistics, err := s.statistics(v)
	if err != nil {
		return err
	}
	name, write := "statistics", statistics.WriteCSV
	if question := v.Query.Get("question"); slices.Contains(analytics.Questions(), question) {
		name, write = question, statistics.Answer(question).WriteCSV
	} else if question != "" {
		return problem.New(problem.NotFound, "There is no such question.")
	}
	var csv bytes.Buffer
	if err := write(&csv); err != nil {
		return err
	}
	if s.Simulated {
		name += "-simulated"
	}
	return v.download("transsafe-"+name+".csv", "text/csv; charset=utf-8", csv.Bytes())
}

// ruleChanges offers each day within a period on which other rules took over. link leads to its answer.
func (s *site) ruleChanges(v *visit, from, to string, link func(date string) string) (changes []choice, err error) {
	activations, err := s.Registry.Activations(v.ctx)
	slices.SortFunc(activations, func(a, b registry.Activation) int { return cmp.Compare(a.Epoch, b.Epoch) })
	byDate := map[string]choice{}
	for i, a := range activations {
		began := a.Created
		if a.From.After(began) {
			began = a.From
		}
		began = began.In(v.Zone)
		if date := began.Format(time.DateOnly); i > 0 && a.Version != activations[i-1].Version && date > from && date < to {
			byDate[date] = choice{fmt.Sprintf("Version %d on %s", a.Version, began.Format("2 Jan")), link(date), date == v.Query.Get("change")}
		}
	}
	for _, date := range slices.Sorted(maps.Keys(byDate)) {
		changes = append(changes, byDate[date])
	}
	return changes, err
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
	var counted, missing []string
	for _, name := range slices.Sorted(maps.Keys(chosen)) {
		groups = append(groups, choice{groupName(name), name, chosen[name]})
		if slices.ContainsFunc(statistics.Groups, func(g analytics.Summary) bool { return g.Name == name && g.MeanLevel.Value != nil }) {
			counted = append(counted, groupName(name))
		} else if chosen[name] || len(v.Query["group"]) == 0 {
			missing = append(missing, groupName(name))
		}
	}

	year, month, day := v.Now.In(v.Zone).Date()
	daysAgo := func(n int) string { return time.Date(year, month, day-n, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }
	from, to := cmp.Or(statistics.From, v.Query.Get("from")), cmp.Or(statistics.To, v.Query.Get("to"))
	if from == "" && to == "" {
		from, to = daysAgo(30), daysAgo(1)
	}
	change := v.Query.Get("change")
	query := func(from, to, change string) string {
		values := url.Values{"from": {from}, "to": {to}, "group": v.Query["group"]}
		if change != "" {
			values.Set("change", change)
		}
		return values.Encode()
	}
	changes, err := s.ruleChanges(v, from, to, func(date string) string { return "/statistics?" + query(from, to, date) + "#change" })
	if err != nil {
		return err
	}
	var periods []choice
	for _, n := range []int{7, 14, 30, 90, 365} {
		periods = append(periods, choice{plural(n, "day"), "/statistics?" + query(daysAgo(n), daysAgo(1), change), from == daysAgo(n) && to == daysAgo(1)})
	}
	return v.show("statistics", "Data Statistics", object{
		"From": from, "To": to, "Periods": periods, "Groups": groups, "CSV": "/statistics/csv?" + query(from, to, change),
		"Change": change, "Changes": changes, "Counted": strings.Join(counted, ", "), "Missing": strings.Join(missing, ", "),
		"Error": refusal, "Statistics": statistics, "Charts": shown,
	})
}
