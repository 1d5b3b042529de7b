package keyinfo

import (
	"bytes"
	"crypto/x509"
	"math/big"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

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
	case xmlenc.ThumbprintSHA1:
		return CertificateName{Thumbprint: r.Base64(identifier)}
	case xmlenc.SubjectKeyIdentifier:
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
		return bytes.Equal(n.Thumbprint, certname.Thumbprint(certificate))
	case n.KeyID != nil:
		return bytes.Equal(n.KeyID, certname.KeyID(certificate))
	}
	return n.Serial != nil && n.Serial.Cmp(certificate.SerialNumber) == 0
}
