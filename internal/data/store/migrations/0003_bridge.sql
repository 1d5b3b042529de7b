-- +goose Up

CREATE TABLE trusted_issuers (
    entity_id TEXT PRIMARY KEY,
    document  TEXT NOT NULL
);

CREATE TABLE clients (
    id       TEXT PRIMARY KEY,
    document TEXT NOT NULL
);

-- A user's names at other issuers, and in Kerberos.
CREATE TABLE user_links (
    authority TEXT NOT NULL,
    subject   TEXT NOT NULL,
    user_id   TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    PRIMARY KEY (authority, subject)
);
CREATE INDEX user_links_by_user ON user_links (user_id);
