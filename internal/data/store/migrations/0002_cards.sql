-- +goose Up

CREATE TABLE cards (
    id            TEXT PRIMARY KEY,
    user_id       TEXT NOT NULL,
    -- Set for a card with a self-issued credential.
    personal_card TEXT,
    issued        BIGINT NOT NULL,
    document      TEXT NOT NULL
);
CREATE INDEX cards_by_user ON cards (user_id);
CREATE INDEX cards_by_personal_card ON cards (personal_card);

CREATE TABLE secrets (
    name   TEXT PRIMARY KEY,
    sealed TEXT NOT NULL
);
