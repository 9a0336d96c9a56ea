-- name: find_database
SELECT 1 FROM system.databases WHERE name = {database:String}

-- name: find_statistics_setting
SELECT 1 FROM system.merge_tree_settings WHERE name = 'auto_statistics_types'

-- name: create_database
CREATE DATABASE IF NOT EXISTS {database:Identifier}

-- name: create_schema_versions
CREATE TABLE IF NOT EXISTS schema_versions (version Int64)
ENGINE = ReplacingMergeTree
ORDER BY version
SETTINGS fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1

-- name: schema_version
SELECT max(version) FROM schema_versions

-- name: record_schema_version
INSERT INTO schema_versions SELECT {version:Int64}
