// Package installation creates and opens a data directory.
package installation

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"time"

	"example.com/cardbridge/internal/atomicfile"
	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/loopback"
	"example.com/cardbridge/internal/seal"
	"example.com/cardbridge/internal/settings"
	"example.com/cardbridge/internal/store"
)

const (
	databaseFile  = "sts.db"
	masterKeyFile = "master.key"
	tlsFile       = "tls.pem"

	signingValidity = 5 * 365 * 24 * time.Hour
	// Personal cards know the service by this key, so it is made to last.
	encryptionValidity = 20 * 365 * 24 * time.Hour
	// Apple's systems refuse a TLS certificate that lasts longer than 825 days.
	tlsValidity = 820 * 24 * time.Hour
)

// ErrNotInitialised means that a directory holds no installation.
var ErrNotInitialised = errors.New("no installation found")

// A Directory is where an installation lives.
type Directory struct {
	Path string
	// MasterKey, if not empty, is used instead of a key file in the directory.
	MasterKey string
}

// TLSCertificateFile returns the path of the certificate that clients can trust.
func (d Directory) TLSCertificateFile() string { return d.file(tlsFile) }

func (d Directory) file(name string) string { return filepath.Join(d.Path, name) }

// Open opens the installation's database, and checks that the master key fits it.
func (d Directory) Open(ctx context.Context) (*store.Store, error) {
	if _, err := os.Stat(d.file(databaseFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w in %s", ErrNotInitialised, d.Path)
	}
	box, err := d.box()
	if err != nil {
		return nil, err
	}
	db, err := store.Open(ctx, d.file(databaseFile), box)
	if err != nil {
		return nil, err
	}
	if _, err := db.Key(ctx, store.Signing); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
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

// Init creates an installation. entityID may be empty, for the default. The
// database appears last, so an interrupted Init can simply be run again.
func (d Directory) Init(ctx context.Context, serviceURL, entityID string, now time.Time) error {
	var s settings.Settings
	if err := s.Set("url", serviceURL); err != nil {
		return err
	}
	if err := s.Set("entity-id", cmp.Or(entityID, s.URL+"/metadata")); err != nil {
		return err
	}
	if _, err := os.Stat(d.file(databaseFile)); err == nil {
		return fmt.Errorf("an installation in %s: %w", d.Path, store.ErrAlreadyExists)
	}
	box, err := d.prepare()
	if err != nil {
		return err
	}
	draft, err := os.CreateTemp(d.Path, ".new-*.db")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := draft.Close(); err != nil {
		return err
	}
	db, err := store.Open(ctx, draft.Name(), box)
	if err != nil {
		return err
	}
	if err := errors.Join(d.populate(ctx, db, s, now), db.Close()); err != nil {
		return err
	}
	return atomicfile.Rename(draft.Name(), d.file(databaseFile))
}

// prepare makes the private directory, and a master key unless there is one.
func (d Directory) prepare() (*seal.Box, error) {
	if err := os.MkdirAll(d.Path, 0o700); err != nil {
		return nil, err
	}
	if err := os.Chmod(d.Path, 0o700); err != nil { //nolint:gosec // A directory needs its x bit.
		return nil, err
	}
	if _, err := os.Stat(d.file(masterKeyFile)); d.MasterKey == "" && errors.Is(err, fs.ErrNotExist) {
		if err := atomicfile.Write(d.file(masterKeyFile), seal.NewKey(), 0o600); err != nil {
			return nil, err
		}
	}
	return d.box()
}

func (d Directory) populate(ctx context.Context, db *store.Store, s settings.Settings, now time.Time) error {
	u, err := url.Parse(s.URL)
	if err != nil {
		return err
	}
	signing, err := keyfile.Template{Name: "Cardbridge token signing", Now: now, Validity: signingValidity}.Generate()
	if err != nil {
		return err
	}
	encryption, err := keyfile.Template{Name: u.Hostname(), Now: now, Validity: encryptionValidity}.Generate()
	if err != nil {
		return err
	}
	transport, err := newTLSPair(u.Hostname(), now)
	if err != nil {
		return err
	}
	return errors.Join(
		db.SetSettings(ctx, settings.Value{Name: "url", Text: s.URL}, settings.Value{Name: "entity-id", Text: s.EntityID}),
		db.AddKey(ctx, store.Signing, signing, now),
		db.AddKey(ctx, store.Encryption, encryption, now),
		db.AddKey(ctx, store.TLS, transport, now),
		atomicfile.Write(d.TLSCertificateFile(), keyfile.CertificatePEM(transport.Certificate), 0o644),
	)
}

func newTLSPair(host string, now time.Time) (keyfile.Pair, error) {
	hosts := []string{host}
	if loopback.IsHost(host) {
		hosts = append(hosts, "localhost", "127.0.0.1", "::1")
		slices.Sort(hosts)
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return keyfile.Pair{}, err
	}
	return keyfile.Template{Name: host, Now: now, Validity: tlsValidity, Hosts: slices.Compact(hosts)}.Sign(key)
}
