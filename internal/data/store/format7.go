package store

import (
	"context"
	"database/sql"

	"github.com/pressly/goose/v3"
)

// format7 is written in Go, since SQL cannot fold the case of a name as model.AliasKey does.
func format7() *goose.Migration {
	up := func(ctx context.Context, tx *sql.Tx) error {
		for _, statement := range []string{
			`CREATE TABLE user_aliases (
				alias   TEXT NOT NULL,
				user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
				PRIMARY KEY (alias, user_id)
			)`,
			`CREATE INDEX user_aliases_by_user ON user_aliases (user_id)`,
			`CREATE TABLE name_owners (
				party_key TEXT NOT NULL,
				alias     TEXT NOT NULL,
				user_id   TEXT NOT NULL,
				issuer    TEXT NOT NULL,
				PRIMARY KEY (party_key, alias)
			)`,
		} {
			if _, err := tx.ExecContext(ctx, statement); err != nil {
				return err
			}
		}
		return indexAllAliases(ctx, tx)
	}
	return goose.NewGoMigration(7, &goose.GoFunc{RunTx: up}, nil)
}
