package model

import (
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/base/loopback"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Card is the issuer's record of a managed card.
type Card struct {
	ID       string `json:"id"`
	Version  int    `json:"version"`
	UserID   string `json:"user_id"`
	UserName string `json:"user_name"`

	Name string `json:"name"`
	// Image is empty for the generated picture.
	Image      []byte          `json:"image,omitempty"`
	Claims     []string        `json:"claims"`
	AppliesTo  cards.AppliesTo `json:"applies_to"`
	Credential CardCredential  `json:"credential"`

	PrivacyURL     string `json:"privacy_url,omitempty"`
	PrivacyVersion int    `json:"privacy_version,omitempty"`

	Issued  time.Time `json:"issued"`
	Expires time.Time `json:"expires,omitzero"`
	Revoked time.Time `json:"revoked,omitzero"`
}

// A CardCredential is the one way in which a card's user must sign in to use it.
type CardCredential struct {
	Kind cards.CredentialKind `json:"kind"`
	Hint string               `json:"hint,omitempty"`
	// Certificate is set for X509.
	Certificate Certificate `json:"certificate,omitzero"`
	// PPID and PersonalCard are set for SelfIssued.
	PPID         string       `json:"ppid,omitempty"`
	PersonalCard PersonalCard `json:"personal_card,omitempty"`
}

// A PersonalCard identifies a self-issued card by PPID and key together.
type PersonalCard string

// NewPersonalCard returns the identity behind a PPID and its key.
func NewPersonalCard(ppid string, key crypto.PublicKey) (PersonalCard, error) {
	raw, err := xmltree.DecodeBase64(ppid)
	if err != nil || len(raw) == 0 {
		return "", errors.New("a PPID is base64, and not empty")
	}
	der, err := x509.MarshalPKIXPublicKey(key)
	// DER encodes its own length, so the two parts need no separator.
	sum := sha256.Sum256(append(der, raw...))
	return PersonalCard(hex.EncodeToString(sum[:])), err
}

// A CardState is whether a card can be used.
type CardState string

// The states of a card.
const (
	CardActive  CardState = "active"
	CardExpired CardState = "expired"
	CardRevoked CardState = "revoked"
)

// State returns the card's state at a time.
func (c Card) State(now time.Time) CardState {
	switch {
	case !c.Revoked.IsZero():
		return CardRevoked
	case !c.Expires.IsZero() && !now.Before(c.Expires):
		return CardExpired
	}
	return CardActive
}

// Revoke ends the card for good.
func (c *Card) Revoke(now time.Time) {
	if c.Revoked.IsZero() {
		c.Revoked = now.UTC()
	}
}

// AcceptedFor reports whether principal is the card's user, signed in with its credential.
func (c Card) AcceptedFor(principal Principal) bool {
	if principal.UserID != c.UserID {
		return false
	}
	switch c.Credential.Kind {
	case cards.Password:
		return principal.SignIn == ByPassword
	case cards.X509:
		return c.Credential.Certificate.Equal(principal.Certificate)
	case cards.Kerberos:
		return principal.SignIn == ByKerberos
	case cards.SelfIssued:
		return principal.PersonalCard == c.Credential.PersonalCard
	}
	return false
}

// Validate returns the first rule that the record breaks. Those of the file
// format are checked when the card is signed.
func (c Card) Validate() error {
	for _, claimType := range c.Claims {
		if err := checkClaimType(claimType); err != nil {
			return err
		}
	}
	privacy, err := url.Parse(c.PrivacyURL)
	switch {
	case c.PrivacyURL != "" && (err != nil || !loopback.OrHTTPS(privacy)):
		return fmt.Errorf("the privacy notice %q must be an https URL", c.PrivacyURL)
	case !c.Expires.IsZero() && !c.Expires.After(c.Issued):
		return fmt.Errorf("the card would expire at %s, before it is issued", xmltree.FormatTime(c.Expires))
	case c.Credential.Kind == cards.X509 && c.Credential.Certificate.Certificate == nil:
		return errors.New("an X.509 credential needs a certificate")
	case c.Credential.Kind == cards.SelfIssued && c.Credential.PersonalCard == "":
		return errors.New("a self-issued credential needs the personal card's PPID and key")
	}
	return nil
}
