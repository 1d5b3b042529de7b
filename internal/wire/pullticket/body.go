// Package pullticket is the compact token of the SAML architecture sketch's
// Appendix A. docs/tickets.md has the choices that the sketch leaves open.
package pullticket

import (
	"crypto/rand"
	"encoding/hex"
	"time"
)

// NewLocator returns a random locator, which cannot be guessed.
func NewLocator() []byte {
	locator := make([]byte, 16)
	rand.Read(locator)
	return locator
}

// The tags of Appendix A.3.
const (
	tagHash = iota
	tagLocator
	tagAccount
	tagClaimedAccount
	tagExpiry
	tagSecret
)

// A Ticket is a decoded body. Only Expires must be there.
type Ticket struct {
	// AssertionHash is a SHA-1 digest.
	AssertionHash []byte
	Locator       []byte
	// Account was authenticated, and ClaimedAccount was not.
	Account, ClaimedAccount string
	Expires                 time.Time
	Secret                  []byte
}

// AssertionID returns the ID under which the issuer keeps the full assertion.
func (t Ticket) AssertionID() string { return "_" + hex.EncodeToString(t.Locator) }

func (t Ticket) encode() (body []byte) {
	for tag, value := range [][]byte{
		tagHash:           t.AssertionHash,
		tagLocator:        t.Locator,
		tagAccount:        []byte(t.Account),
		tagClaimedAccount: []byte(t.ClaimedAccount),
		tagExpiry:         appendInteger(nil, uint64(max(t.Expires.Unix(), 0))),
		tagSecret:         t.Secret,
	} {
		if len(value) > 0 {
			body = appendField(appendInteger(body, uint64(tag)), value)
		}
	}
	return body
}

func decodeBody(body []byte) (t Ticket, err error) {
	d := decoder{rest: body}
	seen := map[uint64]bool{}
	for len(d.rest) > 0 {
		tag := d.integer()
		value := d.field()
		switch tag {
		case tagHash:
			t.AssertionHash = value
		case tagLocator:
			t.Locator = value
		case tagAccount:
			t.Account = string(value)
		case tagClaimedAccount:
			t.ClaimedAccount = string(value)
		case tagExpiry:
			seconds := decoder{rest: value}
			t.Expires = time.Unix(int64(seconds.integer()), 0).UTC() //nolint:gosec // It has at most 49 bits.
			if seconds.err != nil || len(seconds.rest) > 0 {
				d.fail("the ticket's expiry is malformed")
			}
		case tagSecret:
			t.Secret = value
		default:
			d.fail("the ticket has an unknown tag, which might restrict it")
		}
		if seen[tag] {
			d.fail("the ticket has a tag twice")
		}
		seen[tag] = true
	}
	return t, d.err
}
