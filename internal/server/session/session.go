// Package session keeps a browser signed in, on any node.
package session

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/server/node"
)

const (
	// The prefix makes browsers refuse the cookie from another host, or without TLS.
	cookieName = "__Host-session"
	// Lifetime is the longest that a sign-in lasts.
	Lifetime = 8 * time.Hour
)

// ErrNone means that the browser is not signed in.
var ErrNone = errors.New("not signed in")

// A Login is a current session with who is behind it.
type Login struct {
	model.Session
	Principal model.Principal
	// User is the zero value for another provider's subject who is not linked to one.
	User model.User
}

// maxFormer bounds what a shared browser that never signs out can pile up.
const maxFormer = 50

// Start signs the browser in afresh, so that a cookie that was planted before is worth nothing.
// upstream, if not nil, is the provider that the principal came from.
func Start(n *node.Node, w http.ResponseWriter, r *http.Request, principal model.Principal, upstream *model.Participant) (Login, error) {
	ctx, cookie := r.Context(), rand.Text()+rand.Text()
	s := model.Session{
		Handle: rand.Text(), UserID: principal.UserID, SignIn: principal.SignIn, Instant: n.Now(), Certificate: model.Certificate{Certificate: principal.Certificate},
		FormToken: rand.Text(), Expires: n.Now().Add(Lifetime),
	}
	if source := principal.Source; source != nil {
		s.Upstream = &model.Upstream{Issuer: source.Via.EntityID, Name: principal.Name, Claims: principal.Claims, Source: *source}
		if !source.Expires.IsZero() && source.Expires.Before(s.Expires) {
			s.Expires = source.Expires
		}
	}
	old, err := Find(n, r)
	if err == nil {
		old, err = n.Store.EndSession(ctx, old.Handle)
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return Login{}, err
	}
	// Those who knew the old sign-in must still be told when this one ends.
	if old.UserID == s.UserID {
		s.Handle, s.Participants = old.Handle, old.Participants
	} else {
		for _, p := range old.Participants[max(len(old.Participants)-maxFormer, 0):] {
			p.Former = true
			s.Participants = append(s.Participants, p)
		}
	}
	if upstream != nil {
		Join(&s, *upstream)
	}
	login, err := resolve(ctx, n, s)
	if err != nil {
		return Login{}, err
	}
	login.Credential = model.HashSecret(login.User.PasswordHash)
	setCookie(w, cookie, 0)
	return login, n.Store.SaveSession(ctx, cookie, login.Session)
}

// Find returns the session behind the browser's cookie, whatever has become of its user, or store.ErrNotFound.
func Find(n *node.Node, r *http.Request) (model.Session, error) {
	cookie, err := r.Cookie(cookieName)
	if err != nil {
		return model.Session{}, store.ErrNotFound
	}
	return n.Store.Session(r.Context(), cookie.Value, n.Now())
}

// Current returns the browser's login, or ErrNone. It looks the user up again, so a change to the account counts at once.
func Current(n *node.Node, r *http.Request) (login Login, err error) {
	s, err := Find(n, r)
	if err == nil {
		login, err = resolve(r.Context(), n, s)
	}
	if login.User.Disabled {
		_, err = n.Store.EndSession(r.Context(), s.Handle) // Or enabling the account would bring it back.
	}
	if errors.Is(err, store.ErrNotFound) || err == nil && (login.User.Disabled || !s.Credential.Matches(login.User.PasswordHash)) {
		return Login{}, ErrNone
	}
	return login, err
}

func resolve(ctx context.Context, n *node.Node, s model.Session) (Login, error) {
	login := Login{Session: s}
	if !model.IsForeignID(s.UserID) {
		account, err := n.Accounts.ByID(ctx, s.UserID)
		if err != nil {
			return Login{}, err
		}
		login.User = account.User
	}
	login.Principal = login.User.Principal(s.SignIn, s.Instant)
	login.Principal.UserID, login.Principal.Certificate = s.UserID, s.Certificate.Certificate
	if s.Upstream == nil {
		return login, nil
	}
	config, err := n.Registry.Current(ctx)
	if err != nil {
		return Login{}, err
	}
	source := s.Upstream.Source
	if source.Via, _ = config.TrustedIssuer(s.Upstream.Issuer); source.Via.Label == "" {
		return Login{}, store.ErrNotFound
	}
	login.Principal.Name, login.Principal.Claims, login.Principal.Source = s.Upstream.Name, s.Upstream.Claims, &source
	return login, nil
}

// Forget removes the browser's cookie.
func Forget(w http.ResponseWriter) { setCookie(w, "", -1) }

func setCookie(w http.ResponseWriter, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{Name: cookieName, Value: value, Path: "/", MaxAge: maxAge, Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode})
}
