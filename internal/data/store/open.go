package store

import (
	"cmp"
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
	"modernc.org/sqlite"

	"example.com/cardbridge/internal/secrets/seal"
)

const (
	maxConnections = 8
	connectTimeout = 5 * time.Second
)

//go:embed migrations/*.sql
var migrations embed.FS

// IsPostgres reports whether source is the URL of a PostgreSQL database.
func IsPostgres(source string) bool {
	return strings.HasPrefix(source, "postgres://") || strings.HasPrefix(source, "postgresql://")
}

// Open opens a PostgreSQL URL, or an SQLite file that must exist, and brings
// the schema up to date. box seals the secrets in it.
func Open(ctx context.Context, source string, box *seal.Box) (s *Store, err error) {
	s = &Store{box: box, postgres: IsPostgres(source)}
	if s.postgres {
		s.db, err = openPostgres(source)
		s.writer = s.db
	} else {
		s.db, s.writer, err = openSQLite(source)
	}
	if err != nil {
		return nil, err
	}
	s.db.SetMaxOpenConns(maxConnections)
	s.db.SetMaxIdleConns(maxConnections)
	if err := s.migrate(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("opening the database: %w", err), s.Close())
	}
	return s, nil
}

func openPostgres(source string) (*sql.DB, error) {
	config, err := pgx.ParseConfig(source)
	if err != nil {
		// err may show a password.
		return nil, errors.New("the database URL cannot be used; expected postgres://USER@HOST/NAME?OPTIONS, naming " +
			"only files that exist")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	if !strings.Contains(source, "target_session_attrs=") {
		config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite // After a failover, not the standby.
	}
	return stdlib.OpenDB(*config), nil
}

func openSQLite(path string) (readers, writer *sql.DB, err error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, nil, err
	}
	// Transactions take the write lock at once, so that they wait instead of failing midway.
	source := url.URL{
		Scheme: "file",
		Path:   "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"),
		RawQuery: "mode=rw&_txlock=immediate&_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)" +
			"&_pragma=synchronous(FULL)&_pragma=foreign_keys(ON)",
	}
	readers, err = sql.Open("sqlite", source.String())
	if err != nil {
		return nil, nil, err
	}
	writer, err = sql.Open("sqlite", source.String())
	if err == nil {
		writer.SetMaxOpenConns(1)
	}
	return readers, writer, err
}

func (s *Store) migrator() (*goose.Provider, error) {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return nil, err
	}
	options := []goose.ProviderOption{
		goose.WithDisableGlobalRegistry(true),
		goose.WithGoMigrations(format7(), format8()),
	}
	if !s.postgres {
		return goose.NewProvider(goose.DialectSQLite3, s.db, files, options...)
	}
	locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 300)) // Nodes may start together.
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(goose.DialectPostgres, s.db, files, append(options, goose.WithSessionLocker(locker))...)
}

func (s *Store) migrate(ctx context.Context) error {
	if err := s.db.PingContext(ctx); err != nil {
		return err // goose would try again, and bury the cause.
	}
	provider, err := s.migrator()
	if err != nil {
		return err
	}
	current, known, err := provider.GetVersions(ctx)
	switch {
	case err != nil:
		return err
	case current > known:
		return errNewer(current, known)
	case current < known:
		_, err = provider.Up(ctx)
	}
	return err
}

func errNewer(format, known int64) error {
	return fmt.Errorf("it has format %d, and this program knows only up to %d; use a newer sts", format, known)
}

func (s *Store) format(ctx context.Context) (int64, error) {
	provider, err := s.migrator()
	if err != nil {
		return 0, err
	}
	current, _, err := provider.GetVersions(ctx)
	return current, err
}

// IsDiskFailure reports whether SQLite could not write its file.
func IsDiskFailure(err error) bool {
	const (
		ioError = 10
		full    = 13
	)
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && (failure.Code()&0xff == ioError || failure.Code()&0xff == full)
}
