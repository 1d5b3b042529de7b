// Package session keeps a browser signed in, on any node.
package session

import (
	"crypto/rand"
	"errors"
	"net/http"
	"time"

	"example.com/cardbridge/internal/accounts"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/server/node"
	"example.com/cardbridge/internal/store"
)

const (
	// The prefix makes browsers refuse the cookie from another host, or without TLS.
	cookieName = "__Host-session"
	lifetime   = 8 * time.Hour
)

// ErrNone means that the browser is not signed in.
var ErrNone = errors.New("not signed in")

// A Login is a current session with its user.
type Login struct {
	model.Session
	User model.User
}

// Start signs the browser in afresh, so that a cookie that was planted before is worth nothing.
func Start(n *node.Node, w http.ResponseWriter, r *http.Request, user model.User) error {
	if err := forget(n, r); err != nil {
		return err
	}
	cookie := rand.Text() + rand.Text()
	session := model.Session{UserID: user.ID, Credential: model.HashSecret(user.PasswordHash), FormToken: rand.Text(), Expires: n.Now().Add(lifetime)}
	if err := n.Store.SaveSession(r.Context(), cookie, session); err != nil {
		return err
	}
	setCookie(w, cookie, 0)
	return nil
}

// Current returns the browser's login, or ErrNone. It looks the user up again, so a change to the account counts at once.
func Current(n *node.Node, r *http.Request) (login Login, err error) {
	cookie, err := r.Cookie(cookieName)
	if err != nil {
		return login, ErrNone
	}
	var account accounts.Account
	if login.Session, err = n.Store.Session(r.Context(), cookie.Value, n.Now()); err == nil {
		account, err = n.Accounts.ByID(r.Context(), login.UserID)
	}
	if errors.Is(err, store.ErrNotFound) || err == nil && (account.Disabled || !login.Credential.Matches(account.PasswordHash)) {
		return Login{}, ErrNone
	}
	login.User = account.User
	return login, err
}

// End signs the browser out.
func End(n *node.Node, w http.ResponseWriter, r *http.Request) error {
	setCookie(w, "", -1)
	return forget(n, r)
}

func forget(n *node.Node, r *http.Request) error {
	for _, cookie := range r.CookiesNamed(cookieName) {
		if err := n.Store.EndSession(r.Context(), cookie.Value); err != nil {
			return err
		}
	}
	return nil
}

func setCookie(w http.ResponseWriter, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{Name: cookieName, Value: value, Path: "/", MaxAge: maxAge, Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode})
}
