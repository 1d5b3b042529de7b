// Package saml11 signs and reads SAML 1.1 assertions.
//
// [Sign] makes a token, such as one for the tests of your own relying party.
// [ParseUnverified] shows what a token says of itself, and
// [Unverified.CheckProfile] holds it against the Information Card token profile.
//
// Nothing here tells whether a token is genuine. To decide whom to let in, use
// [example.com/cardbridge/relyingparty.Verifier].
package saml11

import (
	"crypto"
	"crypto/x509"
	"fmt"

	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/internal/samltoken"
)

// SignOptions say how to protect a token. They need Key.
type SignOptions struct {
	// Key is an RSA or ECDSA key, which may be in hardware. It signs with SHA-256.
	Key crypto.Signer
	// Certificate is that of Key, and goes into the signature. When it is nil,
	// the bare public key does. Some relying parties need a certificate.
	Certificate *x509.Certificate
	// EncryptFor, if not nil, is the relying party's RSA certificate. The token is
	// encrypted for it with AES-256-GCM and RSA-OAEP. A symmetric proof key needs it.
	EncryptFor *x509.Certificate
}

// Sign returns a as a signed SAML 1.1 assertion: an XML document in UTF-8.
//
// An empty ID becomes a random one, a zero IssueInstant the present time, and
// Version may be left empty. Times are written to the millisecond.
//
// Sign refuses an assertion that lacks what the schema requires, such as an
// Issuer. It does not judge the content, so a test can make an expired token.
// A Verifier with default options needs a confirmation, an audience and, for a
// bearer token, a NotOnOrAfter.
//
// It also refuses what SAML 1.1 has no place for: a second confirmation, a claim
// without a value, and the fields that only SAML 2.0 has. The error names it.
// An assertion without any statement gets the SubjectStatementType of the
// Subject-based Profiles, an extension that not every relying party knows.
func Sign(a tokens.Assertion, options SignOptions) ([]byte, error) {
	if part := partWithoutAPlace(a); part != "" {
		return nil, fmt.Errorf("saml11: SAML 1.1 has no place for %s", part)
	}
	token, err := samltoken.Sign(tokens.SAML11, a, samltoken.SignOptions(options))
	if err != nil {
		return nil, fmt.Errorf("saml11: %w", err)
	}
	return token, nil
}

// Unverified is an assertion whose signature, conditions and presenter have
// not been checked. Anyone could have written it.
type Unverified struct {
	parsed samltoken.Parsed
}

// ParseUnverified reads a SAML 1.1 assertion without verifying it. The assertion
// may stand alone, or be in a WS-Trust response, a SAML response or a SOAP
// message, also in base64. It must not be encrypted.
func ParseUnverified(data []byte) (*Unverified, error) {
	parsed, err := samltoken.Parse(tokens.SAML11, data)
	if err != nil {
		return nil, fmt.Errorf("saml11: %w", err)
	}
	return &Unverified{parsed}, nil
}

// UnverifiedContent returns what the assertion says. Never grant access by it.
// Each SAML 1.1 statement has a subject of its own, and Subject is the first.
func (u *Unverified) UnverifiedContent() tokens.Assertion { return u.parsed.Assertion }

// Omitted names the parts that UnverifiedContent leaves out, such as Advice.
func (u *Unverified) Omitted() []string { return u.parsed.Omitted() }
