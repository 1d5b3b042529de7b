// Package authn turns a caller's credential into a principal.
package authn

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"example.com/cardbridge/internal/base/gate"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/accounts"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/keyfile"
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

// ForCaller returns all that a caller may know: that they must wait, or else the usual words.
func (f *Failure) ForCaller(usual string) error {
	if f.RetryAfter == 0 {
		return errors.New(usual)
	}
	return fmt.Errorf("too many failed attempts; try again in %d seconds", f.RetrySeconds())
}

// RetrySeconds is RetryAfter, rounded up.
func (f *Failure) RetrySeconds() int { return int(math.Ceil(f.RetryAfter.Seconds())) }

// ErrUnknownCertificate means that a certificate is pinned for no user.
var ErrUnknownCertificate = &Failure{Cause: "the certificate belongs to no user"}

// Each hash takes 19 MiB and about 30 ms, so the longest wait is a few seconds.
const maxHashing, maxWaiting = 4, 128

// An Authenticator checks credentials. It is safe for concurrent use.
type Authenticator struct {
	db       *store.Store
	accounts *accounts.Accounts
	now      func() time.Time
	// hashing bounds the memory and processor time that passwords can take.
	hashing gate.Gate
	// binding is apart from it, so that a slow directory holds up no one else.
	binding gate.Gate
	recent  *recentPasswords
	unsaved unsavedFailures
}

// New returns an Authenticator for an installation's users.
func New(db *store.Store, users *accounts.Accounts, now func() time.Time) *Authenticator {
	return &Authenticator{
		db: db, accounts: users, now: now, recent: newRecentPasswords(),
		hashing: gate.New(min(runtime.GOMAXPROCS(0), maxHashing), maxWaiting), binding: gate.New(maxHashing, maxWaiting/2),
	}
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
	case !keyfile.ValidAt(certificate, now):
		cause := fmt.Sprintf("the certificate is valid only from %s to %s", certificate.NotBefore, certificate.NotAfter)
		return model.Principal{}, &Failure{Cause: cause, User: user.Name}
	}
	principal := user.Principal(signIn, a.now())
	principal.Certificate = certificate
	return principal, nil
}
