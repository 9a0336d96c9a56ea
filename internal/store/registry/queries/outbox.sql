-- name: insertEvent
INSERT INTO outbox (id, kind, pseudonym, choices, epoch) VALUES ($1, $2, $3, '', $4)

-- name: insertPreferencesEvent
INSERT INTO outbox (id, kind, pseudonym, choices, alerts, epoch) VALUES ($1, $2, $3, $4, $5, 0)

-- name: outbox
SELECT id, kind, pseudonym, choices, alerts, epoch FROM outbox ORDER BY id LIMIT $1

-- name: deleteEvent
DELETE FROM outbox WHERE id = $1

-- name: preferenceEvents
SELECT p.event_id, 1, u.pseudonym, p.choices, p.alerts, 0 FROM preferences p JOIN users u ON u.id = p.user_id
