// Package samltoken holds what packages saml11 and saml20 have in common.
package samltoken

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// SignOptions has the fields of saml11.SignOptions and saml20.SignOptions.
type SignOptions struct {
	Key         crypto.Signer
	Certificate *x509.Certificate
	EncryptFor  *x509.Certificate
}

// Sign writes a in a version of SAML, and signs it.
func Sign(version tokens.Version, a tokens.Assertion, options SignOptions) ([]byte, error) {
	if a.Version != "" && a.Version != version {
		return nil, fmt.Errorf("the assertion's Version is %.20q; leave it empty, or set it to %q", a.Version, version)
	}
	a.Version = version
	if a.ID == "" {
		a.ID = xmltree.NewID()
	}
	if a.IssueInstant.IsZero() {
		a.IssueInstant = time.Now()
	}
	if err := checkComplete(a); err != nil {
		return nil, err
	}
	signer, err := options.signer()
	if err != nil {
		return nil, err
	}
	protection := saml.WriteOptions{Signer: signer}
	if options.EncryptFor != nil {
		if err := xmlenc.CheckCertificate(options.EncryptFor, algorithm.Modern); err != nil {
			return nil, fmt.Errorf("EncryptFor: %w", err)
		}
		protection.Recipient = &xmlenc.Recipient{Certificate: options.EncryptFor, Profile: algorithm.Modern}
		protection.Encrypt = true
	}
	token, err := saml.Write(a, protection)
	if err != nil {
		return nil, err
	}
	return xmltree.Marshal(token)
}

func (o SignOptions) signer() (xmldsig.Signer, error) {
	if o.Key == nil {
		return xmldsig.Signer{}, errors.New("SignOptions has no Key")
	}
	key := proofkeys.FromPublicKey(o.Key.Public())
	if o.Certificate != nil {
		certified := proofkeys.FromCertificate(o.Certificate)
		if !certified.Equal(key) {
			return xmldsig.Signer{}, errors.New("the Certificate in SignOptions is not that of the Key")
		}
		key = certified
	}
	keyInfo, err := keyinfo.Write(key, nil)
	if err != nil {
		return xmldsig.Signer{}, fmt.Errorf("the signing key: %w", err)
	}
	return xmldsig.Signer{Key: o.Key, KeyInfo: keyInfo}, nil
}

// validID is the part of xs:ID that can stand in a signature's reference without escapes.
var validID = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_.-]*$`)

// checkComplete refuses an assertion that lacks something which the schemas require.
func checkComplete(a tokens.Assertion) error {
	if !validID.MatchString(a.ID) {
		return fmt.Errorf("the ID %.80q must start with a letter or _, and go on with letters, digits, _, . or -", a.ID)
	}
	if xmltree.Trim(a.Issuer) == "" {
		return errors.New("the assertion has no Issuer")
	}
	if err := checkSubject(a.Subject); err != nil {
		return err
	}
	if err := checkConditions(a.Conditions); err != nil {
		return err
	}
	return checkStatements(a)
}

func checkSubject(subject tokens.Subject) error {
	if subject.Name.Value == "" && subject.Name != (tokens.NameID{}) {
		return errors.New("the subject's Name has a format or qualifier, but no Value")
	}
	if subject.Name.Value == "" && len(subject.Confirmations) == 0 {
		return errors.New("the subject needs a Name or a Confirmation")
	}
	for _, c := range subject.Confirmations {
		if c.Method == "" {
			return errors.New("a Confirmation has no Method")
		}
	}
	return nil
}

func checkConditions(conditions tokens.Conditions) error {
	for _, audiences := range conditions.AudienceRestrictions {
		if len(audiences) == 0 {
			return errors.New("one of the AudienceRestrictions has no audience")
		}
	}
	for _, delegate := range conditions.Delegates {
		if delegate.Name.Value == "" {
			return errors.New("a Delegate has no Name")
		}
	}
	if proxy := conditions.Proxy; proxy != nil && proxy.Count != nil && *proxy.Count < 0 {
		return errors.New("the ProxyRestriction's Count is negative")
	}
	return nil
}

func checkStatements(a tokens.Assertion) error {
	for claimType := range a.Claims.All() {
		if xmltree.Trim(claimType) == "" {
			return errors.New("a claim has no type")
		}
	}
	for _, authentication := range a.Authentications {
		if authentication.Instant.IsZero() || authentication.Method == "" {
			return errors.New("an Authentication needs an Instant and a Method")
		}
	}
	for _, decision := range a.Decisions {
		if !saml.IsEffect(decision.Effect) || len(decision.Actions) == 0 {
			return errors.New("a Decision needs an Action, and the Effect Permit, Deny or Indeterminate")
		}
	}
	return nil
}
