package testenv

import (
	"crypto/rand"
	"crypto/x509"
	"testing"
)

// SelfSigned returns a certificate made from template, for the key that Pair has under keyName.
func SelfSigned(t testing.TB, keyName string, template x509.Certificate) *x509.Certificate {
	t.Helper()
	key := Pair(t, keyName).Key
	der, err := x509.CreateCertificate(rand.Reader, &template, &template, key.Public(), key)
	OK(t, err)
	certificate, err := x509.ParseCertificate(der)
	OK(t, err)
	return certificate
}
