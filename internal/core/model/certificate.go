package model

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Certificate is stored as base64 DER. The zero value is no certificate.
type Certificate struct{ *x509.Certificate }

// Fingerprint returns the SHA-256 hash of the certificate, in hexadecimal.
func (c Certificate) Fingerprint() string {
	sum := sha256.Sum256(c.Raw)
	return hex.EncodeToString(sum[:])
}

// MarshalText implements encoding.TextMarshaler.
func (c Certificate) MarshalText() ([]byte, error) { return []byte(xmltree.EncodeBase64(c.Raw)), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (c *Certificate) UnmarshalText(text []byte) error {
	der, err := xmltree.DecodeBase64(string(text))
	if err == nil {
		c.Certificate, err = x509.ParseCertificate(der)
	}
	return err
}

// X509 returns the certificates themselves.
func X509(stored []Certificate) []*x509.Certificate {
	return lists.Map(stored, func(c Certificate) *x509.Certificate { return c.Certificate })
}
