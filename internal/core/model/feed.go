package model

import (
	"time"

	"example.com/cardbridge/internal/wire/metadata"
)

// A Feed is a URL of metadata or of a JWKS that is fetched again and again.
type Feed struct {
	URL string `json:"url"`
	// Signers, if any, must have signed it. Roots are further TLS authorities.
	Signers []PublicKey   `json:"signers,omitempty"`
	Roots   []Certificate `json:"roots,omitempty"`
	// AllowsLegacy accepts a signature with SHA-1 or a short key.
	AllowsLegacy bool `json:"allows_legacy,omitempty"`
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

// Expired reports whether the record's metadata has expired.
func (o Origin) Expired(now time.Time) bool { return metadata.Expired(o.ValidUntil, now) }
