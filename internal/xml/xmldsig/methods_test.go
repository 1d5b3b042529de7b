package xmldsig_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"testing"

	"example.com/cardbridge/internal/base/algorithm"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
)

func TestAnRSASignatureHoldsOnlyUnderItsOwnPaddingAndHash(t *testing.T) {
	const rfc6931 = "http://www.w3.org/2007/05/xmldsig-more#"
	pss := func(hash crypto.Hash) crypto.SignerOpts {
		return &rsa.PSSOptions{Hash: hash, SaltLength: rsa.PSSSaltLengthEqualsHash}
	}
	methods := map[string]crypto.SignerOpts{
		"RS256":                     crypto.SHA256,
		"RS384":                     crypto.SHA384,
		"RS512":                     crypto.SHA512,
		rfc6931 + "sha256-rsa-MGF1": pss(crypto.SHA256),
		rfc6931 + "sha384-rsa-MGF1": pss(crypto.SHA384),
		rfc6931 + "sha512-rsa-MGF1": pss(crypto.SHA512),
	}
	pair := Pair(t, "signing")
	keys := []proofkeys.Key{proofkeys.FromCertificate(pair.Certificate)}
	data := []byte("data")
	for signedAs, options := range methods {
		hash := options.HashFunc().New()
		hash.Write(data)
		value, err := pair.Key.Sign(rand.Reader, hash.Sum(nil), options)
		OK(t, err)
		for readAs := range methods {
			err := xmldsig.VerifyOctets(readAs, data, value, keys, algorithm.Modern)
			if (err == nil) != (readAs == signedAs) {
				t.Errorf("signed as %s, and read as %s: %v", signedAs, readAs, err)
			}
		}
	}
	Fails(t, xmldsig.VerifyOctets("SHA256", data, nil, keys, algorithm.Modern), "not supported")
}
