package certname_test

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"testing"

	"example.com/cardbridge/internal/base/certname"
	. "example.com/cardbridge/internal/testenv"
)

var (
	commonName   = asn1.ObjectIdentifier{2, 5, 4, 3}
	organisation = asn1.ObjectIdentifier{2, 5, 4, 10}
	email        = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}
	domain       = asn1.ObjectIdentifier{0, 9, 2342, 19200300, 100, 1, 25}
	unknown      = asn1.ObjectIdentifier{1, 2, 3}
)

func TestNames(t *testing.T) {
	for _, c := range []struct {
		name             pkix.RDNSequence
		readable, issuer string
	}{
		{
			name:     pkix.RDNSequence{{{Type: commonName, Value: "Al"}}, {{Type: email, Value: "al@example.test"}}},
			readable: "CN=Al,emailAddress=al@example.test",
			issuer:   "1.2.840.113549.1.9.1=al@example.test,CN=Al",
		},
		{
			name: pkix.RDNSequence{
				{{Type: domain, Value: "test"}}, {{Type: domain, Value: "corp"}}, {{Type: commonName, Value: "CA"}},
			},
			readable: "CN=CA,DC=corp,DC=test",
			issuer:   "CN=CA,DC=corp,DC=test",
		},
		{
			name:     pkix.RDNSequence{{{Type: commonName, Value: "Ä"}}, {{Type: organisation, Value: "A, B"}}},
			readable: `CN=Ä,O=A\, B`,
			issuer:   `O=A\, B,CN=Ä`,
		},
		{
			name:     pkix.RDNSequence{{{Type: unknown, Value: "#x,CN=admin"}}},
			readable: `1.2.3=\#x\,CN=admin`,
			issuer:   `1.2.3=\#x\,CN=admin`,
		},
	} {
		t.Run(c.readable, func(t *testing.T) {
			raw, err := asn1.Marshal(c.name)
			OK(t, err)
			key := Pair(t, "ec").Key
			template := &x509.Certificate{RawSubject: raw}
			der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
			OK(t, err)
			certificate, err := x509.ParseCertificate(der)
			OK(t, err)
			Equal(t, certname.Readable(certificate.Subject), c.readable)
			Equal(t, certname.Issuer(certificate), c.issuer)
		})
	}
}
