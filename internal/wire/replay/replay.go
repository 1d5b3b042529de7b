// Package replay says what a replay cache remembers of a token, and for how long.
package replay

import (
	"crypto/sha256"
	"encoding/hex"
	"time"

	"example.com/cardbridge/tokens"
)

// Key returns the name under which a cache remembers something of some kind. Stored keys depend on it.
func Key(kind, identity string) string {
	sum := sha256.Sum256([]byte(kind + "\x00" + identity))
	return hex.EncodeToString(sum[:])
}

// Token is the kind of a token.
const Token = "token"

// SignedMessage is the kind of a message signature that proved a token's key.
const SignedMessage = "signed message"

// Identity returns what tells a token from all others.
func Identity(a tokens.Assertion) string { return a.Issuer + "\x00" + a.ID }

// LastUse returns when no confirmation can be met any more, or the zero time for never.
func LastUse(a tokens.Assertion) time.Time {
	var latest time.Time
	for _, c := range a.Subject.Confirmations {
		if c.NotOnOrAfter.IsZero() {
			return a.Conditions.NotOnOrAfter
		}
		if c.NotOnOrAfter.After(latest) {
			latest = c.NotOnOrAfter
		}
	}
	if end := a.Conditions.NotOnOrAfter; !end.IsZero() && end.Before(latest) {
		return end
	}
	return latest
}
