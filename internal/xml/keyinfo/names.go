package keyinfo

import (
	"bytes"
	"crypto/sha1"
	"crypto/x509"
	"encoding/asn1"
	"math/big"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// SubjectKeyIdentifier is the value type of a wsse:KeyIdentifier that holds one.
const SubjectKeyIdentifier = x509Profile + "X509SubjectKeyIdentifier"

// maxSerialDigits is well above the 20 bytes of RFC 5280 §4.1.2.2.
const maxSerialDigits = 100

// A CertificateName names a certificate in one of three ways (X.509 Token Profile 1.1 §3.2).
// It is only a hint at which key to try.
type CertificateName struct {
	Thumbprint []byte
	KeyID      []byte
	// Issuer is as the sender wrote it.
	Issuer string
	Serial *big.Int
}

// IsZero reports whether n names nothing.
func (n CertificateName) IsZero() bool {
	return n.Thumbprint == nil && n.KeyID == nil && n.Serial == nil
}

// ReadCertificateName reads the name in a wsse:SecurityTokenReference or a ds:KeyInfo.
func ReadCertificateName(r *xmltree.Reader, e *etree.Element) CertificateName {
	identifier := r.Optional(e, ns.WSSE, "KeyIdentifier")
	switch xmltree.Attr(identifier, "ValueType") {
	case ThumbprintSHA1:
		return CertificateName{Thumbprint: r.Base64(identifier)}
	case SubjectKeyIdentifier:
		return CertificateName{KeyID: r.Base64(identifier)}
	}
	data := r.Optional(e, ns.DS, "X509Data")
	issuerSerial := r.Optional(data, ns.DS, "X509IssuerSerial")
	if issuerSerial == nil {
		return CertificateName{KeyID: r.Base64(r.Optional(data, ns.DS, "X509SKI"))}
	}
	name := CertificateName{Issuer: r.Text(r.Required(issuerSerial, ns.DS, "X509IssuerName"))}
	if digits := r.Text(r.Required(issuerSerial, ns.DS, "X509SerialNumber")); len(digits) <= maxSerialDigits {
		name.Serial, _ = new(big.Int).SetString(digits, 10)
	}
	if name.Serial == nil {
		r.Failf("<X509SerialNumber> is not a number of up to %d digits", maxSerialDigits)
	}
	return name
}

// Fits reports whether n may mean certificate. The issuer is not compared, since each platform spells it differently.
func (n CertificateName) Fits(certificate *x509.Certificate) bool {
	switch {
	case n.Thumbprint != nil:
		return bytes.Equal(n.Thumbprint, Thumbprint(certificate))
	case n.KeyID != nil:
		return bytes.Equal(n.KeyID, KeyID(certificate))
	}
	return n.Serial != nil && n.Serial.Cmp(certificate.SerialNumber) == 0
}

// Thumbprint returns the SHA-1 hash of a certificate.
func Thumbprint(certificate *x509.Certificate) []byte {
	sum := sha1.Sum(certificate.Raw)
	return sum[:]
}

// KeyID returns a certificate's subject key identifier. Without that extension
// it is computed as WSS4J does, by method 1 of RFC 5280 §4.2.1.2.
func KeyID(certificate *x509.Certificate) []byte {
	if len(certificate.SubjectKeyId) > 0 {
		return certificate.SubjectKeyId
	}
	var info struct {
		Algorithm asn1.RawValue
		Key       asn1.BitString
	}
	_, _ = asn1.Unmarshal(certificate.RawSubjectPublicKeyInfo, &info) // The certificate's parser has read it.
	sum := sha1.Sum(info.Key.Bytes)
	return sum[:]
}
