package monitoring

import (
	"context"
	"slices"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/app/resultcache"
	"github.com/transsafe/transsafe/internal/store/registry"
	"github.com/transsafe/transsafe/rules"
)

const (
	// pendingSpan is how far back a search for pending offers looks.
	pendingSpan = 24 * detection.Hour
	offersPage  = 1000
)

// Pending returns the offers after a time that a wearer should be shown now, oldest first. A pause holds back those
// that were made before the detector knew of it, except Assistance: the wearer must learn that the vehicle does more.
func (m *Watch) Pending(ctx context.Context, user *registry.User, after detection.Time) ([]analytics.Intervention, error) {
	var pending []analytics.Intervention
	person, now := resultcache.Person{Pseudonym: user.Pseudonym, Reports: user.Reports}, detection.TimeOf(time.Now())
	for after = max(after, now-pendingSpan); ; {
		page, err := m.Live.Interventions(ctx, person, after, offersPage)
		if err != nil {
			return nil, err
		}
		for _, i := range page {
			if after = i.End; i.Expires > now && i.Acknowledged == 0 && i.Taken == 0 {
				pending = append(pending, i)
			}
		}
		if len(page) < offersPage {
			break
		}
	}
	if len(pending) == 0 {
		return nil, nil
	}
	alerts, err := m.Registry.Alerts(ctx, user.ID)
	paused := alerts.PausedUntil > time.Now().Unix()
	return slices.DeleteFunc(pending, func(i analytics.Intervention) bool { return paused && i.Type != rules.Assistance }), err
}
