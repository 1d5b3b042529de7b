// Package cards reads and writes Information Cards: the signed .crd files that
// issuers hand out, and the encrypted .crds backups of identity selectors. It
// also computes the private identifiers that a card has at each site.
//
// The formats follow what CardSpace and other implementations do.
package cards

import (
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"time"
	"unicode/utf8"

	"example.com/cardbridge/tokens"
)

// A Card describes an identity: who vouches for it, and what can be said of it.
type Card struct {
	ID string
	// Version starts at 1, and rises when the issuer changes the card.
	Version  int
	Name     string
	Image    Image
	Language string

	// Issuer is tokens.SelfIssuer on a personal card, which has no Services.
	Issuer string
	Issued time.Time
	// Expires is zero for a card that never expires.
	Expires  time.Time
	Services []Service

	TokenTypes []tokens.Type
	Claims     []ClaimType
	AppliesTo  AppliesTo

	PrivacyURL     string
	PrivacyVersion int
	// NeedsSiteCertificate keeps the card from sites that have no certificate.
	NeedsSiteCertificate bool
	// IssuerDetails are for display, such as a help desk's number.
	IssuerDetails []Detail
}

// An Image is a card's picture. The zero value is none.
type Image struct {
	// MediaType is image/png, jpeg, gif, bmp or tiff.
	MediaType string
	Data      []byte
}

// A ClaimType is a claim that a card can supply, with its words for people.
type ClaimType struct{ URI, DisplayTag, Description string }

// A Detail is a named piece of information about an issuer.
type Detail struct{ Name, Value string }

// AppliesTo says whether the issuer is told which site a token is for.
type AppliesTo string

// The modes of RequireAppliesTo. The zero value means AppliesToNever.
const (
	AppliesToNever    AppliesTo = "never" // a non-auditing card
	AppliesToOptional AppliesTo = "optional"
	AppliesToRequired AppliesTo = "required" // an auditing card
)

// A Service is an endpoint that issues the card's tokens.
type Service struct {
	Address         string
	MetadataAddress string
	// Certificate is the service's identity, or nil.
	Certificate *x509.Certificate
	Credential  Credential
}

// A CredentialKind is a way to sign in to a Service.
type CredentialKind string

// The kinds of credential.
const (
	Password   CredentialKind = "password"
	Kerberos   CredentialKind = "kerberos"
	X509       CredentialKind = "x509"
	SelfIssued CredentialKind = "self-issued"
)

// A Credential says what the holder of a card signs in with.
type Credential struct {
	Kind CredentialKind
	Hint string
	// Username may be set for Password.
	Username string
	// Thumbprint (SHA-1), or else IssuerName and SerialNumber, name the certificate for X509.
	Thumbprint               []byte
	IssuerName, SerialNumber string
	// PPID is that of the personal card, at this service, for SelfIssued.
	PPID string
}

// IsPersonal reports whether the card's holder issues its tokens.
func (c Card) IsPersonal() bool { return c.Issuer == tokens.SelfIssuer }

// The limits of CardSpace's schema, which it checks on import.
const (
	maxText       = 255
	maxHint       = 64
	maxListLength = 128
	maxTokenTypes = 32
	maxImageBytes = 1 << 20
)

var imageTypes = []string{"image/png", "image/jpeg", "image/gif", "image/bmp", "image/tiff"}

func (c Card) validate() error {
	switch {
	case c.ID == "" || c.Issuer == "" || c.Issued.IsZero() || c.Version < 1:
		return errors.New("a card needs an ID, an issuer, a time of issue and a version of at least 1")
	case tooLong(maxText, c.Name):
		return fmt.Errorf("the card's name has more than %d characters", maxText)
	case c.Image.Data != nil && (len(c.Image.Data) > maxImageBytes || !slices.Contains(imageTypes, c.Image.MediaType)):
		return errors.New("the card's image must be PNG, JPEG, GIF, BMP or TIFF, of at most 1 MiB")
	case len(c.Claims) == 0 || len(c.Claims) > maxListLength,
		len(c.TokenTypes) == 0 || len(c.TokenTypes) > maxTokenTypes:
		return fmt.Errorf("a card needs 1 to %d claims and 1 to %d token types", maxListLength, maxTokenTypes)
	case c.IsPersonal() != (len(c.Services) == 0) || len(c.Services) > maxListLength:
		return fmt.Errorf("a managed card needs 1 to %d services, and a personal card none", maxListLength)
	case c.PrivacyVersion < 0 || c.PrivacyVersion > math.MaxInt32:
		return fmt.Errorf("the privacy notice's version must be 1 to %d", math.MaxInt32)
	case !slices.Contains([]AppliesTo{"", AppliesToNever, AppliesToOptional, AppliesToRequired}, c.AppliesTo):
		return fmt.Errorf("unknown AppliesTo mode %q", c.AppliesTo)
	}
	for _, claim := range c.Claims {
		if claim.URI == "" || tooLong(maxText, claim.DisplayTag, claim.Description) {
			return fmt.Errorf("the claim %q needs a URI, and texts of at most %d characters", claim.URI, maxText)
		}
	}
	for _, service := range c.Services {
		if err := service.validate(); err != nil {
			return err
		}
	}
	return nil
}

func (s Service) validate() error {
	if u, err := url.Parse(s.MetadataAddress); s.MetadataAddress != "" && (err != nil || u.Scheme != "https") {
		return fmt.Errorf("the metadata address %.200q is not https", s.MetadataAddress)
	}
	if s.Address == "" || tooLong(maxHint, s.Credential.Hint) || tooLong(maxText, s.Credential.Username) {
		return fmt.Errorf("a service needs an address, a hint of at most %d characters and a user name of at most %d",
			maxHint, maxText)
	}
	if !slices.Contains([]CredentialKind{Password, Kerberos, X509, SelfIssued}, s.Credential.Kind) {
		return fmt.Errorf("unknown kind of credential %q", s.Credential.Kind)
	}
	return nil
}

func tooLong(limit int, texts ...string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return utf8.RuneCountInString(text) > limit })
}
