CREATE TABLE IF NOT EXISTS verdicts (
    person   LowCardinality(String),
    time     DateTime64(6, 'UTC') COMMENT 'That of the intervention, or of the missed moment',
    of_offer UInt8,
    verdict  LowCardinality(String) COMMENT 'right, wrong or missed; empty once it is withdrawn',
    given    DateTime64(6, 'UTC')
)
ENGINE = ReplacingMergeTree(given)
PARTITION BY toYYYYMM(time)
ORDER BY (person, time, of_offer)
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, auto_statistics_types = '',
    old_parts_lifetime = 0, cleanup_delay_period = 1, max_cleanup_delay_period = 3, cleanup_delay_period_random_add = 0;
