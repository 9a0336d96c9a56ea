package web

import (
	"cmp"
	"fmt"
	"net/url"
	"time"

	"github.com/transsafe/transsafe/internal/base/problem"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

func (s *site) statusRoutes() []route {
	return []route{{"/status", get, admins, s.showStatus}}
}

// period reads the parameters from and to, as the first and last instant. One that is not given is zero.
func (v *visit) period(values url.Values) (from, to time.Time, err error) {
	read := func(name, label string) (first, last time.Time, err error) {
		first, last, ok := rest.ParseTime(values.Get(name), v.Zone)
		if !ok && values.Get(name) != "" {
			err = problem.Field(name, "%s must be a date such as 2026-03-31.", label)
		}
		return first, last, err
	}
	from, _, err1 := read("from", "Date From")
	_, to, err2 := read("to", "Date To")
	if err = cmp.Or(err1, err2); err == nil && !to.IsZero() && to.Before(from) {
		err = problem.Field("to", "Date To is before Date From.")
	}
	return from, to, err
}

func (v *visit) logFilter() (filter registry.LogFilter, err error) {
	if filter.From, filter.Before, err = v.period(v.Query); !filter.Before.IsZero() {
		filter.Before = filter.Before.Add(time.Microsecond)
	}
	if text := v.Query.Get("level"); text != "" {
		var known bool
		if filter.Level, known = registry.ParseLevel(text); !known {
			err = problem.Field("level", "There is no such status level.")
		}
	}
	return filter, err
}

var componentNames = map[string]string{"kafka": "Kafka", "clickhouse": "ClickHouse"}

func componentName(name string) string { return cmp.Or(componentNames[name], words(name)) }

func (s *site) showStatus(v *visit) error {
	status, err := s.Admin.Status(v.ctx, v.User)
	if err != nil {
		return err
	}
	for i, c := range status.Components {
		status.Components[i].Name = componentName(c.Name)
	}
	var (
		entries        []registry.Entry
		refusal, older string
	)
	filter, err := v.logFilter()
	if at := v.number("at"); at != 0 {
		filter.PageAt = time.UnixMicro(at)
	}
	if err != nil {
		refusal = v.refuse(err)
	} else if entries, err = s.Registry.Entries(v.ctx, filter, v.number("after"), pageSize+1); err != nil {
		return err
	}
	if len(entries) > pageSize {
		entries = entries[:pageSize]
		query, last := v.r.URL.Query(), entries[pageSize-1]
		query.Set("after", fmt.Sprint(last.ID))
		query.Set("at", fmt.Sprint(last.Time.UnixMicro()))
		older = v.path + "?" + query.Encode() + "#log"
	}
	return v.show("status", "System Status", object{
		"Status": status, "Entries": entries, "Error": refusal, "Level": filter.Level, "Older": older, "Later": v.number("after") != 0,
		"Levels": []registry.Level{registry.LevelTrace, registry.LevelInfo, registry.LevelWarn, registry.LevelError},
	})
}
