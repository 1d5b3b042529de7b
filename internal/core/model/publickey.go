package model

import (
	"crypto/x509"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// A PublicKey is stored as base64 DER: its certificate, or else the bare key.
type PublicKey struct{ proofkeys.Key }

// MarshalText implements encoding.TextMarshaler.
func (k PublicKey) MarshalText() ([]byte, error) {
	if k.Certificate() != nil {
		return Certificate{k.Certificate()}.MarshalText()
	}
	der, err := x509.MarshalPKIXPublicKey(k.Public())
	return []byte(xmltree.EncodeBase64(der)), err
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *PublicKey) UnmarshalText(text []byte) error {
	keys, err := keyfile.PublicKeys(text)
	if err == nil {
		k.Key = keys[0]
	}
	return err
}

// Keys returns the keys themselves.
func Keys(stored []PublicKey) []proofkeys.Key {
	return lists.Map(stored, func(k PublicKey) proofkeys.Key { return k.Key })
}
