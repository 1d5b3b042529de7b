// Package authn turns a caller's credential into a principal.
package authn

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"runtime"
	"time"

	"example.com/cardbridge/internal/accounts"
	"example.com/cardbridge/internal/gate"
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
	recent  *recentPasswords
}

// New returns an Authenticator for an installation's users.
func New(db *store.Store, users *accounts.Accounts, now func() time.Time) *Authenticator {
	return &Authenticator{db: db, accounts: users, now: now, hashing: gate.New(min(runtime.GOMAXPROCS(0), maxHashing), maxWaiting), recent: newRecentPasswords()}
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
	buckets := []bucket{addressBucket(s, login.Address)}
	if err := a.checkThrottle(ctx, buckets...); err != nil {
		return model.Principal{}, err
	}
	account, unknown := a.accounts.ByName(ctx, login.Name)
	if unknown != nil && !errors.Is(unknown, store.ErrNotFound) {
		return model.Principal{}, unknown
	}
	// All spellings of a name share one allowance.
	buckets = append(buckets, accountBucket(s, cmp.Or(account.Name, a.accounts.WithoutDomain(login.Name))))
	if login.Digest == nil && a.recent.has(account.User, login.Password, a.now()) {
		if err := a.checkThrottle(ctx, buckets[1]); err != nil {
			return model.Principal{}, err
		}
		return account.Principal(model.ByPassword, a.now()), nil
	}
	if err := a.hashing.Enter(ctx); err != nil {
		return model.Principal{}, err
	}
	defer a.hashing.Leave()
	// Only now, or guesses sent all at once would all pass before the first failed.
	if err := a.checkThrottle(ctx, buckets...); err != nil {
		return model.Principal{}, err
	}
	failure := &Failure{User: account.Name}
	switch signIn, matches, err := a.match(ctx, account, login); {
	case err != nil:
		return model.Principal{}, err
	case unknown != nil:
		failure.Cause = "unknown user"
	case account.Disabled:
		failure.Cause = "the account is disabled"
	case !matches && signIn == model.ByDigest:
		failure.Cause = "wrong digest: it must be made with the user's digest secret, not the password"
	case !matches:
		failure.Cause = "wrong password"
	default:
		if signIn == model.ByPassword {
			a.recent.add(account.User, login.Password, a.now())
		}
		return account.Principal(signIn, a.now()), nil
	}
	return model.Principal{}, cmp.Or[error](a.countFailure(ctx, buckets...), failure)
}

func (a *Authenticator) match(ctx context.Context, account accounts.Account, login Login) (model.SignIn, bool, error) {
	if account.Disabled {
		account = accounts.Account{} // A directory may answer for a locked account in any way.
	}
	if login.Digest == nil {
		matches, err := account.PasswordMatches(ctx, login.Password)
		return model.ByPassword, matches, err
	}
	secret, err := a.db.DigestSecret(account.User)
	matches := login.Digest(secret) && secret != ""
	if !matches {
		password.Matches("", "") // The number of buckets is bounded by what a failure costs.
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
