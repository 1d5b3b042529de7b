package authn

import (
	"cmp"
	"context"
	"errors"
	"net/netip"

	"example.com/cardbridge/internal/base/gate"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/data/accounts"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/password"
)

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
	// The name as typed has the bucket of the stored user whom it names, and only those have remembered passwords.
	address := addressBucket(s, login.Address)
	if err := a.checkThrottle(ctx, address, accountBucket(s, login.Name)); err != nil {
		return model.Principal{}, err
	}
	account, err := a.accounts.ByName(ctx, login.Name)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return model.Principal{}, err
	}
	if login.Digest == nil && a.recent.has(account.User, login.Password, a.now()) {
		return account.Principal(model.ByPassword, a.now()), nil
	}
	// All spellings of a name share one allowance.
	buckets := []bucket{address, accountBucket(s, cmp.Or(account.Name, a.accounts.WithoutDomain(login.Name)))}
	if !asksDirectory(account, login) {
		return a.check(ctx, a.hashing, account, login, buckets)
	}
	principal, err := a.check(ctx, a.binding, account, login, buckets)
	if failure, failed := errors.AsType[*Failure](err); failed && failure.RetryAfter == 0 {
		// As for an unknown name, or the wait and the answer under load would tell them apart.
		if err := a.hashing.Enter(ctx); err != nil {
			return model.Principal{}, err
		}
		defer a.hashing.Leave()
		password.Matches("", "")
	}
	return principal, err
}

// check tries a login in its turn, and counts a failure. account is the zero value for an unknown name.
func (a *Authenticator) check(ctx context.Context, turn gate.Gate, account accounts.Account, login Login, buckets []bucket) (model.Principal, error) {
	if err := turn.Enter(ctx); err != nil {
		return model.Principal{}, err
	}
	defer turn.Leave()
	// Only now, or guesses sent all at once would all pass before the first failed.
	if err := a.checkThrottle(ctx, buckets...); err != nil {
		return model.Principal{}, err
	}
	failure := &Failure{User: account.Name}
	switch signIn, matches, err := a.match(ctx, account, login); {
	case err != nil:
		return model.Principal{}, err
	case account.ID == "":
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

// asksDirectory is false for a locked account, for which a directory may answer in any way.
func asksDirectory(account accounts.Account, login Login) bool {
	return account.Directory != "" && !account.Disabled && login.Digest == nil
}

func (a *Authenticator) match(ctx context.Context, account accounts.Account, login Login) (model.SignIn, bool, error) {
	if asksDirectory(account, login) {
		matches, err := account.Bind(ctx, login.Password)
		return model.ByPassword, matches, err
	}
	if account.Disabled {
		account = accounts.Account{}
	}
	if login.Digest == nil {
		return model.ByPassword, password.Matches(account.PasswordHash, login.Password), nil
	}
	secret, err := a.db.DigestSecret(account.User)
	matches := login.Digest(secret) && secret != ""
	if !matches {
		password.Matches("", "") // The number of buckets is bounded by what a failure costs.
	}
	return model.ByDigest, matches, err
}
