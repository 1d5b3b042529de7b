package store

import (
	"context"
	"encoding/json"
	"time"

	"example.com/cardbridge/internal/model"
)

// SaveSession stores a browser's session under a hash of its cookie.
func (s *Store) SaveSession(ctx context.Context, cookie string, session model.Session) error {
	text, err := json.Marshal(session)
	if err == nil {
		_, err = s.db.ExecContext(ctx, `INSERT INTO sessions (id_hash, expires, document) VALUES ($1, $2, $3)`,
			s.box.Digest(cookie), session.Expires.UnixMilli(), string(text))
	}
	return err
}

// Session returns the session behind a cookie, unless it has expired.
func (s *Store) Session(ctx context.Context, cookie string, now time.Time) (model.Session, error) {
	return document[model.Session](ctx, s.db, "the session", `SELECT document FROM sessions WHERE id_hash = $1 AND expires > $2`, s.box.Digest(cookie), now.UnixMilli())
}

// EndSession signs a browser out.
func (s *Store) EndSession(ctx context.Context, cookie string) error {
	_, err := s.db.ExecContext(ctx, `DELETE FROM sessions WHERE id_hash = $1`, s.box.Digest(cookie))
	return err
}
