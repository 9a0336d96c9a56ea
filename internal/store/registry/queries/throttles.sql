-- name: throttle
SELECT rested FROM throttles WHERE hash = $1

-- name: spendThrottle
INSERT INTO throttles (hash, user_id, rested) VALUES ($1, $2, $3)
ON CONFLICT (hash) DO UPDATE SET rested = excluded.rested

-- name: clearThrottle
DELETE FROM throttles WHERE hash = $1

-- name: clearThrottles
DELETE FROM throttles WHERE user_id = $1

-- name: tidyThrottles
DELETE FROM throttles WHERE rested <= $1

-- name: knownAddress
SELECT count(*) FROM known_addresses WHERE user_id = $1 AND hash = $2 AND expires > $3

-- name: putKnownAddress
INSERT INTO known_addresses (user_id, hash, expires) VALUES ($1, $2, $3)
ON CONFLICT (user_id, hash) DO UPDATE SET expires = excluded.expires

-- name: tidyKnownAddresses
DELETE FROM known_addresses WHERE expires <= $1
