-- name: insertEvent
INSERT INTO outbox (id, kind, pseudonym, choices, epoch) VALUES ($1, $2, $3, $4, $5)

-- name: outbox
SELECT id, kind, pseudonym, choices, epoch FROM outbox ORDER BY id LIMIT $1

-- name: deleteEvent
DELETE FROM outbox WHERE id = $1

-- name: preferenceEvents
SELECT p.event_id, 1, u.pseudonym, p.choices, 0 FROM preferences p JOIN users u ON u.id = p.user_id
