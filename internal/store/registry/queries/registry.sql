-- name: lockPostgres
-- The timeout frees the lock of a process that froze while holding it.
SELECT set_config('idle_in_transaction_session_timeout', '10s', true), pg_advisory_xact_lock(7472616)

-- name: lockMigrations
-- The number is goose's, which release 1 locks. The timeout frees the lock of a process that froze while holding it.
SELECT pg_try_advisory_xact_lock(4097083626)::int FROM set_config('idle_in_transaction_session_timeout', '10min', true)

-- name: truncateWAL
PRAGMA wal_checkpoint(TRUNCATE)

-- name: nextID
INSERT INTO counters (name, value) VALUES ($1, 1)
ON CONFLICT (name) DO UPDATE SET value = counters.value + 1 RETURNING value

-- name: revision
SELECT value FROM counters WHERE name = 'revision'

-- name: installation
SELECT value FROM installation WHERE name = 'preferences'

-- name: setInstallation
INSERT INTO installation (name, value) VALUES ('preferences', $1)
ON CONFLICT (name) DO UPDATE SET value = excluded.value

-- name: constant
SELECT value FROM installation WHERE name = $1

-- name: proposeConstant
INSERT INTO installation (name, value) VALUES ($1, $2) ON CONFLICT (name) DO NOTHING

-- name: leasedToAnother
SELECT count(*) FROM leases WHERE name = $1 AND holder <> $2 AND expires > $3

-- name: takeLease
INSERT INTO leases (name, holder, expires) VALUES ($1, $2, $4)
ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, expires = excluded.expires
WHERE leases.holder = $2 OR leases.expires <= $3

-- name: releaseLease
DELETE FROM leases WHERE name = $1 AND holder = $2
