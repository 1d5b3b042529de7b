// Package demo sets up a small installation with a known password, runs it,
// and puts it through its paces.
package demo

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"path/filepath"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/atomicfile"
	"example.com/cardbridge/internal/installation"
	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/password"
	"example.com/cardbridge/internal/server"
	"example.com/cardbridge/internal/store"
)

// The demo's cast.
const (
	User     = "alice"
	Password = "demo-password"
	// RelyingParty gets tokens in the clear, so that they can be looked at.
	RelyingParty          = "https://rp.example.test/"
	encryptedRelyingParty = "https://encrypted.example.test/"
)

// A Demo is a running installation.
type Demo struct {
	URL       string
	Directory installation.Directory

	db                     *store.Store
	signing, transport, rp keyfile.Pair
	served                 chan error
}

// Start creates the installation at path, and serves it on listener until ctx is done.
func Start(ctx context.Context, path string, listener net.Listener, log *slog.Logger) (d *Demo, err error) {
	d = &Demo{URL: "https://" + listener.Addr().String(), Directory: installation.Directory{Path: path}, served: make(chan error, 1)}
	if err := d.Directory.Init(ctx, d.URL, "", time.Now()); err != nil {
		return nil, err
	}
	if d.db, err = d.Directory.Open(ctx); err != nil {
		return nil, err
	}
	if err := d.populate(ctx); err != nil {
		return nil, errors.Join(err, d.db.Close())
	}
	s := &server.Server{Store: d.db, Log: log, Now: time.Now, Certificate: d.transport.TLS()}
	go func() { d.served <- s.Serve(ctx, listener) }()
	return d, nil
}

// Wait returns once the server has stopped, and closes the installation.
func (d *Demo) Wait() error { return errors.Join(<-d.served, d.db.Close()) }

// SigningCertificateFile returns the path of the certificate that validates the demo's tokens.
func (d *Demo) SigningCertificateFile() string { return filepath.Join(d.Directory.Path, "signing.pem") }

func (d *Demo) populate(ctx context.Context) (err error) {
	if err := d.prepareKeys(ctx); err != nil {
		return err
	}
	user := model.NewUser(User, time.Now())
	if user.PasswordHash, err = password.Hash(Password); err != nil {
		return err
	}
	user.Claims.Add(claims.GivenName, "Alice")
	user.Claims.Add(claims.Surname, "Example")
	user.Claims.Add(claims.EmailAddress, "alice@example.test")
	user.Claims.Add(claims.Role, "reader", "editor")

	plain := model.RelyingParty{
		EntityID:              RelyingParty,
		Release:               append([]string{claims.Name}, user.Claims.Types()...),
		EncryptionCertificate: model.Certificate{Certificate: d.rp.Certificate},
		PlainTokens:           true,
	}
	encrypted := plain
	encrypted.EntityID, encrypted.PlainTokens = encryptedRelyingParty, false
	return errors.Join(d.db.AddUser(ctx, user), d.db.AddRelyingParty(ctx, plain), d.db.AddRelyingParty(ctx, encrypted))
}

func (d *Demo) prepareKeys(ctx context.Context) (err error) {
	if d.signing, err = d.db.Key(ctx, store.Signing); err != nil {
		return err
	}
	if d.transport, err = d.db.Key(ctx, store.TLS); err != nil {
		return err
	}
	if d.rp, err = (keyfile.Template{Name: "rp.example.test", Now: time.Now(), Validity: 365 * 24 * time.Hour}).Generate(); err != nil {
		return err
	}
	rpKey, err := keyfile.PrivateKeyPEM(d.rp.Key)
	if err != nil {
		return err
	}
	return errors.Join(
		atomicfile.Write(d.SigningCertificateFile(), keyfile.CertificatePEM(d.signing.Certificate), 0o644),
		atomicfile.Write(filepath.Join(d.Directory.Path, "rp-key.pem"), rpKey, 0o600),
	)
}
