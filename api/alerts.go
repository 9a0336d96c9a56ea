package api

import (
	"context"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/internal/transport/rest"
)

// maxPauseMinutes is a shift, so that a forgotten pause does not silence the next one.
const maxPauseMinutes = 8 * 60

func (s *Server) alertRoutes() []rest.Route {
	return []rest.Route{
		{Pattern: "GET /alerts", Who: rest.Probands, Handle: s.zoned(s.alerts)},
		{Pattern: "PUT /alerts", Who: rest.Probands, Handle: s.zoned(s.setAlerts)},
	}
}

func parseAmount(text string) (int8, bool) {
	for amount, name := range registry.AmountNames {
		if strings.EqualFold(text, name) {
			return amount, true
		}
	}
	return 0, false
}

// pauseEnd returns the end of the pause that lasts now, or 0.
func pauseEnd(alerts detection.Alerts) detection.Time {
	if alerts.PausedUntil <= time.Now().Unix() {
		return 0
	}
	return detection.Time(alerts.PausedUntil) * detection.Second
}

func (s *Server) pausedUntil(ctx context.Context, userID int64) (detection.Time, error) {
	alerts, err := s.registry.Alerts(ctx, userID)
	return pauseEnd(alerts), err
}

func answerAlerts(c *rest.Call, zone *time.Location, alerts detection.Alerts, err error) error {
	if err != nil {
		return err
	}
	return succeed(c, map[string]any{
		"Amount": registry.AmountNames[alerts.Amount], "PausedUntil": stamp(pauseEnd(alerts), zone), "MaxPauseMinutes": maxPauseMinutes,
		"Declines": alerts.Declines, "LastDeclined": stamp(detection.Time(alerts.DeclinedAt)*detection.Second, zone),
	})
}

func (s *Server) alerts(c *rest.Call, zone *time.Location) error {
	alerts, err := s.registry.Alerts(c.Ctx, c.User.ID)
	return answerAlerts(c, zone, alerts, err)
}

// setAlerts takes a pause as a length, since a phone's clock may be wrong.
func (s *Server) setAlerts(c *rest.Call, zone *time.Location) error {
	var amount int8
	var minutes int
	f := c.Fields()
	hasAmount := rest.Parsed(f, "Amount", "fewer, usual or more", &amount, parseAmount)
	hasPause := f.Int("PauseMinutes", 0, maxPauseMinutes, &minutes)
	if f.Strict() == nil && !hasAmount && !hasPause {
		f.Refuse("Amount", "or PauseMinutes is required")
	}
	if err := f.Err(); err != nil {
		return err
	}
	if err := s.limitPreferences(c); err != nil {
		return err
	}
	alerts, err := s.registry.EditAlerts(c.Ctx, c.User.ID, func(a *detection.Alerts) {
		if hasAmount {
			a.Amount = amount
		}
		if minutes > 0 {
			a.PausedUntil = time.Now().Add(time.Duration(minutes) * time.Minute).Unix()
		} else if hasPause {
			a.PausedUntil = 0
		}
	})
	return answerAlerts(c, zone, alerts, err)
}
