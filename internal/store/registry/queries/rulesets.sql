-- name: rulesetColumns
version, name, author, COALESCE(author_id, 0), note, created, built_in

-- name: rulesets
SELECT {rulesetColumns} FROM rulesets ORDER BY version DESC

-- name: ruleset
SELECT {rulesetColumns}, source FROM rulesets WHERE version = $1

-- name: insertRuleset
INSERT INTO rulesets (version, name, source, author, author_id, note, created, built_in) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)

-- name: countBuiltIn
SELECT count(*) FROM rulesets WHERE built_in AND source = $1

-- name: newerDefault
-- The last activation is the one in force, or the one that will be.
SELECT newer.version FROM activations a
JOIN rulesets chosen ON chosen.version = a.version
JOIN rulesets earlier ON earlier.built_in AND earlier.source = chosen.source
JOIN rulesets newer ON newer.built_in AND newer.version > earlier.version
WHERE a.epoch = (SELECT max(epoch) FROM activations)
ORDER BY newer.version DESC LIMIT 1

-- name: activationSelect
SELECT epoch, event_id, version, starts, zone, author, created FROM activations

-- name: activations
{activationSelect} ORDER BY epoch DESC

-- name: activation
{activationSelect} WHERE epoch = $1

-- name: activationAt
{activationSelect} WHERE starts <= $1 ORDER BY epoch DESC LIMIT 1

-- name: activationsSince
-- The activation in force at $1, and those made after it.
{activationSelect} WHERE epoch >= (SELECT COALESCE(max(epoch), 0) FROM activations WHERE starts <= $1) ORDER BY epoch

-- name: insertActivation
INSERT INTO activations (epoch, event_id, version, starts, zone, author, created, waiting) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)

-- name: startWaitingActivations
UPDATE activations SET waiting = FALSE WHERE waiting AND starts <= $1
