// Package installation creates and opens a data directory.
package installation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/seal"
)

const (
	databaseFile  = "sts.db"
	masterKeyFile = "master.key"
	tlsFile       = "tls.pem"

	// A personal card's PPID at the service depends on this key, so it must rarely change.
	encryptionValidity = 20 * 365 * 24 * time.Hour
	// Apple's systems refuse a TLS certificate that lasts longer than 825 days.
	tlsValidity = 820 * 24 * time.Hour
)

// ErrNotInitialised means that a directory holds no installation.
var ErrNotInitialised = errors.New("no installation found")

// ErrNoMasterKey means that a backup cannot be opened.
var ErrNoMasterKey = errors.New("a backup opens only with the master key of the installation that it was made from")

// A Directory is where an installation lives.
type Directory struct {
	Path string
	// MasterKey, if not empty, is used instead of a key file in the directory.
	MasterKey string
	// Database, if not empty, is a PostgreSQL URL to use instead of the file in the directory.
	Database string
}

// TLSCertificateFile returns the path of the certificate that clients can trust.
func (d Directory) TLSCertificateFile() string { return d.file(tlsFile) }

// Owns reports whether path is one of the files that the installation needs.
func (d Directory) Owns(path string) bool {
	given, err := os.Stat(path)
	needed := []string{databaseFile, databaseFile + "-wal", masterKeyFile}
	return err == nil && slices.ContainsFunc(needed, func(name string) bool {
		ours, err := os.Stat(d.file(name))
		return err == nil && os.SameFile(given, ours)
	})
}

// Exposed returns those of the directory and its master key file that other users can read.
func (d Directory) Exposed() (paths []string) {
	for _, path := range []string{d.Path, d.file(masterKeyFile)} {
		if info, err := os.Stat(path); err == nil && runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
			paths = append(paths, path)
		}
	}
	return paths
}

func (d Directory) file(name string) string { return filepath.Join(d.Path, name) }

// Open opens the installation's database, and checks that the master key fits it.
func (d Directory) Open(ctx context.Context) (*store.Store, error) {
	if _, err := os.Stat(d.file(databaseFile)); d.Database == "" && errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w in %s", ErrNotInitialised, d.Path)
	}
	box, err := d.box()
	if err != nil {
		return nil, err
	}
	db, err := d.connect(ctx, box)
	if err != nil {
		return nil, err
	}
	if _, err = db.Key(ctx, store.Signing); errors.Is(err, store.ErrNotFound) {
		err = fmt.Errorf("%w in that database", ErrNotInitialised)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

func (d Directory) connect(ctx context.Context, box *seal.Box) (*store.Store, error) {
	if d.Database != "" && !store.IsPostgres(d.Database) {
		return nil, errors.New("the database must be given as postgres://USER@HOST/NAME")
	}
	return store.Open(ctx, cmp.Or(d.Database, d.file(databaseFile)), box)
}

func (d Directory) box() (*seal.Box, error) {
	if d.MasterKey != "" {
		return seal.New([]byte(d.MasterKey))
	}
	key, err := os.ReadFile(d.file(masterKeyFile))
	if err != nil {
		return nil, fmt.Errorf("STS_MASTER_KEY is not set, and the master key file cannot be read: %w", err)
	}
	return seal.New(key)
}
