package api

import (
	"math"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/diary"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/rules"
)

const maxHistoryDays = 7

func (s *Server) historyRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "GET /history", Who: rest.Probands, Handle: s.zoned(s.history)},
		{Pattern: "PUT /notifications/{id}/verdict", Who: rest.Probands, Handle: s.setVerdict},
		{Pattern: "POST /missed", Who: rest.Probands, Handle: s.zoned(s.markMissed)},
		{Pattern: "DELETE /missed/{second}", Who: rest.Probands, Handle: s.unmarkMissed},
	}
}

func meanLevel(level float64) *float64 { return rest.Optional(math.Round(level*100) / 100) }

func viewPeriod(p *diary.Period, zone *time.Location) map[string]any {
	seconds := map[rules.State]int64{}
	for state, span := range p.In {
		seconds[state] = int64(span / detection.Second)
	}
	return map[string]any{"Start": stamp(p.Start, zone), "End": stamp(p.End, zone), "Seconds": seconds, "MeanLevel": meanLevel(p.MeanLevel)}
}

func (s *Server) history(c *rest.Call, zone *time.Location) error {
	q, days := c.Query(), 1
	rest.Parsed(q, "zone", "a name such as Europe/Berlin", &zone, func(name string) (*time.Location, bool) {
		named, err := time.LoadLocation(name)
		return named, err == nil && name != "Local"
	})
	first := time.Now().In(zone)
	rest.Parsed(q, "day", "a date such as 2026-03-02, from 2000 to 2098", &first, func(text string) (time.Time, bool) {
		date, err := time.Parse(time.DateOnly, text)
		return date, err == nil && date.Year() >= 2000 && date.Year() < 2099
	})
	q.Int("days", 1, maxHistoryDays, &days)
	if err := q.Err(); err != nil {
		return err
	}
	d, err := diary.Read(c.Ctx, s.config.Store, c.User.Pseudonym, time.Date(first.Year(), first.Month(), first.Day(), 0, 0, 0, 0, zone), days)
	if err != nil {
		return admin.StoreError(err)
	}
	return succeed(c, map[string]any{
		"Days": rest.Each(d.Days, func(p *diary.Period) any { return viewPeriod(p, zone) }),
		"Shifts": rest.Each(d.Shifts, func(shift *diary.Shift) any {
			view := viewPeriod(&shift.Period, zone)
			view["Episodes"] = rest.Each(shift.Episodes, func(e *diary.Episode) any {
				return map[string]any{"State": e.State, "Start": stamp(e.Start, zone), "End": stamp(e.End, zone), "Extreme": e.Extreme}
			})
			return view
		}),
		"Offers": rest.Each(d.Offers, func(o *diary.Offer) any {
			return map[string]any{
				"Id": o.ID, "DetectionTime": stamp(o.End, zone), "InterventionType": o.Type, "Taken": stamp(o.Taken, zone),
				"Verdict": rest.Optional(o.Verdict), "LevelBefore": meanLevel(o.Before), "LevelAfter": meanLevel(o.After),
			}
		}),
		"Missed": rest.Each(d.Missed, func(at *detection.Time) any { return stamp(*at, zone) }),
	})
}

var verdictNames = map[string]analytics.Verdict{"right": analytics.Right, "wrong": analytics.Wrong, "none": analytics.NoVerdict}

func (s *Server) setVerdict(c *rest.Call) error {
	var verdict analytics.Verdict
	f := c.Fields()
	f.Require("Verdict")
	rest.Parsed(f, "Verdict", "right, wrong or none", &verdict, func(name string) (analytics.Verdict, bool) {
		v, ok := verdictNames[name]
		return v, ok
	})
	if err := f.Err(); err != nil {
		return err
	}
	return s.judge(c, func(now detection.Time) error {
		return s.config.Store.RecordVerdict(c.Ctx, c.User.Pseudonym, c.Param("id"), verdict, now)
	})
}

func (s *Server) markMissed(c *rest.Call, zone *time.Location) error {
	f, at := c.Fields(), time.Now()
	if f.Time("Time", zone, &at) && (time.Since(at) > 31*24*time.Hour || time.Until(at) > time.Minute) {
		f.Refuse("Time", "must lie in the last 31 days")
	}
	if err := f.Strict(); err != nil {
		return err
	}
	return s.judge(c, func(now detection.Time) error {
		return s.config.Store.RecordMissed(c.Ctx, c.User.Pseudonym, moment(at.Truncate(time.Second)), true, now)
	})
}

func (s *Server) unmarkMissed(c *rest.Call) error {
	second, err := c.ID("second", "mark")
	if err != nil {
		return err
	}
	at := detection.Time(min(second, math.MaxUint32)) * detection.Second
	return s.judge(c, func(now detection.Time) error {
		// A row for a time that has no mark could be in any month, and each month is a partition.
		if marks, err := s.config.Store.Marks(c.Ctx, c.User.Pseudonym, at, at); err != nil || len(marks) == 0 {
			return err
		}
		return s.config.Store.RecordMissed(c.Ctx, c.User.Pseudonym, at, false, now)
	})
}

// judge lets write store a verdict that is given now.
func (s *Server) judge(c *rest.Call, write func(now detection.Time) error) error {
	if err := s.limitWrites(c, "verdicts", 200, 10*time.Second); err != nil {
		return err
	}
	return done(c, admin.StoreError(write(detection.TimeOf(time.Now()))))
}
