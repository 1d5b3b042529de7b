// Package mint turns the issuer's decision into a signed token, for every front door.
package mint

import (
	"crypto"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/issuer"
	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/keyinfo"
	"example.com/cardbridge/internal/saml"
	"example.com/cardbridge/internal/xmldsig"
	"example.com/cardbridge/internal/xmlenc"
)

// Wishes are the encryption algorithms that a requester asked for, as URIs.
type Wishes struct{ Cipher, KeyTransport string }

// Token writes, signs and, if the grant says so, encrypts a token.
func Token(grant issuer.Grant, signing keyfile.Pair, wishes Wishes) (*etree.Element, error) {
	options := saml.WriteOptions{
		// WIF finds the key only if the certificate is embedded.
		Signer:  xmldsig.Signer{Key: signing.Key, KeyInfo: keyinfo.ForCertificate(signing.Certificate)},
		Encrypt: grant.Encrypted(),
	}
	if grant.Party.Algorithms == algorithm.Legacy {
		options.Signer.Hash = crypto.SHA1
	}
	if grant.Recipient != nil {
		options.Recipient = &xmlenc.Recipient{
			Certificate:  grant.Recipient,
			Profile:      grant.Party.Algorithms,
			Cipher:       wishes.Cipher,
			KeyTransport: wishes.KeyTransport,
		}
	}
	return saml.Write(grant.Assertion, options)
}
