package keyfile_test

import (
	"encoding/asn1"
	"encoding/pem"
	"testing"

	"software.sslmate.com/src/go-pkcs12"

	"example.com/cardbridge/internal/secrets/keyfile"
	. "example.com/cardbridge/internal/testenv"
)

func TestReadPairRefuses(t *testing.T) {
	pair := Pair(t, "ec")
	pfx, err := pkcs12.Modern.Encode(pair.Key, pair.Certificate, nil, "right")
	OK(t, err)
	_, err = keyfile.ReadPair("right", pfx)
	OK(t, err)
	key, err := keyfile.PrivateKeyPEM(pair.Key)
	OK(t, err)
	otherCertificate := keyfile.CertificatePEM(Pair(t, "ec-other").Certificate)

	for name, c := range map[string]struct {
		files [][]byte
		want  string
	}{
		"a wrong password":          {[][]byte{pfx}, "password is missing or wrong"},
		"a damaged PFX file":        {[][]byte{pfx[:100]}, "cannot be read as PFX"},
		"text":                      {[][]byte{[]byte("Hello!")}, "no key or certificate found"},
		"no key":                    {[][]byte{otherCertificate}, "no private key"},
		"another key's certificate": {[][]byte{key, otherCertificate}, "not that of the private key"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := keyfile.ReadPair("wrong", c.files...)
			Fails(t, err, c.want)
		})
	}
}

func TestAFileWithoutPublicKeysIsRefused(t *testing.T) {
	_, err := keyfile.PublicKeys([]byte("Hello!"))
	Fails(t, err, "no certificate or public key found")
}

func TestABundleIsRefusedByName(t *testing.T) {
	pair := Pair(t, "ec")
	pfx, err := pkcs12.Modern.Encode(pair.Key, pair.Certificate, nil, "secret")
	OK(t, err)
	_, err = keyfile.Certificates(pfx)
	Fails(t, err, "PFX", "openssl pkcs12")

	bundle, err := asn1.Marshal(struct {
		Type    asn1.ObjectIdentifier
		Content []byte `asn1:"explicit,tag:0"`
	}{asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 2}, pair.Certificate.Raw})
	OK(t, err)
	for _, data := range [][]byte{bundle, pem.EncodeToMemory(&pem.Block{Type: "PKCS7", Bytes: bundle})} {
		_, err = keyfile.Certificates(data)
		Fails(t, err, ".p7b", "openssl pkcs7")
	}
}
