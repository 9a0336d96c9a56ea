-- name: any_of_persons
SELECT 1 FROM {table:Identifier} WHERE person IN {persons:Array(String)} LIMIT 1

-- name: delete_persons
-- DELETE FROM would only mask the rows.
ALTER TABLE {table:Identifier} DELETE WHERE person IN {persons:Array(String)} SETTINGS mutations_sync = 2

-- name: forget_mutations
-- A finished mutation keeps its text, pseudonyms included, in a file beside the parts.
KILL MUTATION WHERE database = currentDatabase() AND is_done

-- name: replaced_parts
SELECT concat(table, '/', name)
FROM system.parts
WHERE database = currentDatabase() AND NOT active AND rows > 0 AND table IN {tables:Array(String)}
  AND _state IN ('Outdated', 'Deleting')

-- name: partitions
SELECT DISTINCT table, partition_id FROM system.parts WHERE database = currentDatabase() AND active AND rows > 0

-- name: drop_partition
ALTER TABLE {table:Identifier} DROP PARTITION ID {partition:String} SETTINGS max_partition_size_to_drop = 0

-- name: any_before
SELECT 1 FROM {table:Identifier} WHERE time < fromUnixTimestamp64Micro({before:Int64}) LIMIT 1

-- name: delete_before
ALTER TABLE {table:Identifier} DELETE WHERE time < fromUnixTimestamp64Micro({before:Int64}) SETTINGS mutations_sync = 2
