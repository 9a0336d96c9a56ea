-- name: preferences
SELECT choices, alerts FROM preferences WHERE user_id = $1

-- name: putPreferences
INSERT INTO preferences (user_id, event_id, choices, alerts) VALUES ($1, $2, $3, $4)
ON CONFLICT (user_id) DO UPDATE SET event_id = excluded.event_id, choices = excluded.choices, alerts = excluded.alerts

-- name: declineOffer
UPDATE users SET answered_offer = $3 WHERE id = $1 AND pseudonym = $2 AND answered_offer < $3

-- name: takeOffer
-- An offer that was declined can still be taken.
UPDATE users SET answered_offer = $3 WHERE id = $1 AND pseudonym = $2 AND answered_offer <= $3

-- name: tidyAnswers
UPDATE users SET answered_offer = 0 WHERE answered_offer > 0 AND answered_offer <= $1
