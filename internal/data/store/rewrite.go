package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"errors"
)

// errUnchanged rolls back a rewrite that changed nothing, so that servers do not reload and the trail stays short.
var errUnchanged = errors.New("unchanged")

// Rewrite replaces a table's records with those that edit makes of them, in
// one transaction. Only what differs is written. source names why, for the audit trail.
func (t Table[T]) Rewrite(ctx context.Context, source string, edit func([]T) []T) error {
	err := t.change(ctx, "import", source, func(tx *sql.Tx) error { return t.rewrite(ctx, tx, edit) })
	if errors.Is(err, errUnchanged) {
		return nil
	}
	return err
}

func (t Table[T]) rewrite(ctx context.Context, tx *sql.Tx, edit func([]T) []T) error {
	all, err := t.all(ctx, tx)
	if err != nil {
		return err
	}
	// unseen has the hash of each stored record that edit has not returned so far.
	unseen := map[string][sha256.Size]byte{}
	for _, value := range all {
		text, _ := json.Marshal(value) // It was read from JSON.
		unseen[t.keyOf(t.idOf(value))] = sha256.Sum256(text)
	}
	upsert := t.sql(`INSERT INTO %s (%s, document) VALUES ($1, $2)
		ON CONFLICT (%[2]s) DO UPDATE SET document = excluded.document`)
	changed := false
	for _, value := range edit(all) {
		text, err := validated(value)
		if err != nil {
			return err
		}
		key := t.keyOf(t.idOf(value))
		if unseen[key] != sha256.Sum256([]byte(text)) {
			changed = true
			if _, err := tx.ExecContext(ctx, upsert, key, text); err != nil {
				return err
			}
		}
		delete(unseen, key)
	}
	for key := range unseen {
		if _, err := tx.ExecContext(ctx, t.sql(`DELETE FROM %s WHERE %s = $1`), key); err != nil {
			return err
		}
	}
	if !changed && len(unseen) == 0 {
		return errUnchanged
	}
	return nil
}
