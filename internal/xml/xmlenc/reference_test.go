package xmlenc_test

import (
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
)

func TestEveryKeyReferenceIsWrittenAndRead(t *testing.T) {
	certificate := Pair(t, "rp").Certificate
	thumbprint := sha1.Sum(certificate.Raw)
	keyID := sha1.Sum(x509.MarshalPKCS1PublicKey(certificate.PublicKey.(*rsa.PublicKey)))
	Equal(t, string(certificate.SubjectKeyId), string(keyID[:]))
	withoutExtension := *certificate
	withoutExtension.SubjectKeyId = nil

	const identifier = "SecurityTokenReference/KeyIdentifier"
	for reference, c := range map[xmlenc.KeyReference]struct{ path, want string }{
		xmlenc.ByCertificate:      {"X509Data/X509Certificate", xmltree.EncodeBase64(certificate.Raw)},
		xmlenc.ByThumbprint:       {identifier, xmltree.EncodeBase64(thumbprint[:])},
		xmlenc.BySubjectKeyID:     {identifier, xmltree.EncodeBase64(keyID[:])},
		xmlenc.ByIssuerSerial:     {"SecurityTokenReference/X509Data/*/X509IssuerName", certificate.Issuer.String()},
		xmlenc.ByBareIssuerSerial: {"X509Data/*/X509SerialNumber", certificate.SerialNumber.String()},
	} {
		wrapped, err := xmlenc.Recipient{Certificate: &withoutExtension, Reference: reference}.WrapKey([]byte("key"))
		OK(t, err)
		Equal(t, wrapped.FindElement("KeyInfo/"+c.path).Text(), c.want)
		key, err := xmlenc.Decrypter{Keys: Decrypters(t, "rp")}.UnwrapKey(wrapped)
		OK(t, err)
		Equal(t, string(key), "key")
	}
}
