-- name: select
SELECT j.id, j.owner_id, u.name, j.state, j.done, j.total, j.message, j.created, j.finished,
       j.kind, t.version, t.against, t.starts, t.ends, t.ledger
FROM trials t JOIN jobs j ON j.id = t.id JOIN users u ON u.id = j.owner_id

-- name: trial
{select} WHERE t.id = $1

-- name: trialsOfVersion
{select} WHERE t.version = $1 ORDER BY t.id DESC

-- name: openShadows
SELECT t.version FROM trials t JOIN jobs j ON j.id = t.id WHERE j.kind = 'shadow' AND j.due > 0

-- name: insert
INSERT INTO trials (id, version, against, starts, ends, ledger) VALUES ($1, $2, $3, $4, $5, '{}')

-- name: setLedger
UPDATE trials SET ledger = $2 WHERE id = $1

-- name: wearers
SELECT id, pseudonym FROM users WHERE role = 'proband' ORDER BY id

-- name: deleteParts
-- Only the trials that release 1 began have any.
DELETE FROM trial_people WHERE trial_id = $1
