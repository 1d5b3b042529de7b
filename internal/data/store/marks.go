package store

import (
	"context"
	"fmt"
	"time"

	"example.com/cardbridge/internal/core/model"
)

func markItem(mark model.Mark) string { return fmt.Sprintf("ended %016x", uint64(mark)) }

// End records until the given time that a session or a token has been ended. Doing it twice does no harm.
func (s *Store) End(ctx context.Context, mark model.Mark, until time.Time) error {
	_, err := s.Use(ctx, markItem(mark), until)
	return err
}

// AnyEnded reports whether End has recorded any of marks.
func (s *Store) AnyEnded(ctx context.Context, marks []model.Mark) (bool, error) {
	if len(marks) == 0 {
		return false, nil
	}
	var items []any
	for _, mark := range marks {
		items = append(items, markItem(mark))
	}
	query := `SELECT COUNT(*) FROM single_use WHERE item IN ` + placeholders(1, len(items))
	ended, err := prepared{s}.number(ctx, query, items...)
	return ended > 0, err
}
