package registry

import (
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

// Preferences gives a wearer's choices about interventions.
func (r *Registry) Preferences(ctx context.Context, userID int64) (detection.Preferences, error) {
	rows, err := Select(ctx, r, Column[choices], query("preferences"), userID)
	if err != nil || len(rows) == 0 {
		return detection.DefaultPreferences(), err
	}
	return detection.Preferences(rows[0]), nil
}

// EditPreferences lets edit change a wearer's choices, and queues the result for the detector.
func (r *Registry) EditPreferences(ctx context.Context, userID int64, edit func(*detection.Preferences)) (detection.Preferences, error) {
	return Updated(ctx, r, func(ctx context.Context) (detection.Preferences, error) {
		old, err := r.Preferences(ctx, userID)
		if err != nil {
			return old, err
		}
		preferences := old
		if edit(&preferences); preferences == old {
			return old, nil
		}
		user, err := r.UserByID(ctx, userID)
		if err != nil {
			return old, err
		}
		text, err := json.Marshal(preferences)
		if err != nil {
			return old, err
		}
		id, err := r.queue(ctx, EventPreferences, user.Pseudonym, string(text), 0)
		if err != nil {
			return old, err
		}
		return preferences, r.Exec(ctx, query("putPreferences"), userID, id, string(text))
	})
}
