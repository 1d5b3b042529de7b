package store

import (
	"github.com/pressly/goose/v3"
)

// format7 is written in Go, since SQL cannot fold the case of a name as model.AliasKey does.
func format7() *goose.Migration {
	return indexMigration(7, indexAllAliases,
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
	)
}
