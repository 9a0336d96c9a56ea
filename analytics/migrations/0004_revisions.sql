-- A window that was scored again has a higher revision, which no later write of a lower one can undo. A table's engine
-- cannot be changed, so a new table takes the name and the files of the old. The old one stays, empty, as windows_1:
-- that makes a second RENAME fail, which is how it is safe to repeat.
CREATE TABLE IF NOT EXISTS windows_2 (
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
    light                Float32 CODEC(ZSTD(1)),
    revision             Int64 CODEC(ZSTD(1)),
    withdrawn            UInt8 CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(revision, withdrawn)
PARTITION BY toYYYYMMDD(time)
ORDER BY (person, time)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;

RENAME TABLE IF EXISTS windows TO windows_1, IF EXISTS windows_2 TO windows;

ALTER TABLE windows_1 ADD COLUMN IF NOT EXISTS revision Int64 CODEC(ZSTD(1)), ADD COLUMN IF NOT EXISTS withdrawn UInt8 CODEC(ZSTD(1));

ALTER TABLE windows ATTACH PARTITION ALL FROM windows_1;

TRUNCATE TABLE windows_1 SETTINGS max_table_size_to_drop = 0;

DROP TABLE IF EXISTS windows_2 SYNC;

CREATE TABLE IF NOT EXISTS person_states (
    person    String CODEC(ZSTD(1)),
    time      DateTime64(6, 'UTC') COMMENT 'The start of the hour of readings before which it was saved',
    watermark DateTime64(6, 'UTC') COMMENT 'It can take any reading from this time on',
    revision  Int64,
    data      String COMMENT 'A snapshot of package detection' CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree(revision)
PARTITION BY toYYYYMMDD(time)
ORDER BY (person, time)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0,
    index_granularity = 128;
