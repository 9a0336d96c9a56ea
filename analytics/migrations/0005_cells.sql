-- A cell is what some people of one group did on one day. Its row without a person has the sums that may be shown, and
-- is never changed. Each of its other rows says which of a person's time it counts. One insert writes all cells of a
-- day's edition, and the deduplication window lets only the first process do so.
CREATE TABLE IF NOT EXISTS cells (
    time        DateTime64(6, 'UTC') COMMENT 'The date, as a midnight of UTC',
    group_name  LowCardinality(String),
    edition     Int64 COMMENT 'From 1. A later one counts what came since',
    person      LowCardinality(String),
    day_start   Int64 CODEC(ZSTD(1)),
    day_end     Int64 CODEC(ZSTD(1)),
    window_mark Int64 CODEC(ZSTD(1)),
    people      Int64 COMMENT 'How many the cell began with' CODEC(ZSTD(1)),
    data        String CODEC(LZ4)
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMM(time)
ORDER BY (time, group_name, edition, person)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0,
    non_replicated_deduplication_window = 1000;

-- Both were derived from the windows, which are summed again.
DROP TABLE IF EXISTS person_days SYNC;

TRUNCATE TABLE rolled_days;
