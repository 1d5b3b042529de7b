package model

import (
	"crypto/x509"
	"strings"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/tokens"
)

// foreignMark starts the ID of a principal who is not a user here.
const foreignMark = "@"

// A SignIn is a way in which a caller proved who they are.
type SignIn string

// The ways to sign in.
const (
	ByPassword   SignIn = "password"
	ByDigest     SignIn = "password-digest"
	ByTLS        SignIn = "tls-certificate"
	BySignature  SignIn = "x509-signature"
	BySelfIssued SignIn = "self-issued"
	ByKerberos   SignIn = "kerberos"
	ByToken      SignIn = "token"
)

// A Principal is an authenticated caller.
type Principal struct {
	UserID  string
	Name    string
	Claims  claims.Set
	SignIn  SignIn
	Instant time.Time
	// Certificate, PersonalCard or Source is set when that was the credential.
	Certificate  *x509.Certificate
	PersonalCard PersonalCard
	Source       *Source
	// Algorithms is what the caller may sign requests with.
	Algorithms algorithm.Profile
	Quirks     []Quirk
}

// Principal returns the user as a caller who has just signed in.
func (u User) Principal(signIn SignIn, now time.Time) Principal {
	return Principal{UserID: u.ID, Name: u.Name, Claims: u.Claims, SignIn: signIn, Instant: now, Algorithms: u.Algorithms, Quirks: u.Quirks}
}

// IsForeignID reports whether a principal's ID is that of another issuer's subject, and not a user's.
func IsForeignID(id string) bool { return strings.HasPrefix(id, foreignMark) }

// A Source is the token that a principal came from. It limits every token made from it.
type Source struct {
	// Via is the trusted issuer behind it, or the zero value for our own users.
	Via TrustedIssuer `json:"-"`
	// NameFormat goes with the principal's name.
	NameFormat string
	// Expires is zero if it never does.
	Expires         time.Time
	OneTimeUse      bool
	Proxy           *tokens.ProxyRestriction
	Delegates       []tokens.Delegate
	Authentications []tokens.Authentication
	Decisions       []tokens.Decision
	// Unproved says that it is holder-of-key, and the caller did not prove the key.
	Unproved bool
	// Limited says that it came by delegation or through a card.
	Limited bool
	// Dropped names what its issuer was not allowed to assert.
	Dropped []string
}
