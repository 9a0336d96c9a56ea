-- Raw readings are written here from now on. The table readings keeps the rows of release 1 until they expire.
--
-- A replay that cuts the log as before writes the same rows, which merges drop. Other repeats lie in other chunks of
-- the same hour, and are dropped when those are read.
CREATE TABLE IF NOT EXISTS reading_chunks (
    person     String COMMENT 'Pseudonym, or empty for environmental readings' CODEC(ZSTD(1)),
    time       DateTime64(6, 'UTC') COMMENT 'Of the earliest packet' CODEC(Delta, ZSTD(1)),
    last       DateTime64(6, 'UTC') COMMENT 'Of the latest packet, in the same hour' CODEC(Delta, ZSTD(1)),
    source     String COMMENT 'The device, or the gateway of environmental readings' CODEC(ZSTD(1)),
    checksum   Int64 COMMENT 'CRC-32C of data' CODEC(ZSTD(1)),
    gateway    String CODEC(ZSTD(1)),
    site       String CODEC(ZSTD(1)),
    group_name String CODEC(ZSTD(1)),
    packets    Int64 CODEC(ZSTD(1)),
    stored     DateTime64(6, 'UTC') CODEC(Delta, ZSTD(1)),
    data       String COMMENT 'The packets, as internal/store/chunk encodes them' CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMMDD(time)
ORDER BY (person, time, source, checksum)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0,
    -- Rows are large, so a read of one person and a merge take few at a time.
    index_granularity = 128, merge_max_block_size = 512,
    -- Readings are written far more often than read, so fewer and wider merges are worth some more parts.
    min_parts_to_merge_at_once = 32;
