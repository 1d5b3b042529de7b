// Package wssec reads, checks and writes the WS-Security header of a SOAP message.
package wssec

import (
	"errors"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wire/jwt"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

const kerberosProfile = "http://docs.oasis-open.org/wss/oasis-wss-kerberos-token-profile-1.1#"

// A message needs one signature for its sender and one for a proof key.
const maxSignatures = 4

// A Header is the wsse:Security block that is meant for the final receiver.
type Header struct {
	// Element is nil when the message has no such block.
	Element   *etree.Element
	Timestamp *Timestamp
	Username  *UsernameToken
	// Tokens are the SAML assertions and JWTs in the block.
	Tokens     []*etree.Element
	Signatures []*etree.Element
	// Kerberos is an AP-REQ, or nil, and KerberosElement is its token.
	Kerberos        []byte
	KerberosElement *etree.Element

	envelope *soap.Envelope
}

// Find returns the message's wsse:Security block, or nil.
func Find(envelope *soap.Envelope) (*etree.Element, error) {
	var found *etree.Element
	for _, block := range envelope.Blocks() {
		if ns.WSSE.Is(block, "Security") {
			if found != nil {
				return nil, errors.New("the message has more than one <Security> header")
			}
			found = block
		}
	}
	return found, nil
}

// Tokens returns the SAML assertions and JWTs in a wsse:Security block, which may be nil.
func Tokens(security *etree.Element) []*etree.Element {
	var found []*etree.Element
	for _, e := range xmltree.Children(security) {
		if saml.IsToken(e) || jwt.IsElement(e) {
			found = append(found, e)
		}
	}
	return found
}

// Read decodes the message's security header. It verifies nothing.
func Read(envelope *soap.Envelope) (*Header, error) {
	e, err := Find(envelope)
	if err != nil {
		return nil, err
	}
	var r xmltree.Reader
	h := &Header{Element: e, Tokens: Tokens(e), Signatures: ns.DS.All(e, "Signature"), envelope: envelope}
	if len(h.Signatures) > maxSignatures {
		r.Failf("<Security> has more than %d signatures", maxSignatures)
	}
	if len(h.conversationParts("DerivedKeyToken")) > maxDerivedKeys {
		r.Failf("<Security> has more than %d derived keys", maxDerivedKeys)
	}
	if len(h.conversationParts("SecurityContextToken")) > maxContexts {
		r.Failf("<Security> has more than %d security contexts", maxContexts)
	}
	if timestamp := r.Optional(e, ns.WSU, "Timestamp"); timestamp != nil {
		h.Timestamp = new(readTimestamp(&r, timestamp))
	}
	h.Username = ReadUsername(&r, r.Optional(e, ns.WSSE, "UsernameToken"))
	for _, token := range ns.WSSE.All(e, "BinarySecurityToken") {
		if isKerberos(token) {
			if h.Kerberos != nil {
				r.Failf("<Security> has more than one Kerberos token")
			}
			h.Kerberos = r.Base64(token)
			h.KerberosElement = token
		}
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	return h, nil
}
