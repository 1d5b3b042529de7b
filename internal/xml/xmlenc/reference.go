package xmlenc

import (
	"crypto/x509"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// The value types of a wsse:KeyIdentifier.
const (
	ThumbprintSHA1       = "http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#ThumbprintSHA1"
	SubjectKeyIdentifier = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-x509-token-profile-1.0" +
		"#X509SubjectKeyIdentifier"
)

// A KeyReference is a way in which a wrapped key names the certificate that it was wrapped for.
type KeyReference int

const (
	// ByCertificate embeds the certificate in X509Data, as SAML 2.0's peers expect. CXF refuses it (BSP R5426).
	ByCertificate KeyReference = iota
	// ByThumbprint is a SecurityTokenReference with the certificate's SHA-1 hash, which all WS-Security stacks read.
	ByThumbprint
	// ByIssuerSerial is a SecurityTokenReference with the certificate's issuer and serial number.
	ByIssuerSerial
	// ByBareIssuerSerial is the same without the SecurityTokenReference, for peers that know no WS-Security.
	ByBareIssuerSerial
	// BySubjectKeyID is a SecurityTokenReference with the certificate's subject key identifier.
	BySubjectKeyID
)

// KeyInfo returns a ds:KeyInfo that names certificate in this way.
func (r KeyReference) KeyInfo(certificate *x509.Certificate) *etree.Element {
	keyInfo := ns.DS.New("KeyInfo")
	switch r {
	case ByCertificate:
		ns.DS.AddText(ns.DS.Add(keyInfo, "X509Data"), "X509Certificate", xmltree.EncodeBase64(certificate.Raw))
	case ByThumbprint:
		addKeyIdentifier(keyInfo, ThumbprintSHA1, certname.Thumbprint(certificate))
	case BySubjectKeyID:
		addKeyIdentifier(keyInfo, SubjectKeyIdentifier, certname.KeyID(certificate))
	case ByIssuerSerial:
		addIssuerSerial(ns.WSSE.Add(keyInfo, "SecurityTokenReference"), certificate)
	case ByBareIssuerSerial:
		addIssuerSerial(keyInfo, certificate)
	}
	return keyInfo
}

func addKeyIdentifier(keyInfo *etree.Element, valueType string, value []byte) {
	reference := ns.WSSE.Add(keyInfo, "SecurityTokenReference")
	identifier := ns.WSSE.AddText(reference, "KeyIdentifier", xmltree.EncodeBase64(value))
	identifier.CreateAttr("ValueType", valueType)
	identifier.CreateAttr("EncodingType", ns.Base64Binary) // BSP R3070
}

func addIssuerSerial(parent *etree.Element, certificate *x509.Certificate) {
	e := ns.DS.Add(ns.DS.Add(parent, "X509Data"), "X509IssuerSerial")
	ns.DS.AddText(e, "X509IssuerName", certname.Issuer(certificate))
	ns.DS.AddText(e, "X509SerialNumber", certificate.SerialNumber.String())
}
