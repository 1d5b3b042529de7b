package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
)

// Secret returns the installation's 32 random bytes of this name. They are
// made on first use, and never change.
func (s *Store) Secret(ctx context.Context, name string) ([]byte, error) {
	label := "secret " + name
	var sealed string
	read := func() error {
		return s.db.QueryRowContext(ctx, `SELECT sealed FROM secrets WHERE name = $1`, name).Scan(&sealed)
	}
	err := read()
	if errors.Is(err, sql.ErrNoRows) {
		fresh := make([]byte, 32)
		rand.Read(fresh)
		_, err = s.db.ExecContext(ctx, `INSERT INTO secrets (name, sealed) VALUES ($1, $2) ON CONFLICT DO NOTHING`, name, s.box.Seal(label, fresh))
		if err == nil {
			err = read() // Another process may have been first.
		}
	}
	if err != nil {
		return nil, err
	}
	return s.box.Open(label, sealed)
}
