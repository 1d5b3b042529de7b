package model

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/base32"
	"errors"
	"fmt"

	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/rules"
	"example.com/cardbridge/internal/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A TrustedIssuer is another issuer whose tokens are accepted as credentials.
type TrustedIssuer struct {
	// EntityID is compared exactly.
	EntityID   string            `json:"entity_id"`
	Keys       []PublicKey       `json:"keys"`
	Algorithms algorithm.Profile `json:"algorithms"`
	// Source is where Keys came from, if they can be fetched again.
	Source KeySource `json:"source,omitzero"`
	// Audiences are further names by which it addresses this service.
	Audiences []string `json:"audiences,omitempty"`

	// Accept lists the claims that it may assert, by their names before or after Rules.
	Accept          []string     `json:"accept,omitempty"`
	AcceptDecisions bool         `json:"accept_decisions,omitempty"`
	Rules           []rules.Rule `json:"rules,omitempty"`
	// Parties are the relying parties that its subjects may reach. Empty means all.
	Parties []string `json:"parties,omitempty"`
	// KeepSubject passes its subjects' names on without its own name in front.
	KeepSubject bool `json:"keep_subject,omitempty"`
}

// A KeySource is a URL of metadata or of a JWKS.
type KeySource struct {
	URL string `json:"url"`
	// Signers, if any, must have signed the metadata.
	Signers []PublicKey `json:"signers,omitempty"`
}

// A PublicKey is stored as base64 DER: its certificate, or else the bare key.
type PublicKey struct{ proofkeys.Key }

// MarshalText implements encoding.TextMarshaler.
func (k PublicKey) MarshalText() ([]byte, error) {
	if k.Certificate() != nil {
		return Certificate{k.Certificate()}.MarshalText()
	}
	der, err := x509.MarshalPKIXPublicKey(k.Public())
	return []byte(xmltree.EncodeBase64(der)), err
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *PublicKey) UnmarshalText(text []byte) error {
	keys, err := keyfile.PublicKeys(text)
	if err == nil {
		k.Key = keys[0]
	}
	return err
}

func shortHash(text string, length int) string {
	sum := sha256.Sum256([]byte(text))
	return base32.StdEncoding.EncodeToString(sum[:])[:length]
}

// Tag returns a short name for the issuer, to go in token IDs.
func (i TrustedIssuer) Tag() string { return shortHash(i.EntityID, 10) }

// PrincipalID returns the ID of one of the issuer's subjects. No user has it.
func (i TrustedIssuer) PrincipalID(name tokens.NameID) string {
	return foreignMark + shortHash(i.EntityID+"\x00"+name.NameQualifier+"\x00"+name.Value, 26)
}

// Validate returns the first rule that the issuer breaks.
func (i TrustedIssuer) Validate() error {
	if err := CheckEntityID(i.EntityID); err != nil {
		return err
	}
	switch {
	case i.EntityID == tokens.SelfIssuer || i.EntityID == "*" || i.EntityID == KerberosAuthority:
		return fmt.Errorf("%s cannot be the name of a trusted issuer", i.EntityID)
	case len(i.Keys) == 0:
		return errors.New("an issuer needs at least one signing key")
	}
	for _, key := range i.Keys {
		if err := i.Algorithms.AllowKey(key.Public()); err != nil {
			return fmt.Errorf("a signing key: %w", err)
		}
	}
	return rules.Incoming(i.Rules).Check()
}
