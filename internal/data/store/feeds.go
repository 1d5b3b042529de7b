package store

import (
	"context"
	"database/sql"
	"encoding/json"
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
