-- +goose Up

-- When a reading of the gateway was last accepted, and when one was last refused.
ALTER TABLE gateways ADD COLUMN last_accepted BIGINT NOT NULL DEFAULT 0;
ALTER TABLE gateways ADD COLUMN last_refused BIGINT NOT NULL DEFAULT 0;
