package xmldsig

import (
	"crypto"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/proofkeys"
)

// SAML's redirect binding signs part of a URL, with the algorithms of XML Signature.

// Algorithm returns the URI of the method with which s signs.
func (s Signer) Algorithm() (string, error) {
	m, err := s.method()
	return methodURIs[m], err
}

// SignOctets returns the signature value for data.
func (s Signer) SignOctets(data []byte) ([]byte, error) {
	m, err := s.method()
	if err != nil {
		return nil, err
	}
	return m.sign(s, data)
}

// VerifyOctets checks that one of keys, which are public, made value over data.
func VerifyOctets(uri string, data, value []byte, keys []proofkeys.Key, profile algorithm.Profile) error {
	m, err := lookup(methodURIs, "signature", uri)
	if err != nil {
		return err
	}
	for _, key := range keys {
		if key.Public() == nil || !m.verify(key, data, value) {
			continue
		}
		// Only now, so that a stranger cannot have the log advise a weaker profile.
		if m.hash == crypto.SHA1 {
			if err := profile.Allow("SHA-1", algorithm.Legacy); err != nil {
				return err
			}
		}
		return profile.AllowKey(key.Public())
	}
	return ErrWrongKey
}
