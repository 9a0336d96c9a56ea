-- The tables of Flink with ClickHouse. A replay after a failure writes the same keys again, and merges drop the repeats.
-- The server syncs every insert and merge, as it does for Trans.Safe. The settings spare it what ours spare it.

CREATE DATABASE transsafe;

CREATE TABLE transsafe.readings (
    person  UInt32 CODEC(Delta, ZSTD(1)),
    type    Enum8('hr' = 0, 'eda' = 1, 'skin_temp' = 2, 'acc' = 3, 'rr' = 4),
    time    DateTime64(3, 'UTC') CODEC(Delta, ZSTD(1)),
    gateway LowCardinality(String),
    device  LowCardinality(String),
    rate    Float32 CODEC(ZSTD(1)),
    samples Array(Float32) CODEC(ZSTD(1))
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMMDD(time)
ORDER BY (person, type, time)
SETTINGS auto_statistics_types = '', min_parts_to_merge_at_once = 16;

CREATE TABLE transsafe.windows (
    person          UInt32 CODEC(Delta, ZSTD(1)),
    time            DateTime64(3, 'UTC') CODEC(Delta, ZSTD(1)),
    hr              Float32,
    eda             Float32,
    skin_temp       Float32,
    rr              Float32,
    rmssd           Float32,
    sdnn            Float32,
    pnn50           Float32,
    hr_slope        Float32,
    eda_slope       Float32,
    skin_temp_slope Float32,
    responses       Float32,
    motion          Float32,
    level           Float32
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMMDD(time)
ORDER BY (person, time)
SETTINGS auto_statistics_types = '';
