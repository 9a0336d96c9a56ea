package registry

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/transsafe/transsafe/detection"
)

// choices is the stored form of a person's preferences. An event that has none stores an empty text.
type choices detection.Preferences

func (c *choices) Scan(value any) error {
	text, ok := value.(string)
	if !ok {
		return fmt.Errorf("preferences are stored as %T", value)
	}
	if text == "" {
		return nil
	}
	return json.Unmarshal([]byte(text), c)
}

// wishes are all that the detector is told of a wearer. Each event carries the whole, so a repeated one does no harm.
type wishes struct {
	preferences detection.Preferences
	alerts      detection.Alerts
}

func (w *wishes) columns() []any { return []any{(*choices)(&w.preferences), JSON(&w.alerts)} }

func (r *Registry) wishes(ctx context.Context, userID int64) (wishes, error) {
	rows, err := Select(ctx, r, (*wishes).columns, query("preferences"), userID)
	if err != nil || len(rows) == 0 {
		return wishes{preferences: detection.DefaultPreferences()}, err
	}
	return rows[0], nil
}

func (r *Registry) editWishes(ctx context.Context, userID int64, edit func(*wishes)) (wishes, error) {
	return Updated(ctx, r, func(ctx context.Context) (wishes, error) {
		old, err := r.wishes(ctx, userID)
		if err != nil {
			return old, err
		}
		w := old
		if edit(&w); w == old {
			return old, nil
		}
		user, err1 := r.UserByID(ctx, userID)
		preferences, err2 := json.Marshal(w.preferences)
		alerts, err3 := json.Marshal(w.alerts)
		if err := cmp.Or(err1, err2, err3); err != nil {
			return old, err
		}
		id, err := r.queue(ctx, "insertPreferencesEvent", EventPreferences, user.Pseudonym, string(preferences), string(alerts))
		if err != nil {
			return old, err
		}
		return w, r.Exec(ctx, query("putPreferences"), userID, id, string(preferences), string(alerts))
	})
}

// Preferences returns a wearer's choices about interventions.
func (r *Registry) Preferences(ctx context.Context, userID int64) (detection.Preferences, error) {
	w, err := r.wishes(ctx, userID)
	return w.preferences, err
}

// EditPreferences lets edit change a wearer's choices, and queues the result for the detector.
func (r *Registry) EditPreferences(ctx context.Context, userID int64, edit func(*detection.Preferences)) (detection.Preferences, error) {
	w, err := r.editWishes(ctx, userID, func(w *wishes) { edit(&w.preferences) })
	return w.preferences, err
}
