// Package tokens describes a SAML assertion without regard to its version.
//
// Holding an [Assertion] says nothing about whether it is genuine. The
// relyingparty package returns verified ones, in a type of its own.
package tokens

import (
	"slices"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/proofkeys"
)

// SelfIssuer is the issuer of every token made from a personal Information Card.
const SelfIssuer = "http://schemas.xmlsoap.org/ws/2005/05/identity/issuer/self"

// An Assertion is what an issuer says about one subject.
type Assertion struct {
	Version         Version
	ID              string
	Issuer          string
	IssueInstant    time.Time
	Subject         Subject
	Conditions      Conditions
	Authentications []Authentication
	Claims          claims.Set
}

// A Subject is who an assertion is about, and who may present it.
type Subject struct {
	// Name is the zero value when the token names nobody, as card tokens do.
	Name NameID
	// Confirmations are alternatives: the presenter must meet one.
	Confirmations []Confirmation
}

// FormatUnspecified is what an empty NameID.Format stands for.
const FormatUnspecified = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified"

// A NameID is a SAML 2.0 NameID or a SAML 1.1 NameIdentifier.
type NameID struct {
	Value           string
	Format          string
	NameQualifier   string
	SPNameQualifier string
}

// A Method is a way to confirm the subject. Those that both versions define
// have the short names below; any other is its URI.
type Method string

// The confirmation methods of both versions.
const (
	Bearer        Method = "bearer"
	HolderOfKey   Method = "holder-of-key"
	SenderVouches Method = "sender-vouches"
)

// A Confirmation is one way for a presenter to show that the token is theirs.
// The fields after Key exist in SAML 2.0 only; a zero value is no constraint.
type Confirmation struct {
	Method Method
	Key    proofkeys.Key

	NotBefore    time.Time
	NotOnOrAfter time.Time
	Recipient    string
	InResponseTo string
	Address      string
}

// Conditions limit the use of an assertion. A zero time is no bound.
type Conditions struct {
	NotBefore    time.Time
	NotOnOrAfter time.Time
	// AudienceRestrictions must all hold; each holds for any audience it lists.
	AudienceRestrictions [][]string
	// OneTimeUse is SAML 2.0's OneTimeUse or SAML 1.1's DoNotCacheCondition.
	OneTimeUse bool
	Proxy      *ProxyRestriction
	// Unknown names the conditions that this library cannot evaluate.
	Unknown []string
}

// Audiences returns the audiences of all the restrictions, in order.
func (c Conditions) Audiences() []string { return slices.Concat(c.AudienceRestrictions...) }

// A ProxyRestriction limits the assertions that a relying party may issue on
// the strength of this one (X.1141 §8.1.5.6).
type ProxyRestriction struct {
	// Count is the number of further issuers allowed, or nil for any number.
	Count *int
	// Audiences are those who may get such an assertion. Empty means anyone.
	Audiences []string
}

// An Authentication tells how and when the subject signed in at the issuer.
type Authentication struct {
	Instant time.Time
	// Method is the SAML 1.1 AuthenticationMethod or SAML 2.0 context class.
	Method string

	SessionIndex        string
	SessionNotOnOrAfter time.Time
}
