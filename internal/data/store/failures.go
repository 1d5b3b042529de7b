package store

import (
	"context"
	"database/sql"
	"strconv"
	"strings"
	"time"

	"example.com/cardbridge/internal/base/lists"
)

// Subjects are stored as keyed hashes, because a name that does not exist is often a mistyped password.

// Forgiven returns for each subject when all of its failures will have leaked away: long ago, if it has none.
// It is one query, since every login waits for it.
func (s *Store) Forgiven(ctx context.Context, subjects ...string) ([]time.Time, error) {
	expires := make([]int64, len(subjects))
	var columns []string
	var digests, targets []any
	for i, subject := range subjects {
		columns = append(columns, "COALESCE((SELECT expires FROM failures WHERE subject = $"+strconv.Itoa(i+1)+"), 0)")
		digests = append(digests, s.box.Digest(subject))
		targets = append(targets, &expires[i])
	}
	scan := func(rows *sql.Rows) (struct{}, error) { return struct{}{}, rows.Scan(targets...) }
	_, err := collect(ctx, prepared{s}, scan, "SELECT "+strings.Join(columns, ", "), digests...)
	return lists.Map(expires, time.UnixMilli), err
}

// AddFailure puts off by penalty the time that Forgiven returns, counting from now at the earliest.
func (s *Store) AddFailure(ctx context.Context, subject string, now time.Time, penalty time.Duration) error {
	const upsert = `INSERT INTO failures (subject, expires) VALUES ($1, $2)
		ON CONFLICT (subject) DO UPDATE SET expires = CASE
			WHEN failures.expires + $3 > excluded.expires THEN failures.expires + $3
			ELSE excluded.expires END`
	expires := now.Add(penalty).UnixMilli()
	_, err := s.writer.ExecContext(ctx, upsert, s.box.Digest(subject), expires, penalty.Milliseconds())
	return err
}
