package store

import (
	"context"
	"database/sql"

	"github.com/pressly/goose/v3"

	"example.com/cardbridge/internal/core/model"
)

// indexMigration returns a migration that runs statements, and then fills the index that they made.
func indexMigration(format int64, fill func(context.Context, *sql.Tx) error, statements ...string) *goose.Migration {
	up := func(ctx context.Context, tx *sql.Tx) error {
		for _, statement := range statements {
			if _, err := tx.ExecContext(ctx, statement); err != nil {
				return err
			}
		}
		return fill(ctx, tx)
	}
	return goose.NewGoMigration(format, &goose.GoFunc{RunTx: up}, nil)
}

// inBatches visits the users that query finds. It must order them by ID, and take the last ID and a limit.
func inBatches(ctx context.Context, tx *sql.Tx, query string, visit func([]model.User) error) error {
	lastID := ""
	for {
		users, err := documents[model.User](ctx, tx, query, lastID, aliasBatch)
		if err != nil || len(users) == 0 {
			return err
		}
		if err := visit(users); err != nil {
			return err
		}
		lastID = users[len(users)-1].ID
	}
}
