package model

import (
	"crypto/x509"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/algorithm"
)

// A SignIn is a way in which a caller proved who they are.
type SignIn string

// The ways to sign in.
const (
	ByPassword   SignIn = "password"
	ByTLS        SignIn = "tls-certificate"
	BySignature  SignIn = "x509-signature"
	BySelfIssued SignIn = "self-issued"
)

// A Principal is an authenticated caller.
type Principal struct {
	UserID  string
	Name    string
	Claims  claims.Set
	SignIn  SignIn
	Instant time.Time
	// Certificate or PersonalCard is set when that was the credential.
	Certificate  *x509.Certificate
	PersonalCard PersonalCard
	// Algorithms is what the caller may sign requests with.
	Algorithms algorithm.Profile
}
