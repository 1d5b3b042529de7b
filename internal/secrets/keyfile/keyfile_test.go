package keyfile_test

import (
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/binary"
	"encoding/pem"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"example.com/cardbridge/internal/secrets/keyfile"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
)

func forms(label string, der []byte) map[string][]byte {
	text := string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
	return map[string][]byte{
		"PEM":      []byte(text),
		"DER":      der,
		"base64":   []byte(base64.StdEncoding.EncodeToString(der) + "\r\n"),
		"Windows":  []byte("\ufeffBag Attributes\r\n" + strings.ReplaceAll(text, "\n", "\r\n")),
		"UTF-16":   UTF16(text, binary.LittleEndian),
		"indented": []byte(strings.ReplaceAll("  "+text, "\n", "\n  ")),
		"URL":      []byte(url.QueryEscape(text)),
		"nginx":    []byte(url.PathEscape(text)),
		"JSON":     []byte(strings.NewReplacer("/", `\/`, "+", `\u002B`).Replace(strconv.Quote(text))),
		"unquoted": []byte(strings.Trim(strconv.Quote(text), `"`)),
		"one line": []byte(strings.ReplaceAll(text, "\n", "")),
	}
}

func TestEveryFormGivesTheSameKey(t *testing.T) {
	pair := Pair(t, "rsa")
	ec := Pair(t, "ec")
	private, _ := pair.Key.(*rsa.PrivateKey)
	want := proofkeys.FromCertificate(pair.Certificate)
	for label, der := range map[string][]byte{
		"CERTIFICATE":    pair.Certificate.Raw,
		"PUBLIC KEY":     pair.Certificate.RawSubjectPublicKeyInfo,
		"RSA PUBLIC KEY": x509.MarshalPKCS1PublicKey(&private.PublicKey),
	} {
		for name, data := range forms(label, der) {
			if keys, err := keyfile.PublicKeys(data); err != nil || !keys[0].Equal(want) {
				t.Errorf("%s as %s: %v", label, name, err)
			}
		}
	}
	sec1, err := x509.MarshalECPrivateKey(ec.Key.(*ecdsa.PrivateKey))
	OK(t, err)
	for label, c := range map[string]struct {
		der  []byte
		pair keyfile.Pair
	}{"RSA PRIVATE KEY": {x509.MarshalPKCS1PrivateKey(private), pair}, "EC PRIVATE KEY": {sec1, ec}} {
		for name, data := range forms(label, c.der) {
			key, err := keyfile.PrivateKey(data)
			if err != nil ||
				!proofkeys.FromPublicKey(key.Public()).Equal(proofkeys.FromCertificate(c.pair.Certificate)) {
				t.Errorf("%s as %s: %v", label, name, err)
			}
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	certificate := Pair(t, "ec").Certificate
	damaged := forms("CERTIFICATE", certificate.Raw[:50])["PEM"]
	_, err := keyfile.PublicKeys(append(keyfile.CertificatePEM(certificate), damaged...))
	Fails(t, err, "damaged")
	_, err = keyfile.Certificates(forms("PUBLIC KEY", certificate.RawSubjectPublicKeyInfo)["PEM"])
	Fails(t, err, "a certificate is needed")
	_, err = keyfile.PrivateKey(forms("ENCRYPTED PRIVATE KEY", []byte("x"))["PEM"])
	Fails(t, err, "passphrase")
	_, err = keyfile.PrivateKey(keyfile.CertificatePEM(certificate))
	Fails(t, err, "no private key")
}

func FuzzPublicKeys(f *testing.F) {
	for _, data := range forms("CERTIFICATE", Pair(f, "ec").Certificate.Raw) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		keys, err := keyfile.PublicKeys(data)
		Equal(t, len(keys) > 0, err == nil)
		key, err := keyfile.PrivateKey(data)
		Equal(t, key != nil, err == nil)
	})
}
