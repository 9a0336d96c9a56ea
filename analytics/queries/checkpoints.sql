-- name: checkpoint_ids
SELECT DISTINCT _partition_value.2 AS saved FROM checkpoints WHERE kafka_partition = {partition:Int64} ORDER BY saved DESC

-- name: checkpoint_chunks
SELECT checksum, size, chunk, data
FROM checkpoints
WHERE kafka_partition = {partition:Int64} AND id = {id:Int64}
  AND checksum = (SELECT min(checksum) FROM checkpoints WHERE kafka_partition = {partition:Int64} AND id = {id:Int64})
SETTINGS max_block_size = 4, max_threads = 1

-- name: detached_checkpoints
SELECT name FROM system.detached_parts WHERE database = currentDatabase() AND table = 'checkpoints'

-- name: drop_detached_checkpoint
ALTER TABLE checkpoints DROP DETACHED PART {part:String} SETTINGS allow_drop_detached = 1

-- name: state_before
SELECT data
FROM person_states FINAL
WHERE person = {person:String} AND time = (
    SELECT greatest(min(time), maxIf(time, watermark <= fromUnixTimestamp64Micro({at:Int64})))
    FROM person_states FINAL
    WHERE person = {person:String}
)
