package store

import (
	"context"
	"errors"
	"time"
)

// Use records item until the given time, in one atomic insert, and reports
// whether it was new. That makes a Store a relyingparty.ReplayCache.
func (s *Store) Use(ctx context.Context, item string, until time.Time) (first bool, err error) {
	err = changeRow(ctx, s.db, item, ErrAlreadyExists,
		`INSERT INTO single_use (item, expires) VALUES ($1, $2) ON CONFLICT DO NOTHING`, item, until.UnixMilli())
	if errors.Is(err, ErrAlreadyExists) {
		return false, nil
	}
	return err == nil, err
}

// Used reports whether item has been recorded by Use.
func (s *Store) Used(ctx context.Context, item string) (used bool, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM single_use WHERE item = $1)`, item).Scan(&used)
	return used, err
}

// DeleteExpired removes the rows that expired before cutoff.
func (s *Store) DeleteExpired(ctx context.Context, cutoff time.Time) error {
	_, err := s.db.ExecContext(ctx, `DELETE FROM single_use WHERE expires < $1`, cutoff.UnixMilli())
	return err
}
