-- Every statement of a migration must be safe to repeat, and to run in several processes at once.
--
-- The tables share these settings:
--   fsync_after_insert, fsync_part_directory   a confirmed insert survives a power cut
--   min_rows_to_fsync_after_merge              so does a merged part, whose sources are about to be removed
--   old_parts_lifetime, *cleanup_delay_period* replaced parts, with their erased rows, leave the disk in seconds
--   auto_statistics_types                      no query gains from column statistics, and every merge would pay

CREATE TABLE IF NOT EXISTS readings (
    person     LowCardinality(String) COMMENT 'Pseudonym, or empty for an environmental reading',
    source     LowCardinality(String) COMMENT 'The device, or the gateway of an environmental reading',
    type       LowCardinality(String),
    time       DateTime64(6, 'UTC') CODEC(Delta, ZSTD(1)),
    seq        Int64 CODEC(Delta, ZSTD(1)),
    gateway    LowCardinality(String),
    site       LowCardinality(String),
    group_name LowCardinality(String),
    rate       Float64 CODEC(ZSTD(1)),
    samples    Array(Float32) CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMMDD(time)
ORDER BY (person, source, type, time, seq)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0,
    -- Readings are written far more often than read, so fewer and wider merges are worth some more parts.
    min_parts_to_merge_at_once = 16;

CREATE TABLE IF NOT EXISTS windows (
    person               LowCardinality(String),
    time                 DateTime64(6, 'UTC') COMMENT 'The end of the window' CODEC(Delta, ZSTD(1)),
    length_us            Int64 CODEC(ZSTD(1)),
    step_us              Int64 CODEC(ZSTD(1)),
    gateway              LowCardinality(String),
    site                 LowCardinality(String),
    group_name           LowCardinality(String),
    version              Int64 CODEC(ZSTD(1)),
    state                LowCardinality(String),
    level_hundredths     UInt16 COMMENT '0 where the state has no level' CODEC(ZSTD(1)),
    reason               String CODEC(ZSTD(1)),
    feature_names        LowCardinality(String) COMMENT 'Each name is followed by the byte 0x1F',
    feature_values       Array(Float32) CODEC(ZSTD(1)),
    term_names           LowCardinality(String),
    term_values          Array(Float32) CODEC(ZSTD(1)),
    left_out             LowCardinality(String),
    rule_errors          Int64 CODEC(ZSTD(1)),
    intervention         UInt8 CODEC(ZSTD(1)),
    intervention_reason  String CODEC(ZSTD(1)),
    intervention_expires DateTime64(6, 'UTC') CODEC(ZSTD(1)),
    co2                  Float32 COMMENT 'This and the next three repeat a feature for statistics, or are NaN' CODEC(ZSTD(1)),
    air_temp             Float32 CODEC(ZSTD(1)),
    noise                Float32 CODEC(ZSTD(1)),
    light                Float32 CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMMDD(time)
ORDER BY (person, time)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

CREATE TABLE IF NOT EXISTS interventions (
    person           LowCardinality(String),
    time             DateTime64(6, 'UTC') COMMENT 'The end of the window that offered it' CODEC(Delta, ZSTD(1)),
    expires          DateTime64(6, 'UTC') CODEC(Delta, ZSTD(1)),
    type             UInt8,
    reason           String CODEC(ZSTD(1)),
    state            LowCardinality(String),
    level_hundredths UInt16,
    group_name       LowCardinality(String)
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMM(time)
ORDER BY (person, time)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

CREATE TABLE IF NOT EXISTS acknowledgements (
    person       LowCardinality(String),
    time         DateTime64(6, 'UTC') COMMENT 'That of the intervention',
    acknowledged DateTime64(6, 'UTC')
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMM(time)
ORDER BY (person, time, acknowledged)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

CREATE TABLE IF NOT EXISTS taken (
    person          LowCardinality(String),
    time            DateTime64(6, 'UTC'),
    type            UInt8,
    intervention_id String COMMENT 'As the app gave it',
    offered         DateTime64(6, 'UTC') COMMENT 'The time of the intervention that this answers, or 0',
    reason          String CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMM(time)
ORDER BY (person, time, type, intervention_id)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

CREATE TABLE IF NOT EXISTS app_results (
    person          LowCardinality(String),
    time            DateTime64(6, 'UTC') CODEC(Delta, ZSTD(1)),
    level           Float64 CODEC(ZSTD(1)),
    do_intervention UInt8
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMM(time)
ORDER BY (person, time)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

-- Not partitioned by time: a replay may refuse the same reading on another day.
CREATE TABLE IF NOT EXISTS refusals (
    kafka_partition Int64 CODEC(ZSTD(1)),
    kafka_offset    Int64 CODEC(Delta, ZSTD(1)),
    reading_index   Int64 CODEC(ZSTD(1)),
    reason          LowCardinality(String),
    time            DateTime64(6, 'UTC') CODEC(Delta, ZSTD(1)),
    gateway         String CODEC(ZSTD(1)),
    refused         Int64 CODEC(ZSTD(1)),
    detail          String CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
ORDER BY (kafka_partition, kafka_offset, reading_index, reason)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

-- Each checkpoint is a partition, so that dropping it removes files and rewrites nothing. The checksum is in the
-- key to keep apart two workers that save different bytes under one id.
CREATE TABLE IF NOT EXISTS checkpoints (
    kafka_partition Int64,
    id              Int64,
    checksum        Int64 COMMENT 'CRC-32C of the whole checkpoint',
    size            Int64,
    chunk           Int64,
    data            String CODEC(LZ4)
)
ENGINE = ReplacingMergeTree
PARTITION BY (kafka_partition, id)
ORDER BY (checksum, chunk)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

-- One person's time in one group on one local day, by bucket. A day is known by its bounds, whatever its zone.
CREATE TABLE IF NOT EXISTS person_days (
    time         DateTime64(6, 'UTC') COMMENT 'The start of the day',
    day_end      DateTime64(6, 'UTC'),
    group_name   LowCardinality(String),
    person       LowCardinality(String),
    buckets      UInt64 COMMENT 'A bit for each bucket that holds some time',
    milliseconds Array(Int64) CODEC(LZ4),
    level_sums   Array(Int64) COMMENT 'Hundredths of a level times milliseconds' CODEC(LZ4),
    rolled       DateTime64(6, 'UTC')
)
ENGINE = ReplacingMergeTree(rolled)
PARTITION BY toYYYYMM(time)
ORDER BY (time, day_end, group_name, person)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

-- What the windows of a day looked like when it was last rolled up into person_days.
CREATE TABLE IF NOT EXISTS rolled_days (
    time        DateTime64(6, 'UTC'),
    day_end     DateTime64(6, 'UTC'),
    parts_mark  Int64,
    window_mark Int64
)
ENGINE = ReplacingMergeTree
ORDER BY (time, day_end)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;
