package sessions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

// SignInTime is how long a person may take to sign in, here or at an upstream provider.
const SignInTime = time.Hour

// StartUpstream is Start for the subject of an upstream provider's verified
// token. asked is when the browser was sent there.
func (s Sessions) StartUpstream(
	ctx context.Context, oldCookie string, token bridge.Token, asked time.Time,
) (Login, string, error) {
	principal, err := bridge.New(s.env).Principal(ctx, token)
	if err != nil {
		return Login{}, "", err
	}
	var stated tokens.Authentication
	if len(token.Authentications) > 0 {
		stated = token.Authentications[0]
	} else {
		principal.Source.Authentications = []tokens.Authentication{{}}
	}
	first := &principal.Source.Authentications[0]
	first.Authorities = append(first.Authorities, token.Issuer)
	// Without a stated time, the sign-in counts as fresh for no request.
	principal.Instant = first.Instant
	first.Instant = cmp.Or(first.Instant, token.IssueInstant, s.env.Now())
	if lifetime := token.Via.SessionLifetime; lifetime > 0 {
		principal.Until = s.env.Now().Add(lifetime)
		if metadata.Expired(stated.SessionNotOnOrAfter, principal.Until) {
			principal.Until = stated.SessionNotOnOrAfter
		}
	}
	if token.Version == tokens.JWT { // An OpenID provider takes no part in logout.
		return s.start(ctx, oldCookie, principal, nil)
	}
	provider := model.Participant{
		EntityID: token.Issuer, IsUpstream: true, Name: token.Subject.Name, Index: stated.SessionIndex,
	}
	if err := s.checkNotLoggedOut(ctx, provider, asked, stated.Instant); err != nil {
		return Login{}, "", err
	}
	return s.start(ctx, oldCookie, principal, &provider)
}

// A pastLogout is an upstream provider's LogoutRequest. It is kept so that an assertion which
// arrives after its own logout is refused (X.1141 §8.2.7.3).
type pastLogout struct {
	Request samlp.LogoutRequest
	// Issued is by the provider's clock, and Arrived by ours.
	Issued, Arrived time.Time
	Expires         time.Time
}

func logoutKey(provider, name, index string) string {
	return fmt.Sprintf("logout %q %q %q", provider, name, index)
}

func (s Sessions) rememberLogout(ctx context.Context, logout Logout) error {
	now := s.env.Now()
	past := pastLogout{Request: logout.Request, Issued: logout.Issued, Arrived: now}
	past.Expires = cmp.Or(logout.Request.NotOnOrAfter, logout.Issued.Add(samlp.Validity))
	past.Expires = past.Expires.Add(s.env.Config.Settings.ClockSkew)
	until := now.Add(SignInTime)
	if past.Expires.After(until) {
		until = past.Expires
	}
	indexes := logout.Request.Indexes
	if len(indexes) == 0 {
		indexes = []string{""}
	}
	for _, index := range indexes {
		key := logoutKey(logout.Sender.EntityID, logout.Request.Name.Value, index)
		if err := store.Park(ctx, s.env.Store, key, until, past); err != nil {
			return err
		}
	}
	return nil
}

// checkNotLoggedOut refuses an assertion that arrives after its own logout. A logout
// that names no session is about those before it, or nobody could sign in again at once.
func (s Sessions) checkNotLoggedOut(ctx context.Context, provider model.Participant, asked, signedIn time.Time) error {
	now := s.env.Now()
	for _, index := range []string{"", provider.Index} {
		key := logoutKey(provider.EntityID, provider.Name.Value, index)
		past, err := store.Peek[pastLogout](ctx, s.env.Store, key, now)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err != nil {
			return err
		}
		namesIt := index != "" && now.Before(past.Expires)
		// Some providers write whole seconds.
		overtaken := asked.Before(past.Arrived) || signedIn.Before(past.Issued.Truncate(time.Second))
		if past.Request.Covers(provider.Name, provider.Index) && (namesIt || overtaken) {
			return refusal.New(refusal.UpstreamFailed, "The other provider has signed you out. Sign in again.")
		}
	}
	return nil
}
