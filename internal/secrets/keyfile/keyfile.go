// Package keyfile reads certificates and keys as PEM, DER or bare base64, in
// any text encoding, and makes self-signed certificates.
package keyfile

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"example.com/cardbridge/internal/xml/pasted"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// pemBlock is looser than encoding/pem, which skips a block that was indented
// or joined into one line on its way through a configuration file.
var pemBlock = regexp.MustCompile(`(?s)-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END`)

var errEncrypted = errors.New("the private key is protected by a passphrase; remove it first with `openssl pkey`")

type block struct {
	// label is the PEM type, or "" for DER and bare base64.
	label     string
	der       []byte
	encrypted bool
}

func isDER(data []byte) bool {
	const sequence = 0x30
	return len(data) > 1 && data[0] == sequence && data[1] > 0x80
}

// blocks splits a file into its DER blocks. It always returns at least one, which may not parse.
func blocks(data []byte) []block {
	if isDER(data) {
		return []block{{der: data}}
	}
	// PEM that was copied out of a JSON string still has its line ends escaped.
	text := []byte(strings.NewReplacer(`\r`, "", `\n`, "\n").Replace(pasted.Text(data)))
	var found []block
	for _, match := range pemBlock.FindAllSubmatch(text, -1) {
		der, _ := xmltree.DecodeBase64(string(match[2])) // The DER parser reports damage.
		found = append(found, block{string(match[1]), der, bytes.Contains(match[0], []byte("ENCRYPTED"))})
	}
	if found != nil {
		return found
	}
	if der, err := xmltree.DecodeBase64(string(text)); err == nil {
		return []block{{der: der}}
	}
	return []block{{der: data}}
}

// PublicKeys returns every certificate and public key in data: at least one.
func PublicKeys(data []byte) ([]proofkeys.Key, error) {
	var keys []proofkeys.Key
	found := blocks(data)
	for _, b := range found {
		certificate, certificateErr := x509.ParseCertificate(b.der)
		if certificateErr == nil {
			keys = append(keys, proofkeys.FromCertificate(certificate))
		} else if public, err := x509.ParsePKIXPublicKey(b.der); err == nil {
			keys = append(keys, proofkeys.FromPublicKey(public))
		} else if public, err := x509.ParsePKCS1PublicKey(b.der); err == nil {
			keys = append(keys, proofkeys.FromPublicKey(public))
		} else if b.label == "CERTIFICATE" {
			return nil, fmt.Errorf("a certificate is damaged: %w", certificateErr)
		}
	}
	if len(keys) == 0 {
		return nil, whyNoPublicKey(found[0])
	}
	return keys, nil
}

// Certificates returns every certificate in data: at least one.
func Certificates(data []byte) ([]*x509.Certificate, error) {
	keys, err := PublicKeys(data)
	if err != nil {
		return nil, err
	}
	var certificates []*x509.Certificate
	for _, key := range keys {
		if key.Certificate() != nil {
			certificates = append(certificates, key.Certificate())
		}
	}
	if len(certificates) == 0 {
		return nil, errors.New("found a bare public key, but a certificate is needed")
	}
	return certificates, nil
}

// PrivateKey returns the first private key in data: PKCS #8, PKCS #1 or SEC 1.
func PrivateKey(data []byte) (crypto.Signer, error) {
	for _, b := range blocks(data) {
		if b.encrypted {
			return nil, errEncrypted
		}
		if key, err := x509.ParsePKCS8PrivateKey(b.der); err == nil {
			if signer, ok := key.(crypto.Signer); ok {
				return signer, nil
			}
		}
		if key, err := x509.ParsePKCS1PrivateKey(b.der); err == nil {
			return key, nil
		}
		if key, err := x509.ParseECPrivateKey(b.der); err == nil {
			return key, nil
		}
	}
	return nil, errors.New("no private key found; expected PEM, DER or base64")
}

// CertificatePEM encodes a certificate.
func CertificatePEM(certificate *x509.Certificate) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})
}

// PrivateKeyPEM encodes a private key as PKCS #8.
func PrivateKeyPEM(key crypto.Signer) ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}
