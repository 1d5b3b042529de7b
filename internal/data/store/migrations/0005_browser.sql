-- +goose Up

DELETE FROM sessions;
ALTER TABLE sessions ADD COLUMN handle TEXT NOT NULL DEFAULT '';
ALTER TABLE sessions ADD COLUMN user_id TEXT NOT NULL DEFAULT '';
CREATE INDEX sessions_by_user ON sessions (user_id);
CREATE INDEX sessions_by_handle ON sessions (handle);

-- What waits for a browser or a peer to come back: artifacts, sign-ins and sign-outs.
CREATE TABLE parked (
    key_hash TEXT PRIMARY KEY,
    expires  BIGINT NOT NULL,
    sealed   TEXT NOT NULL
);

CREATE TABLE feeds (
    url      TEXT PRIMARY KEY,
    document TEXT NOT NULL
);
