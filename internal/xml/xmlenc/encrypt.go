// Package xmlenc encrypts and decrypts XML elements and keys for RSA recipients.
package xmlenc

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"fmt"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

const (
	typeElement = string(ns.XEnc) + "Element"

	oaepMGF1P = string(ns.XEnc) + "rsa-oaep-mgf1p"
	oaep11    = string(ns.XEnc11) + "rsa-oaep"
	rsa15     = string(ns.XEnc) + "rsa-1_5"
)

// A Recipient is who to encrypt for, and how.
type Recipient struct {
	Certificate *x509.Certificate
	Profile     algorithm.Profile
	Reference   KeyReference
	// Cipher and KeyTransport are the algorithm URIs that a requester asked for.
	// Each is followed only if Profile allows it.
	Cipher, KeyTransport string
}

// CheckCertificate refuses a certificate that cannot be encrypted to.
func CheckCertificate(certificate *x509.Certificate, profile algorithm.Profile) error {
	if _, ok := certificate.PublicKey.(*rsa.PublicKey); !ok {
		return fmt.Errorf("encryption needs an RSA certificate, and this one is %s", certificate.PublicKeyAlgorithm)
	}
	return profile.AllowKey(certificate.PublicKey)
}

// Encrypt returns an xenc:EncryptedData that holds e and a fresh, wrapped key.
func (r Recipient) Encrypt(e *etree.Element) (*etree.Element, error) {
	plaintext, err := xmltree.Marshal(e)
	if err != nil {
		return nil, err
	}
	uri := r.cipher()
	key := make([]byte, ciphers[uri].keySize)
	rand.Read(key)
	sealed, err := ciphers[uri].seal(key, plaintext)
	if err != nil {
		return nil, err
	}
	wrapped, err := r.WrapKey(key)
	if err != nil {
		return nil, err
	}
	data := ns.XEnc.New("EncryptedData")
	data.CreateAttr("Type", typeElement)
	ns.XEnc.Add(data, "EncryptionMethod").CreateAttr("Algorithm", uri)
	ns.DS.Add(data, "KeyInfo").AddChild(wrapped)
	addCipherData(data, sealed)
	return data, nil
}

func (r Recipient) cipher() string {
	if _, err := cipherByURI(r.Cipher, r.Profile); err == nil {
		return r.Cipher
	}
	if r.Profile == algorithm.Modern {
		return aes256GCM
	}
	return aes256CBC
}

// WrapKey returns an xenc:EncryptedKey that holds key.
func (r Recipient) WrapKey(key []byte) (*etree.Element, error) {
	if err := CheckCertificate(r.Certificate, r.Profile); err != nil {
		return nil, err
	}
	public, _ := r.Certificate.PublicKey.(*rsa.PublicKey)
	e := ns.XEnc.New("EncryptedKey")
	method := ns.XEnc.Add(e, "EncryptionMethod")
	var wrapped []byte
	var err error
	if r.KeyTransport == rsa15 && r.Profile == algorithm.Legacy {
		method.CreateAttr("Algorithm", rsa15)
		wrapped, err = rsa.EncryptPKCS1v15(rand.Reader, public, key) //nolint:staticcheck // For legacy peers only.
	} else {
		// The one form of OAEP that every peer reads. OAEP does not rest on
		// SHA-1's collision resistance.
		method.CreateAttr("Algorithm", oaepMGF1P)
		ns.DS.Add(method, "DigestMethod").CreateAttr("Algorithm", string(ns.DS)+"sha1")
		wrapped, err = rsa.EncryptOAEP(sha1.New(), rand.Reader, public, key, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("wrapping a key: %w", err)
	}
	e.AddChild(r.Reference.KeyInfo(r.Certificate))
	addCipherData(e, wrapped)
	return e, nil
}

func addCipherData(parent *etree.Element, value []byte) {
	ns.XEnc.AddText(ns.XEnc.Add(parent, "CipherData"), "CipherValue", xmltree.EncodeBase64(value))
}
