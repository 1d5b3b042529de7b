// Package issuer makes every decision about a token: for whom, with which
// claims and key, and for how long. It knows no HTTP, XML or SQL, so all front
// doors get the same answer.
package issuer

import (
	"cmp"
	"crypto/x509"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/settings"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// cardBearerWindow is the short time in which a SAML 2.0 bearer token for an
// Information Card can be presented. A selector posts it at once.
const cardBearerWindow = 5 * time.Minute

// An Issuer decides under one configuration.
type Issuer struct {
	Settings settings.Settings
	// RelyingParty looks up a registered relying party.
	RelyingParty func(entityID string) (model.RelyingParty, bool)
	NewID        func() string
	PPIDSecret   []byte
}

// A Request is what an authenticated caller asks for. A zero field was not said.
type Request struct {
	Principal model.Principal

	AppliesTo            string
	AppliesToCertificate *x509.Certificate
	TokenType            tokens.Type
	Claims               []claims.Request
	Created, Expires     time.Time
	Key                  KeyRequest

	Card *CardRequest
	// Pseudonym stands for the site when a selector does not name it.
	Pseudonym []byte
}

// A Grant is a decided token, ready to be written and signed.
type Grant struct {
	Assertion tokens.Assertion
	// TokenType is spelled as it was asked for.
	TokenType tokens.Type
	Party     model.RelyingParty
	// Recipient is the relying party's encryption certificate, or nil.
	Recipient *x509.Certificate
	Key       proofkeys.Key
	// Entropy is our half of a computed symmetric key, or nil if we chose the key.
	Entropy []byte

	// forCard says that the Information Card profiles' SHOULDs prevail.
	forCard bool
}

// Encrypted reports whether the whole token is to be encrypted to Recipient.
func (g Grant) Encrypted() bool { return g.Recipient != nil && !g.Party.PlainTokens }

// Decide returns the token that request gets, or a *Refusal.
func (i Issuer) Decide(request Request, now time.Time) (Grant, error) {
	now = now.Truncate(time.Millisecond)
	request.Key.Type = cmp.Or(request.Key.Type, proofkeys.Symmetric) // IMI SAML 1.1 profile §2.3.5
	if err := checkCard(request, now); err != nil {
		return Grant{}, err
	}
	party, audience, err := i.scope(request)
	if err != nil {
		return Grant{}, err
	}
	grant := Grant{Party: party, TokenType: cmp.Or(request.TokenType, defaultType(party))}
	grant.forCard = request.Card != nil || grant.TokenType == tokens.TypeSAML11IMI || grant.TokenType == tokens.TypeSAML20IMI
	a := tokens.Assertion{Version: grant.TokenType.Version(), ID: i.NewID(), Issuer: i.Settings.EntityID, IssueInstant: now}
	if a.Version == "" {
		return Grant{}, refuse(InvalidRequest, "The token type %.120q is not supported. Ask for SAML 1.1 or SAML 2.0.", request.TokenType)
	}
	if a.Conditions, err = i.conditions(request, party, audience, now); err != nil {
		return Grant{}, err
	}
	if grant.Recipient, err = recipient(request, party); err != nil {
		return Grant{}, err
	}
	if err := grant.bindKey(request.Key); err != nil {
		return Grant{}, err
	}
	a.Subject = grant.subject(request.Principal, a.Conditions)
	if a.Claims, err = release(request, releasable(request, party, audience), i.ppid(request, party, audience)); err != nil {
		return Grant{}, err
	}
	if err := ensureAttribute(&a); err != nil {
		return Grant{}, err
	}
	a.Authentications = []tokens.Authentication{{Instant: request.Principal.Instant, Method: method(request.Principal.SignIn, a.Version)}}
	grant.Assertion = a
	return grant, nil
}

func defaultType(party model.RelyingParty) tokens.Type {
	if party.Version == tokens.SAML20 {
		return tokens.TypeSAML20
	}
	return tokens.TypeSAML11
}

func (g Grant) subject(principal model.Principal, conditions tokens.Conditions) tokens.Subject {
	confirmation := tokens.Confirmation{Method: tokens.HolderOfKey, Key: g.Key}
	if g.Key.Type() == proofkeys.Bearer {
		confirmation = tokens.Confirmation{Method: tokens.Bearer, NotOnOrAfter: conditions.NotOnOrAfter}
		if g.forCard {
			confirmation.NotOnOrAfter = earlier(conditions.NotOnOrAfter, conditions.NotBefore.Add(cardBearerWindow))
		}
	}
	subject := tokens.Subject{Confirmations: []tokens.Confirmation{confirmation}}
	// The card profile (§2.3.3) says to leave the name out, the Subject Profile (§2.3) to put it in.
	if !g.forCard || g.Party.NeedsName {
		subject.Name = tokens.NameID{Value: principal.Name, Format: tokens.FormatUnspecified}
	}
	return subject
}

func method(signIn model.SignIn, version tokens.Version) string {
	const classes = "urn:oasis:names:tc:SAML:2.0:ac:classes:"
	saml11, saml20 := "urn:oasis:names:tc:SAML:1.0:am:unspecified", classes+"unspecified"
	switch signIn {
	case model.ByPassword:
		saml11, saml20 = "urn:oasis:names:tc:SAML:1.0:am:password", classes+"PasswordProtectedTransport"
	case model.ByTLS:
		saml11, saml20 = "urn:ietf:rfc:2246", classes+"TLSClient"
	case model.BySelfIssued:
		saml11, saml20 = "urn:ietf:rfc:3075", classes+"XMLDSig"
	case model.BySignature:
		saml11, saml20 = "urn:oasis:names:tc:SAML:1.0:am:X509-PKI", classes+"X509"
	}
	if version == tokens.SAML20 {
		return saml20
	}
	return saml11
}
