package api

import (
	"math"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/admin"
	"github.com/transsafe/transsafe/internal/app/monitoring"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/transport/rest"
	"github.com/transsafe/transsafe/rules"
)

const levelsPerPage = 5000

func (s *Server) levelRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "GET /stressdata", Who: rest.Probands, Legacy: true, Handle: s.zoned(s.levels)},
		{Pattern: "POST /stressdata", Who: rest.Probands, Legacy: true, Handle: s.zoned(s.recordLevel)},
		{Pattern: "GET /state", Who: rest.Probands, Handle: s.zoned(s.state)},
	}
}

type levelView struct {
	DetectionTime    *string
	Level            float64
	DoIntervention   bool
	State            *rules.State
	InterventionType *rules.InterventionType
	Reason           string
	Version          *int64
	Source           string
}

func (s *Server) levels(c *rest.Call, zone *time.Location) error {
	// skip counts rows at f that the page before has given: a window and an app's result can share a time.
	from, to, skip := time.Time{}, resultcache.Never.UTC(), 0
	q := c.Query()
	q.Time("f", zone, &from)
	q.End("t", zone, &to)
	q.Int("skip", 0, 1, &skip)
	if err := q.Err(); err != nil {
		return err
	}
	levels, err := s.config.Live.Levels(c.Ctx, person(c.User), moment(from), moment(to), skip+levelsPerPage+1)
	if err != nil {
		return admin.StoreError(err)
	}
	levels = levels[min(skip, len(levels)):]
	answer := envelope{Status: "success"}
	if len(levels) > levelsPerPage {
		first, shared := levels[levelsPerPage].End, 0
		if levels = levels[:levelsPerPage]; levels[levelsPerPage-1].End == first {
			shared = 1
		}
		answer.Next = nextPage(c, url.Values{"f": {first.UTC().Format(time.RFC3339Nano)}, "skip": {strconv.Itoa(shared)}})
	}
	answer.Data = rest.Each(levels, func(l *analytics.Level) levelView {
		view := levelView{DetectionTime: stamp(l.End, zone), Level: l.Level, DoIntervention: l.DoIntervention, Source: "app"}
		if !l.FromApp {
			view.State, view.Reason, view.Version, view.Source = &l.State, l.Reason, &l.Version, "service"
		}
		if l.Intervention != rules.NoIntervention {
			view.InterventionType = &l.Intervention
		}
		return view
	})
	return c.JSON(http.StatusOK, answer)
}

func (s *Server) recordLevel(c *rest.Call, zone *time.Location) error {
	f := c.Fields()
	f.Require("Level", "DetectionTime")
	result := analytics.AppResult{At: moment(appTime(f, "DetectionTime", zone))}
	f.Float("Level", 1, 10, &result.Level)
	f.Bool("DoIntervention", &result.DoIntervention)
	if err := f.Err(); err != nil {
		return err
	}
	return s.report(c, func() error { return s.config.Store.RecordAppResult(c.Ctx, c.User.Pseudonym, result) })
}

type stateView struct {
	State  rules.State
	Level  *float64
	Reason string
	// Cause is set when no window speaks for the present.
	Cause         *string
	DetectionTime *string
	Version       *int64
	Features      map[string]float32
	Terms         map[string]float32
	LeftOut       []string
	PausedUntil   *string
	// Calibrated is set while the state is calibrating.
	Calibrated *float64
}

// byName has the precision of the store, so that the answer is the same from there and from memory.
func byName(values []detection.Value) map[string]float32 {
	named := make(map[string]float32, len(values))
	for _, v := range values {
		named[v.Name] = float32(min(max(v.Value, -math.MaxFloat32), math.MaxFloat32))
	}
	return named
}

func (s *Server) state(c *rest.Call, zone *time.Location) error {
	w, err := s.config.Live.Latest(c.Ctx, person(c.User))
	if err != nil {
		return admin.StoreError(err)
	}
	pausedUntil, err := s.pausedUntil(c.Ctx, c.User.ID)
	if err != nil {
		return err
	}
	view := stateView{State: rules.NoData, Features: byName(nil), Terms: byName(nil), LeftOut: []string{}, PausedUntil: stamp(pausedUntil, zone)}
	if w != nil {
		view.DetectionTime = stamp(w.End, zone)
	}
	stop, _ := s.checkMonitoring(c.Ctx, c.User)
	if monitoring.Present(w, time.Now()) {
		view.State, view.Level, view.Reason, view.Version = w.State, rest.Optional(w.Level), w.Reason, &w.Version
		view.Features, view.Terms, view.LeftOut = byName(w.Features), byName(w.Terms), append(view.LeftOut, w.LeftOut...)
	} else if err := s.explainSilence(c, stop, &view); err != nil {
		return err
	}
	if view.State == rules.Calibrating {
		view.Calibrated, _ = s.calibrationShare(c.Ctx, w) // The state is known without it, also while ClickHouse is away.
	}
	return c.JSON(http.StatusOK, envelope{Status: "success", Data: view, Notices: wearerNotices(c.User, stop, zone)})
}

func (s *Server) explainSilence(c *rest.Call, stop *monitoring.Notice, view *stateView) error {
	devices, err := s.registry.DevicesOf(c.Ctx, c.User.ID)
	cause, reason := "no_device", "You have no wearable yet. Claim one to begin."
	if len(devices) > 0 {
		cause, reason = "silent", "Nothing is arriving from your wearable. Check that it is on and near a gateway."
	}
	for _, d := range devices {
		if time.Since(d.LastSeen) < time.Minute {
			cause, reason = "waiting", "Readings are arriving from your wearable, and there is no result from them yet."
		}
	}
	if stop != nil {
		cause, reason = "silent", stop.Message
	}
	view.Cause, view.Reason = &cause, reason
	return err
}
