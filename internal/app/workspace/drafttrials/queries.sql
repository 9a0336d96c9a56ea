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

-- name: people
SELECT u.id, u.pseudonym, COALESCE(p.reached, 0)
FROM users u LEFT JOIN trial_people p ON p.user_id = u.id AND p.trial_id = $1
WHERE u.role = 'proband' ORDER BY u.id

-- name: part
SELECT pass, tally, state FROM trial_people WHERE trial_id = $1 AND user_id = $2

-- name: tallies
SELECT pass, tally FROM trial_people WHERE trial_id = $1

-- name: unerased
SELECT count(*) FROM users WHERE id = $1 AND pseudonym = $2

-- name: putPart
INSERT INTO trial_people (trial_id, user_id, reached, pass, tally, state) VALUES ($1, $2, $3, $4, $5, $6)
ON CONFLICT (trial_id, user_id) DO UPDATE
SET reached = excluded.reached, pass = excluded.pass, tally = excluded.tally, state = excluded.state

-- name: deleteParts
DELETE FROM trial_people WHERE trial_id = $1
