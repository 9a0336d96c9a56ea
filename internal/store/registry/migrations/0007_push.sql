-- +goose Up

-- Jobs that one process at a time may run.
CREATE TABLE leases (
    name    TEXT PRIMARY KEY,
    holder  TEXT NOT NULL,
    expires BIGINT NOT NULL
);

-- A subscription ends with the token of its login. The told_ columns say what its phone has been sent.
CREATE TABLE push_subscriptions (
    id          BIGINT PRIMARY KEY,
    token_id    BIGINT NOT NULL UNIQUE REFERENCES tokens (id) ON DELETE CASCADE,
    endpoint    TEXT NOT NULL UNIQUE,
    p256dh      TEXT NOT NULL,
    auth        TEXT NOT NULL,
    created     BIGINT NOT NULL,
    told_offer  BIGINT NOT NULL DEFAULT 0,
    told_stop   BOOLEAN NOT NULL DEFAULT FALSE,
    told_logout BOOLEAN NOT NULL DEFAULT FALSE
);
