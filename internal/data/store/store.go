// Package store is the record of an installation, in SQLite or PostgreSQL. Each
// method is one transaction, and several processes may use one database at once.
package store

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"time"

	"example.com/cardbridge/internal/secrets/hsm"
	"example.com/cardbridge/internal/secrets/seal"
)

// The errors that callers can act on.
var (
	ErrNotFound      = errors.New("not found")
	ErrAlreadyExists = errors.New("already exists")
)

// An InvalidError is a change that breaks a rule, as opposed to a failure of the database.
type InvalidError struct{ error }

func (e InvalidError) Unwrap() error { return e.error }

// Invalid marks err, unless it is nil, as the fault of whoever asked for a change.
func Invalid(err error) error {
	if err == nil {
		return nil
	}
	return InvalidError{err}
}

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	db *sql.DB
	// writer is db in PostgreSQL. In SQLite it is one connection, or writers waiting
	// for the lock would hold those of all readers.
	writer   *sql.DB
	box      *seal.Box
	postgres bool
	hardware hsm.Keys
	// statements holds those of prepared.
	statements sync.Map
}

// Close closes the database.
func (s *Store) Close() error { return errors.Join(s.writer.Close(), s.db.Close()) }

// Generation returns a number that rises whenever settings, keys or the records of a Table change.
func (s *Store) Generation(ctx context.Context) (int64, error) {
	return prepared{s}.number(ctx, `SELECT number FROM generation`)
}

// write runs change in one transaction with its entry in the audit trail.
// Writers take turns, so change can read, decide and write without a race.
func (s *Store) write(ctx context.Context, action, target string, change func(*sql.Tx) error) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		if err := s.awaitTurn(ctx, tx); err != nil {
			return err
		}
		if err := change(tx); err != nil {
			return err
		}
		return recordChange(ctx, tx, action, target)
	})
}

// reconfigure is write for changes that raise the generation.
func (s *Store) reconfigure(ctx context.Context, action, target string, change func(*sql.Tx) error) error {
	return s.write(ctx, action, target, func(tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, `UPDATE generation SET number = number + 1`); err != nil {
			return err
		}
		return change(tx)
	})
}

func (s *Store) transact(ctx context.Context, change func(*sql.Tx) error) error {
	if tx, found := ctx.Value(transactionKey{s}).(*sql.Tx); found {
		return nested(ctx, tx, change)
	}
	tx, err := s.writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // err is the cause; a failed rollback commits nothing either.
		return err
	}
	return tx.Commit()
}

// Clock returns the time at the database.
func (s *Store) Clock(ctx context.Context) (time.Time, error) {
	query := `SELECT CAST(unixepoch('subsec') * 1000 AS BIGINT)`
	if s.postgres {
		query = `SELECT CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)`
	}
	var milliseconds int64
	err := s.db.QueryRowContext(ctx, query).Scan(&milliseconds)
	return time.UnixMilli(milliseconds), err
}

// Check returns what is wrong with the database itself, or "".
func (s *Store) Check(ctx context.Context) (problem string, err error) {
	query := `SELECT COALESCE(MIN(NULLIF(quick_check, 'ok')), '') FROM pragma_quick_check`
	if s.postgres {
		query = `SELECT CASE
			WHEN current_setting('fsync') = 'off' OR current_setting('synchronous_commit') = 'off'
				THEN 'fsync or synchronous_commit is off, so a crash can lose acknowledged changes'
			WHEN NOT ssl AND NOT (inet_client_addr() << '127.0.0.0/8' OR inet_client_addr() = '::1')
				THEN 'the connection is not encrypted; add sslmode=verify-full to the URL'
			ELSE '' END FROM pg_stat_ssl WHERE pid = pg_backend_pid()`
	}
	err = s.db.QueryRowContext(ctx, query).Scan(&problem)
	return problem, err
}
