-- +goose Up

CREATE TABLE partner_servers (
    id         TEXT PRIMARY KEY,
    name       TEXT NOT NULL,
    name_key   TEXT NOT NULL UNIQUE,
    token_hash TEXT NOT NULL UNIQUE,
    created    BIGINT NOT NULL
);

-- A grant outlives its token, so that a server cannot hide an access by ending it.
CREATE TABLE partner_grants (
    token_id BIGINT PRIMARY KEY,
    user_id  BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    server   TEXT NOT NULL,
    issued   BIGINT NOT NULL,
    expires  BIGINT NOT NULL
);
CREATE INDEX partner_grants_by_user ON partner_grants (user_id);
