package model

import (
	"fmt"
	"slices"

	"example.com/cardbridge/internal/xml/xmlenc"
)

// A KeyReference is how a key that is wrapped for a relying party names its certificate, outside SAML 2.0's
// protocols. A record from before there was a choice has none, and keeps getting the certificate.
type KeyReference string

// The choices.
const (
	ByThumbprint  KeyReference = "thumbprint"
	ByCertificate KeyReference = "certificate"
)

// ParseKeyReference returns the choice with this name.
func ParseKeyReference(text string) (KeyReference, error) {
	if reference := KeyReference(text); reference == ByThumbprint || reference == ByCertificate {
		return reference, nil
	}
	return "", fmt.Errorf("the key reference %.40q is not thumbprint or certificate", text)
}

// TrustKeyReference returns the form for WS-Trust and WS-Federation, given the quirks that apply.
func (p RelyingParty) TrustKeyReference(quirks []Quirk) xmlenc.KeyReference {
	isRegistered := p.EntityID != ""
	switch {
	case slices.Contains(quirks, IssuerSerial):
		return xmlenc.ByIssuerSerial
	case p.KeyReference == ByThumbprint || !isRegistered:
		return xmlenc.ByThumbprint
	}
	return xmlenc.ByCertificate
}

// SAMLKeyReference returns the form for SAML 2.0's protocols, whose peers read only X509Data.
func (p RelyingParty) SAMLKeyReference() xmlenc.KeyReference {
	if slices.Contains(p.Quirks, IssuerSerial) {
		return xmlenc.ByBareIssuerSerial
	}
	return xmlenc.ByCertificate
}
