package certname

import (
	"crypto/sha1"
	"crypto/x509"
	"encoding/asn1"
)

// Thumbprint returns the SHA-1 hash of a certificate.
func Thumbprint(certificate *x509.Certificate) []byte {
	sum := sha1.Sum(certificate.Raw)
	return sum[:]
}

// KeyID returns a certificate's subject key identifier. Without that extension it is computed, as WSS4J does.
func KeyID(certificate *x509.Certificate) []byte {
	if len(certificate.SubjectKeyId) > 0 {
		return certificate.SubjectKeyId
	}
	return ComputeKeyID(certificate.RawSubjectPublicKeyInfo)
}

// ComputeKeyID follows method 1 of RFC 5280 §4.2.1.2, for a SubjectPublicKeyInfo that package x509 read or wrote.
func ComputeKeyID(publicKeyInfo []byte) []byte {
	var info struct {
		Algorithm asn1.RawValue
		Key       asn1.BitString
	}
	_, _ = asn1.Unmarshal(publicKeyInfo, &info) // It is known to be well-formed.
	sum := sha1.Sum(info.Key.Bytes)
	return sum[:]
}
