// Package tokens describes a token without regard to its format: SAML 1.1, SAML 2.0 or JWT.
//
// Holding an [Assertion] says nothing about whether it is genuine. The
// relyingparty package returns verified ones, in a type of its own. The saml11
// and saml20 packages below this one sign assertions, and read them unverified.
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
	Decisions       []Decision
}

// A Subject is who an assertion is about, and who may present it.
type Subject struct {
	// Name is the zero value when the token names nobody, as card tokens do.
	Name NameID
	// Confirmations are alternatives: the presenter must meet one.
	Confirmations []Confirmation
}

// The formats of names (X.1141 §8.7.3). An empty NameID.Format stands for the first.
const (
	FormatUnspecified = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified"
	FormatEmail       = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"
	FormatX509        = "urn:oasis:names:tc:SAML:1.1:nameid-format:X509SubjectName"
	FormatWindows     = "urn:oasis:names:tc:SAML:1.1:nameid-format:WindowsDomainQualifiedName"
	FormatKerberos    = "urn:oasis:names:tc:SAML:2.0:nameid-format:kerberos"
	FormatEntity      = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
	FormatPersistent  = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
	FormatTransient   = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
	// FormatEncrypted is only for asking: the name inside has a format of its own.
	FormatEncrypted = "urn:oasis:names:tc:SAML:2.0:nameid-format:encrypted"
)

// A NameID is a SAML 2.0 NameID or a SAML 1.1 NameIdentifier.
type NameID struct {
	Value           string
	Format          string
	NameQualifier   string
	SPNameQualifier string
	// SPProvidedID is the relying party's own name for the subject, if it has set one.
	SPProvidedID string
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
	// Delegates are those who act for the subject, the presenter last.
	Delegates []Delegate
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

	// Authorities are the other issuers that took part, the first one first.
	Authorities []string

	SessionIndex        string
	SessionNotOnOrAfter time.Time
}

// A Delegate is a service that got a token in order to act for its subject.
type Delegate struct {
	Name    NameID
	Instant time.Time
}

// A Decision says whether the subject may do some things to a resource.
type Decision struct {
	Resource string
	Effect   Effect
	Actions  []Action
}

// An Effect is the outcome of a Decision.
type Effect string

// The outcomes of X.1141 §8.1.7.4.1.
const (
	Permit        Effect = "Permit"
	Deny          Effect = "Deny"
	Indeterminate Effect = "Indeterminate"
)

// An Action is something done to a resource, named within a namespace.
type Action struct{ Namespace, Name string }

// The namespaces of actions (X.1141 §8.7.1).
const (
	// ActionsRWEDC has Read, Write, Execute, Delete and Control.
	ActionsRWEDC = "urn:oasis:names:tc:SAML:1.0:action:rwedc"
	// ActionsNegatable also has each of those with a leading ~, which means that it is denied.
	ActionsNegatable = "urn:oasis:names:tc:SAML:1.0:action:rwedc-negation"
	// ActionsHTTP has GET, HEAD, PUT and POST.
	ActionsHTTP = "urn:oasis:names:tc:SAML:1.0:action:ghpp"
	// ActionsUnix has file modes, such as 0754.
	ActionsUnix = "urn:oasis:names:tc:SAML:1.0:action:unix"
)
