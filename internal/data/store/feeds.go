package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"

	"example.com/cardbridge/internal/core/model"
)

// Feeds returns all the feeds, by URL.
func (s *Store) Feeds(ctx context.Context) ([]model.Feed, error) {
	return documents[model.Feed](ctx, s.within(ctx, s.db), `SELECT document FROM feeds ORDER BY url`)
}

// SaveFeed stores a feed's settings and state. Servers need not reload for that.
func (s *Store) SaveFeed(ctx context.Context, feed model.Feed) error {
	text, err := json.Marshal(feed)
	if err == nil {
		_, err = s.within(ctx, s.writer).ExecContext(ctx, `INSERT INTO feeds (url, document) VALUES ($1, $2) ON CONFLICT (url) DO UPDATE SET document = excluded.document`, feed.URL, string(text))
	}
	return err
}

// RemoveFeed stops a feed from being fetched.
func (s *Store) RemoveFeed(ctx context.Context, url string) error {
	return s.write(ctx, "remove feed", url, func(tx *sql.Tx) error {
		return changeRow(ctx, tx, fmt.Sprintf("feed %.200q", url), ErrNotFound, `DELETE FROM feeds WHERE url = $1`, url)
	})
}

var errUnchanged = errors.New("unchanged")

// Rewrite replaces a table's records with those that edit makes of them, in
// one transaction. Only what differs is written. source names why, for the audit trail.
func (t Table[T]) Rewrite(ctx context.Context, source string, edit func([]T) []T) error {
	err := t.change(ctx, "import", source, func(tx *sql.Tx) error {
		all, err := t.all(ctx, tx)
		if err != nil {
			return err
		}
		left, changed := map[string][sha256.Size]byte{}, false
		for _, value := range all {
			text, _ := json.Marshal(value) // It was read from JSON.
			left[t.keyOf(t.idOf(value))] = sha256.Sum256(text)
		}
		for _, value := range edit(all) {
			key := t.keyOf(t.idOf(value))
			text, err := validated(value)
			if err == nil && left[key] != sha256.Sum256([]byte(text)) {
				changed = true
				_, err = tx.ExecContext(ctx, t.sql(`INSERT INTO %s (%s, document) VALUES ($1, $2) ON CONFLICT (%[2]s) DO UPDATE SET document = excluded.document`), key, text)
			}
			if delete(left, key); err != nil {
				return err
			}
		}
		for key := range left {
			if _, err := tx.ExecContext(ctx, t.sql(`DELETE FROM %s WHERE %s = $1`), key); err != nil {
				return err
			}
		}
		if !changed && len(left) == 0 {
			return errUnchanged
		}
		return nil
	})
	if errors.Is(err, errUnchanged) {
		return nil
	}
	return err
}
