-- +goose Up

ALTER TABLE preferences ADD COLUMN alerts TEXT NOT NULL DEFAULT '{}';
ALTER TABLE outbox ADD COLUMN alerts TEXT NOT NULL DEFAULT '{}';

-- The time of the newest offer that the wearer has declined or taken, so that an answer counts once.
ALTER TABLE users ADD COLUMN answered_offer BIGINT NOT NULL DEFAULT 0;

-- True for the default rules of a release. Every installation began with those as version 1.
ALTER TABLE rulesets ADD COLUMN built_in BOOLEAN NOT NULL DEFAULT FALSE;
UPDATE rulesets SET built_in = TRUE WHERE version = 1;
