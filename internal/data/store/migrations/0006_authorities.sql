-- +goose Up

CREATE TABLE pairwise_names (
    party_key TEXT NOT NULL,
    user_id   TEXT NOT NULL,
    value     TEXT NOT NULL,
    alias     TEXT NOT NULL,
    PRIMARY KEY (party_key, user_id),
    UNIQUE (party_key, value)
);

CREATE TABLE policies (
    name     TEXT PRIMARY KEY,
    document TEXT NOT NULL
);
