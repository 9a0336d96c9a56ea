-- name: insertLog
INSERT INTO system_log (id, logged, level, message, user_id, anonymous, received) VALUES ($1, $2, $3, $4, $5, $6, $7)

-- name: logMatch
logged >= $1 AND logged < $2 AND level >= $3 AND level <= $4

-- name: logEntries
-- $5 is the entry after which the page starts, or 0. Without its time, $7, a deleted one is placed by the one before it.
SELECT id, logged, level, message FROM system_log
WHERE {logMatch} AND (CAST($5 AS BIGINT) = 0 OR (logged, id) < (
    COALESCE(NULLIF(CAST($7 AS BIGINT), 0), (SELECT logged FROM system_log WHERE id <= $5 ORDER BY id DESC LIMIT 1)), $5))
ORDER BY logged DESC, id DESC LIMIT $6

-- name: logEntriesAbout
SELECT id, logged, level, message FROM system_log WHERE user_id = $1 ORDER BY id

-- name: deleteLogEntries
DELETE FROM system_log WHERE {logMatch}

-- name: deleteLogEntry
DELETE FROM system_log WHERE id = $1

-- name: tidyLog
DELETE FROM system_log WHERE received < $1 OR id <= (SELECT max(id) FROM system_log) - $2
