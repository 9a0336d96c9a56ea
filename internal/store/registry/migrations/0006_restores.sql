-- +goose Up

-- When the wearer's data was last restored from a backup that may have undone an erasure, and that backup's time.
ALTER TABLE users ADD COLUMN restored BIGINT NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN restored_from BIGINT NOT NULL DEFAULT 0;
