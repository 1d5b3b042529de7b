package wssec

import (
	"crypto/sha1"
	"crypto/x509"
	"errors"
	"strings"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/keyinfo"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

const (
	messageSecurity11 = "http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#"
	encryptedKeySHA1  = messageSecurity11 + "EncryptedKeySHA1"
	// EncryptedKeyType is the value type of a reference to an xenc:EncryptedKey.
	EncryptedKeyType = messageSecurity11 + "EncryptedKey"
)

// Reference returns a wsse:SecurityTokenReference to a URI.
func Reference(uri, valueType string) *etree.Element {
	e := ns.WSSE.New("SecurityTokenReference")
	if valueType == EncryptedKeyType {
		ns.WSSE11.SetAttr(e, "TokenType", valueType) // Basic Security Profile R3069
	}
	reference := ns.WSSE.Add(e, "Reference")
	reference.CreateAttr("URI", uri)
	reference.CreateAttr("ValueType", valueType)
	return e
}

// KeyInfo returns a ds:KeyInfo that holds a copy of reference.
func KeyInfo(reference *etree.Element) *etree.Element {
	keyInfo := ns.DS.New("KeyInfo")
	keyInfo.AddChild(reference.Copy())
	return keyInfo
}

// WrappedKeyReference names the key of an earlier message by the bytes that wrapped it.
func WrappedKeyReference(wrapped []byte) *etree.Element {
	return hashReference(EncryptedKeyType, encryptedKeySHA1, wrapped)
}

// KerberosReference names the key of the header's ticket, for a later message (Kerberos Token Profile §3.3).
func (h *Header) KerberosReference() *etree.Element {
	return hashReference(valueType(h.KerberosElement), kerberosProfile+"Kerberosv5APREQSHA1", h.Kerberos)
}

func hashReference(tokenType, valueType string, token []byte) *etree.Element {
	sum := sha1.Sum(token)
	e := ns.WSSE.New("SecurityTokenReference")
	ns.WSSE11.SetAttr(e, "TokenType", tokenType)
	identifier := ns.WSSE.AddText(e, "KeyIdentifier", xmltree.EncodeBase64(sum[:]))
	identifier.CreateAttr("ValueType", valueType)
	identifier.CreateAttr("EncodingType", ns.Base64Binary)
	return e
}

// tokenNamedBy returns the token that an STR-Transform signs. signer is the
// certificate that made the signature, or nil.
func (h *Header) tokenNamedBy(reference *etree.Element, signer *x509.Certificate) (*etree.Element, error) {
	if !ns.WSSE.Is(reference, "SecurityTokenReference") {
		return nil, errors.New("an STR-Transform is applied to something other than a token reference")
	}
	var r xmltree.Reader
	identifier := r.Optional(reference, ns.WSSE, "KeyIdentifier")
	uri := xmltree.Attr(r.Optional(reference, ns.WSSE, "Reference"), "URI")
	certificate := keyinfo.ReadCertificateName(&r, reference)
	switch token := h.child(strings.TrimPrefix(uri, "#")); {
	case r.Err() != nil:
		return nil, r.Err()
	case token != nil:
		return token, nil
	case signer != nil && certificate.Fits(signer):
		return impliedToken(reference, identifier, signer), nil
	case certificate.IsZero() && identifier != nil && len(h.Tokens) == 1:
		// The ID of an encrypted assertion cannot be seen. The digest shows whether this is the one.
		return h.Tokens[0], nil
	}
	return nil, errors.New("the token that an STR-Transform names is not in the security header")
}

// impliedToken is the token that stands for a certificate which is only named (SOAP Message Security 1.1 §8.3).
func impliedToken(reference, identifier *etree.Element, certificate *x509.Certificate) *etree.Element {
	token := etree.NewElement("BinarySecurityToken")
	token.Space = reference.Space
	token.CreateAttr(strings.TrimSuffix("xmlns:"+reference.Space, ":"), string(ns.WSSE))
	token.CreateAttr("ValueType", keyinfo.X509v3)
	xmltree.SetOptional(token, "EncodingType", xmltree.Attr(identifier, "EncodingType"))
	token.SetText(xmltree.EncodeBase64(certificate.Raw))
	return token
}
