package keyfile

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"net"
	"time"

	"example.com/cardbridge/internal/base/certname"
)

// A Pair is a private key with its certificate.
type Pair struct {
	Key         crypto.Signer
	Certificate *x509.Certificate
}

// TLS returns the pair for use with crypto/tls.
func (p Pair) TLS() tls.Certificate {
	return tls.Certificate{Certificate: [][]byte{p.Certificate.Raw}, PrivateKey: p.Key, Leaf: p.Certificate}
}

// ValidAt reports whether now is within the certificate's period.
func ValidAt(certificate *x509.Certificate, now time.Time) bool {
	return !now.Before(certificate.NotBefore) && !now.After(certificate.NotAfter)
}

// A Template describes a self-signed certificate.
type Template struct {
	Name     string
	Now      time.Time
	Validity time.Duration
	// Hosts, if any, make it a TLS server certificate for these names and addresses.
	Hosts []string
}

// Generate makes a 2048-bit RSA key, which every peer accepts, and signs it.
func (t Template) Generate() (Pair, error) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return Pair{}, fmt.Errorf("generating a key: %w", err)
	}
	return t.Sign(key)
}

// Sign makes the certificate for key. It is not a CA, so trusting it gives its
// key no power over other names.
func (t Template) Sign(key crypto.Signer) (Pair, error) {
	publicKeyInfo, err := x509.MarshalPKIXPublicKey(key.Public())
	if err != nil {
		return Pair{}, fmt.Errorf("making a certificate: %w", err)
	}
	template := &x509.Certificate{
		SubjectKeyId:          certname.ComputeKeyID(publicKeyInfo), // WS-Security 1.0 peers name a certificate by it.
		Subject:               pkix.Name{CommonName: t.Name},
		NotBefore:             t.Now.Add(-time.Hour), // For peers whose clocks are behind.
		NotAfter:              t.Now.Add(t.Validity),
		BasicConstraintsValid: true,
	}
	for _, host := range t.Hosts {
		template.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
		if address := net.ParseIP(host); address != nil {
			template.IPAddresses = append(template.IPAddresses, address)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return Pair{}, fmt.Errorf("making a certificate: %w", err)
	}
	certificate, err := x509.ParseCertificate(der)
	return Pair{Key: key, Certificate: certificate}, err
}
