-- +goose Up

-- A signing key is published when it is added, and signs from this time.
ALTER TABLE private_keys ADD COLUMN signs_from BIGINT NOT NULL DEFAULT 0;
UPDATE private_keys SET signs_from = created;

CREATE TABLE directories (
    name     TEXT PRIMARY KEY,
    document TEXT NOT NULL
);

CREATE TABLE api_tokens (
    name     TEXT PRIMARY KEY,
    document TEXT NOT NULL
);

CREATE TABLE sessions (
    id_hash  TEXT PRIMARY KEY,
    expires  BIGINT NOT NULL,
    document TEXT NOT NULL
);

-- When the wrong passwords of an account or an address will all be forgiven.
CREATE TABLE failures (
    subject TEXT PRIMARY KEY,
    expires BIGINT NOT NULL
);

CREATE TABLE changes (
    id       TEXT PRIMARY KEY,
    at       BIGINT NOT NULL,
    document TEXT NOT NULL
);
CREATE INDEX changes_by_time ON changes (at);

CREATE TABLE hourly_counts (
    hour    BIGINT PRIMARY KEY,
    issued  BIGINT NOT NULL,
    refused BIGINT NOT NULL
);

CREATE TABLE refusals (
    id       TEXT PRIMARY KEY,
    at       BIGINT NOT NULL,
    document TEXT NOT NULL
);
