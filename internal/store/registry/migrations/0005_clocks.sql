-- +goose Up

-- Corrections and offsets are in nanoseconds. An offset is steady if it has stayed the same while readings kept coming.
ALTER TABLE gateways ADD COLUMN clock_correction BIGINT NOT NULL DEFAULT 0;
ALTER TABLE gateways ADD COLUMN clock_steady BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE devices ADD COLUMN clock_offset BIGINT NOT NULL DEFAULT 0;
ALTER TABLE devices ADD COLUMN clock_steady BOOLEAN NOT NULL DEFAULT FALSE;
