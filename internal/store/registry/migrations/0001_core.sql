-- Every migration runs unchanged on SQLite and PostgreSQL. Times are Unix microseconds, and 0 means none.

-- +goose Up

-- Ids come from here, because the two databases spell auto-increment differently, and because a PostgreSQL
-- sequence does not rise in commit order.
CREATE TABLE counters (
    name  TEXT PRIMARY KEY,
    value BIGINT NOT NULL
);
INSERT INTO counters (name, value) VALUES ('revision', 0);

CREATE TABLE installation (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE users (
    id             BIGINT PRIMARY KEY,
    name           TEXT NOT NULL,
    name_key       TEXT NOT NULL UNIQUE,
    role           TEXT NOT NULL,
    active         BOOLEAN NOT NULL,
    email          TEXT NOT NULL,
    phone          TEXT NOT NULL,
    origin         TEXT NOT NULL,
    password_hash  TEXT NOT NULL,
    pseudonym      TEXT NOT NULL UNIQUE,
    created        BIGINT NOT NULL,
    last_login     BIGINT NOT NULL DEFAULT 0,
    previous_login BIGINT NOT NULL DEFAULT 0,
    password_reset BIGINT NOT NULL DEFAULT 0,
    reports        BIGINT NOT NULL DEFAULT 0
);

CREATE TABLE tokens (
    hash    TEXT PRIMARY KEY,
    id      BIGINT NOT NULL UNIQUE,
    user_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    issuer  TEXT NOT NULL,
    issued  BIGINT NOT NULL,
    expires BIGINT NOT NULL
);
CREATE INDEX tokens_by_user ON tokens (user_id);
CREATE INDEX tokens_by_expiry ON tokens (expires);

CREATE TABLE throttles (
    hash    TEXT PRIMARY KEY,
    user_id BIGINT REFERENCES users (id) ON DELETE CASCADE,
    rested  BIGINT NOT NULL
);
CREATE INDEX throttles_by_user ON throttles (user_id);

CREATE TABLE known_addresses (
    user_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    hash    TEXT NOT NULL,
    expires BIGINT NOT NULL,
    PRIMARY KEY (user_id, hash)
);

CREATE TABLE phones (
    user_id    BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    identifier TEXT NOT NULL,
    name       TEXT NOT NULL,
    platform   TEXT NOT NULL,
    registered BIGINT NOT NULL,
    PRIMARY KEY (user_id, identifier)
);

CREATE TABLE preferences (
    user_id  BIGINT PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    event_id BIGINT NOT NULL,
    choices  TEXT NOT NULL
);

CREATE TABLE device_types (
    id          BIGINT PRIMARY KEY,
    name        TEXT NOT NULL UNIQUE,
    kind        TEXT NOT NULL,
    description TEXT NOT NULL
);

CREATE TABLE gateways (
    id           BIGINT PRIMARY KEY,
    identifier   TEXT NOT NULL UNIQUE,
    kind         TEXT NOT NULL,
    site         TEXT NOT NULL,
    group_name   TEXT NOT NULL,
    description  TEXT NOT NULL,
    type_id      BIGINT REFERENCES device_types (id),
    active       BOOLEAN NOT NULL,
    token_hash   TEXT NOT NULL UNIQUE,
    modified     BIGINT NOT NULL,
    last_seen    BIGINT NOT NULL DEFAULT 0,
    rate         DOUBLE PRECISION NOT NULL DEFAULT 0,
    clock_offset BIGINT NOT NULL DEFAULT 0
);

CREATE TABLE devices (
    id              BIGINT PRIMARY KEY,
    identifier      TEXT NOT NULL UNIQUE,
    serial_number   TEXT NOT NULL,
    manufacturer    TEXT NOT NULL,
    description     TEXT NOT NULL,
    type_id         BIGINT REFERENCES device_types (id),
    active          BOOLEAN NOT NULL,
    self_registered BOOLEAN NOT NULL,
    claim_code      TEXT NOT NULL,
    last_seen       BIGINT NOT NULL DEFAULT 0,
    has_data        BOOLEAN NOT NULL DEFAULT FALSE
);

CREATE TABLE claims (
    id        BIGINT PRIMARY KEY,
    device_id BIGINT NOT NULL REFERENCES devices (id) ON DELETE CASCADE,
    user_id   BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    starts    BIGINT NOT NULL,
    ends      BIGINT NOT NULL
);
CREATE UNIQUE INDEX one_holder ON claims (device_id) WHERE ends = 0;
CREATE INDEX claims_by_device ON claims (device_id);
CREATE INDEX claims_by_user ON claims (user_id);

-- What is left of claims that are gone: no reading of the device from before this time has an owner. It is kept
-- by identifier, so that deleting a device and adding it again does not lift it.
CREATE TABLE fences (
    identifier TEXT PRIMARY KEY,
    not_before BIGINT NOT NULL
);

CREATE TABLE rulesets (
    version   BIGINT PRIMARY KEY,
    name      TEXT NOT NULL,
    source    BYTEA NOT NULL,
    author    TEXT NOT NULL,
    author_id BIGINT REFERENCES users (id) ON DELETE SET NULL,
    note      TEXT NOT NULL,
    created   BIGINT NOT NULL
);

CREATE TABLE activations (
    epoch    BIGINT PRIMARY KEY,
    event_id BIGINT NOT NULL,
    version  BIGINT NOT NULL REFERENCES rulesets (version),
    starts   BIGINT NOT NULL,
    zone     TEXT NOT NULL,
    author   TEXT NOT NULL,
    created  BIGINT NOT NULL,
    -- True until the revision has risen for the start of an activation that was set for later.
    waiting  BOOLEAN NOT NULL
);

CREATE TABLE outbox (
    id        BIGINT PRIMARY KEY,
    kind      BIGINT NOT NULL,
    pseudonym TEXT NOT NULL,
    choices   TEXT NOT NULL,
    epoch     BIGINT NOT NULL
);

CREATE TABLE purges (
    pseudonym  TEXT PRIMARY KEY,
    requested  BIGINT NOT NULL,
    last_swept BIGINT NOT NULL
);

CREATE TABLE system_log (
    id        BIGINT PRIMARY KEY,
    logged    BIGINT NOT NULL,
    level     BIGINT NOT NULL,
    message   TEXT NOT NULL,
    user_id   BIGINT REFERENCES users (id) ON DELETE SET NULL,
    anonymous TEXT NOT NULL,
    received  BIGINT NOT NULL
);
CREATE INDEX system_log_by_time ON system_log (logged, id);
CREATE INDEX system_log_by_receipt ON system_log (received);
CREATE INDEX system_log_by_user ON system_log (user_id);
