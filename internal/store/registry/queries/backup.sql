-- name: stopWriters
BEGIN IMMEDIATE

-- name: endTransaction
ROLLBACK

-- name: holdSnapshot
-- A transaction takes its snapshot with its first read.
BEGIN;
SELECT count(*) FROM counters

-- name: markRestored
UPDATE users SET restored = $1, restored_from = $2 WHERE role = 'proband'

-- name: ledgerID
SELECT value FROM installation WHERE name = 'ledger'

-- name: setLedgerID
INSERT INTO installation (name, value) VALUES ('ledger', $1)
ON CONFLICT (name) DO UPDATE SET value = excluded.value
