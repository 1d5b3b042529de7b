// Package store is the record of an installation, in SQL. Each method is one
// transaction, and several processes may use one database at once.
package store

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // The database/sql driver.

	"example.com/cardbridge/internal/seal"
)

const maxConnections = 8

// The errors that callers can act on.
var (
	ErrNotFound      = errors.New("not found")
	ErrAlreadyExists = errors.New("already exists")
)

//go:embed migrations/*.sql
var migrations embed.FS

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	db  *sql.DB
	box *seal.Box
}

// Open opens the SQLite file at path, which must exist, and brings its schema
// up to date. box seals the secrets in it.
func Open(ctx context.Context, path string, box *seal.Box) (*Store, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// Transactions take the write lock at once, so that they wait instead of failing midway.
	source := url.URL{
		Scheme: "file",
		Path:   "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"),
		RawQuery: "mode=rw&_txlock=immediate&_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)" +
			"&_pragma=synchronous(FULL)&_pragma=foreign_keys(ON)",
	}
	db, err := sql.Open("sqlite", source.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(maxConnections)
	db.SetMaxIdleConns(maxConnections)
	if err := migrate(ctx, db); err != nil {
		return nil, errors.Join(fmt.Errorf("opening the database %s: %w", path, err), db.Close())
	}
	return &Store{db, box}, nil
}

func migrate(ctx context.Context, db *sql.DB) error {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, files, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	current, known, err := provider.GetVersions(ctx)
	switch {
	case err != nil:
		return err
	case current > known:
		return fmt.Errorf("it has format %d, and this program knows only up to %d; use a newer sts", current, known)
	case current < known:
		_, err = provider.Up(ctx)
	}
	return err
}

// Close closes the database.
func (s *Store) Close() error { return s.db.Close() }

// Generation returns a number that rises whenever settings, keys or relying parties change.
func (s *Store) Generation(ctx context.Context) (int64, error) {
	var number int64
	err := s.db.QueryRowContext(ctx, `SELECT number FROM generation`).Scan(&number)
	return number, err
}

func (s *Store) write(ctx context.Context, change func(*sql.Tx) error) error {
	tx, err := s.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // err is the cause; a failed rollback commits nothing either.
		return err
	}
	return tx.Commit()
}

// reconfigure is write for changes that raise the generation.
func (s *Store) reconfigure(ctx context.Context, change func(*sql.Tx) error) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, `UPDATE generation SET number = number + 1`); err != nil {
			return err
		}
		return change(tx)
	})
}
