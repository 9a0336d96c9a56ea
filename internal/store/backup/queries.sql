-- name: tables
-- Checkpoints and the marks of rolled days say what the other tables already hold, so they come first.
SELECT database, name
FROM system.tables
WHERE engine LIKE '%MergeTree'
ORDER BY name NOT IN ('checkpoints', 'rolled_days'), name
FORMAT JSONEachRow

-- name: freeze
ALTER TABLE {database:Identifier}.{table:Identifier} FREEZE WITH NAME 'transsafe'

-- name: ping
SELECT 1
