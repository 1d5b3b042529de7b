package store

import (
	"context"
	"time"
)

// Subjects are stored as keyed hashes, because a name that does not exist is often a mistyped password.

// Forgiven returns when all of a subject's failures will have leaked away: long ago, if it has none.
func (s *Store) Forgiven(ctx context.Context, subject string) (time.Time, error) {
	expires, err := prepared{s}.number(ctx, `SELECT COALESCE(MAX(expires), 0) FROM failures WHERE subject = $1`, s.box.Digest(subject))
	return time.UnixMilli(expires), err
}

// AddFailure puts that time off by penalty, counting from now at the earliest.
func (s *Store) AddFailure(ctx context.Context, subject string, now time.Time, penalty time.Duration) error {
	_, err := s.writer.ExecContext(ctx, `INSERT INTO failures (subject, expires) VALUES ($1, $2) ON CONFLICT (subject) DO UPDATE
		SET expires = CASE WHEN failures.expires + $3 > excluded.expires THEN failures.expires + $3 ELSE excluded.expires END`,
		s.box.Digest(subject), now.Add(penalty).UnixMilli(), penalty.Milliseconds())
	return err
}
