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

// A Feed is a feed with what its last fetch left out.
type Feed struct {
	model.Feed
	Skipped []string `json:"skipped,omitempty"`
}

// Feeds returns all the feeds, by URL.
func (s *Store) Feeds(ctx context.Context) ([]Feed, error) {
	return documents[Feed](ctx, s.within(ctx, s.db), `SELECT document FROM feeds ORDER BY url`)
}

// SaveFeed stores a feed's settings and state. Servers need not reload for that.
func (s *Store) SaveFeed(ctx context.Context, feed Feed) error {
	text, err := json.Marshal(feed)
	if err != nil {
		return err
	}
	const upsert = `INSERT INTO feeds (url, document) VALUES ($1, $2)
		ON CONFLICT (url) DO UPDATE SET document = excluded.document`
	_, err = s.within(ctx, s.writer).ExecContext(ctx, upsert, feed.URL, string(text))
	return err
}

// RemoveFeed stops a feed from being fetched.
func (s *Store) RemoveFeed(ctx context.Context, url string) error {
	return s.write(ctx, "remove feed", url, func(tx *sql.Tx) error {
		return changeRow(ctx, tx, fmt.Sprintf("feed %.200q", url), ErrNotFound, `DELETE FROM feeds WHERE url = $1`, url)
	})
}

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
