-- +goose Up

-- One row, raised by every change that the servers' in-memory index must see.
CREATE TABLE generation (number BIGINT NOT NULL);
INSERT INTO generation (number) VALUES (1);

CREATE TABLE settings (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE private_keys (
    fingerprint TEXT PRIMARY KEY,
    purpose     TEXT NOT NULL,
    certificate TEXT NOT NULL,
    sealed_key  TEXT NOT NULL,
    created     BIGINT NOT NULL
);

CREATE TABLE users (
    id       TEXT PRIMARY KEY,
    name_key TEXT NOT NULL UNIQUE,
    document TEXT NOT NULL
);

CREATE TABLE user_certificates (
    fingerprint TEXT PRIMARY KEY,
    user_id     TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE
);
CREATE INDEX user_certificates_by_user ON user_certificates (user_id);

CREATE TABLE relying_parties (
    entity_key TEXT PRIMARY KEY,
    document   TEXT NOT NULL
);

CREATE TABLE single_use (
    item    TEXT PRIMARY KEY,
    expires BIGINT NOT NULL
);
CREATE INDEX single_use_by_expiry ON single_use (expires);
