// Package authn turns a caller's credential into a principal.
package authn

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"runtime"
	"time"

	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/password"
	"example.com/cardbridge/internal/settings"
	"example.com/cardbridge/internal/store"
)

// A Failure is a credential that was refused, as opposed to an outage. Its
// fields are for the log: callers must all get the same answer.
type Failure struct {
	Cause string
	// User is set only if the account exists, since an unknown name may be a
	// password typed in the wrong place.
	User string
	// RetryAfter is set when the attempt was throttled rather than checked.
	RetryAfter time.Duration
}

func (f *Failure) Error() string { return f.Cause }

// ErrUnknownCertificate means that a certificate is pinned for no user.
var ErrUnknownCertificate = &Failure{Cause: "the certificate belongs to no user"}

// An Authenticator checks credentials. It is safe for concurrent use.
type Authenticator struct {
	db  *store.Store
	now func() time.Time
	// hashing bounds the memory and processor time that passwords can take.
	hashing   chan struct{}
	accounts  throttle
	addresses throttle
}

// New returns an Authenticator for the users in db.
func New(db *store.Store, now func() time.Time) *Authenticator {
	return &Authenticator{db: db, now: now, hashing: make(chan struct{}, runtime.GOMAXPROCS(0))}
}

// A Login is an attempt to sign in with a password.
type Login struct {
	Name, Password string
	// Digest, if not nil, stands for Password: it reports whether the caller knew a secret.
	Digest  func(secret string) bool
	Address netip.Addr
}

// Password checks a login. An unknown name, a disabled account and a wrong
// password take the same steps, and are throttled alike.
func (a *Authenticator) Password(ctx context.Context, s settings.Settings, login Login) (model.Principal, error) {
	account, address := keyOf(model.NameKey(login.Name)), addressKey(login.Address)
	checkThrottle := func() error {
		now := a.now()
		if wait := max(a.accounts.wait(account, s.AccountFailures, now), a.addresses.wait(address, s.AddressFailures, now)); wait > 0 {
			return &Failure{Cause: "too many failed attempts", RetryAfter: wait}
		}
		return nil
	}
	if err := checkThrottle(); err != nil {
		return model.Principal{}, err
	}
	select {
	case a.hashing <- struct{}{}:
		defer func() { <-a.hashing }()
	case <-ctx.Done():
		return model.Principal{}, ctx.Err()
	}
	// Again, or guesses sent all at once would all pass before the first failed.
	if err := checkThrottle(); err != nil {
		return model.Principal{}, err
	}

	user, err := a.db.User(ctx, login.Name)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return model.Principal{}, err
	}
	failure := &Failure{User: user.Name}
	switch signIn, matches, matchErr := a.match(user, login); {
	case matchErr != nil:
		return model.Principal{}, matchErr
	case err != nil:
		failure.Cause = "unknown user"
	case !matches && signIn == model.ByDigest:
		failure.Cause = "wrong digest: it must be made with the user's digest secret, not the password"
	case !matches:
		failure.Cause = "wrong password"
	case user.Disabled:
		failure.Cause = "the account is disabled"
	default:
		return user.Principal(signIn, a.now()), nil
	}
	a.accounts.fail(account, s.AccountFailures, a.now())
	a.addresses.fail(address, s.AddressFailures, a.now())
	return model.Principal{}, failure
}

func (a *Authenticator) match(user model.User, login Login) (model.SignIn, bool, error) {
	if login.Digest == nil {
		return model.ByPassword, password.Matches(user.PasswordHash, login.Password), nil
	}
	secret, err := a.db.DigestSecret(user)
	matches := login.Digest(secret) && secret != ""
	if !matches {
		password.Matches("", "") // The throttle's size is bounded by what a failure costs.
	}
	return model.ByDigest, matches, err
}

// Certificate returns the user for whom certificate is pinned. The caller must
// already have seen proof of its private key, in the way that signIn names.
func (a *Authenticator) Certificate(ctx context.Context, certificate *x509.Certificate, signIn model.SignIn) (model.Principal, error) {
	user, err := a.db.UserByCertificate(ctx, model.Certificate{Certificate: certificate})
	switch now := a.now(); {
	case errors.Is(err, store.ErrNotFound):
		return model.Principal{}, ErrUnknownCertificate
	case err != nil:
		return model.Principal{}, err
	case user.Disabled:
		return model.Principal{}, &Failure{Cause: "the account is disabled", User: user.Name}
	case now.Before(certificate.NotBefore) || now.After(certificate.NotAfter):
		cause := fmt.Sprintf("the certificate is valid only from %s to %s", certificate.NotBefore, certificate.NotAfter)
		return model.Principal{}, &Failure{Cause: cause, User: user.Name}
	}
	principal := user.Principal(signIn, a.now())
	principal.Certificate = certificate
	return principal, nil
}
