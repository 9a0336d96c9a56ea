-- name: insert
INSERT INTO jobs (id, kind, owner_id, state, holder, due, lost, done, total, message, created, finished)
VALUES ($1, $2, $3, 'queued', '', $4, 0, 0, 0, '', $4, 0)

-- name: countOpen
SELECT count(*) FROM jobs WHERE kind = $1 AND due > 0 AND owner_id = $2

-- name: trim
DELETE FROM jobs WHERE kind = $1 AND owner_id = $2 AND due = 0
AND id NOT IN (SELECT id FROM jobs WHERE kind = $1 AND owner_id = $2 ORDER BY id DESC LIMIT $3)

-- name: next
SELECT id FROM jobs WHERE kind = $1 AND due > 0 AND due <= $2 ORDER BY due, id LIMIT 1

-- name: take
UPDATE jobs SET state = 'running', lost = CASE WHEN holder = '' THEN 0 ELSE lost + 1 END, holder = $2, due = $3
WHERE id = $1 AND due > 0 AND due <= $4

-- name: lost
SELECT lost FROM jobs WHERE id = $1

-- name: renew
UPDATE jobs SET due = $3, done = $4, total = $5 WHERE id = $1 AND holder = $2

-- name: rest
UPDATE jobs SET holder = '', due = $2 WHERE id = $1

-- name: end
UPDATE jobs SET state = $2, message = $3, finished = $4, holder = '', due = 0 WHERE id = $1 AND due > 0

-- name: delete
DELETE FROM jobs WHERE id = $1
