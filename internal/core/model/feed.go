package model

import (
	"crypto/x509"
	"time"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/proofkeys"
)

// A Feed is a URL of metadata or of a JWKS that is fetched again and again.
type Feed struct {
	URL string `json:"url"`
	// Signers, if any, must have signed it. Roots are further TLS authorities.
	Signers []PublicKey   `json:"signers,omitempty"`
	Roots   []Certificate `json:"roots,omitempty"`
	// Template, if not nil, makes every service provider in it a relying party.
	Template *RelyingParty `json:"template,omitempty"`

	RefreshAt time.Time `json:"refresh_at"`
	// Problem is why the last attempt failed, or "".
	Problem string `json:"problem,omitempty"`
}

// An Origin is the feed that keeps a record's keys and addresses up to date.
type Origin struct {
	Feed string `json:"feed"`
	// ValidUntil is when the last good copy stops being trusted, or zero.
	ValidUntil time.Time `json:"valid_until,omitzero"`
}

// Expired reports whether the record's metadata has.
func (o Origin) Expired(now time.Time) bool { return metadata.Expired(o.ValidUntil, now) }

// Keys returns the keys themselves.
func Keys(stored []PublicKey) []proofkeys.Key {
	return lists.Map(stored, func(k PublicKey) proofkeys.Key { return k.Key })
}

// X509 returns the certificates themselves.
func X509(stored []Certificate) []*x509.Certificate {
	return lists.Map(stored, func(c Certificate) *x509.Certificate { return c.Certificate })
}
