package relyingparty

import (
	"errors"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/wssec"
	"example.com/cardbridge/internal/xmldsig"
	"example.com/cardbridge/proofkeys"
)

// provePossession checks that the presenter holds key: by the TLS client
// certificate, or by a fresh signature over the SOAP message's timestamp and body.
func (v *Verifier) provePossession(key proofkeys.Key, a arrival) (*singleUse, error) {
	switch {
	case key.Type() == proofkeys.Bearer:
		return nil, refuse(Confirmation, "the holder-of-key confirmation names no key")
	case a.TLS != nil && len(a.TLS.PeerCertificates) > 0 && key.Equal(proofkeys.FromCertificate(a.TLS.PeerCertificates[0])):
		if err := v.decrypter.Profile.AllowKey(a.TLS.PeerCertificates[0].PublicKey); err != nil {
			return nil, classify(err, Algorithm)
		}
		return nil, nil
	}
	var header *wssec.Header
	if a.envelope != nil {
		var err error
		if header, err = wssec.Read(a.envelope); err != nil {
			return nil, classify(err, Malformed)
		}
	}
	if header == nil || len(header.Signatures) == 0 {
		return nil, refuse(Confirmation, "the token is holder-of-key, and came without proof of its %s key: a message signature or TLS client certificate", key.Type())
	}
	if key.Type() == proofkeys.Symmetric && key.Secret() == nil {
		return nil, refuse(Decryption, "the token's proof key is encrypted for a key that was not given")
	}
	failure := xmldsig.ErrWrongKey
	for _, signature := range header.Signatures {
		proof, err := v.verifyProof(header, signature, key, a)
		if err == nil {
			return proof, nil
		}
		if !errors.Is(err, xmldsig.ErrWrongKey) {
			failure = err
		}
	}
	if errors.Is(failure, xmldsig.ErrWrongKey) {
		return nil, refuse(Confirmation, "the message is not signed with the token's proof key")
	}
	return nil, classify(failure, Confirmation)
}

func (v *Verifier) verifyProof(header *wssec.Header, e *etree.Element, key proofkeys.Key, a arrival) (*singleUse, error) {
	signature, err := xmldsig.Parse(e)
	if err != nil {
		return nil, err
	}
	if key.Type() == proofkeys.Asymmetric && key.Public() == nil {
		// The token has only a thumbprint, so the message must bring the certificate.
		if carried, err := header.Key(signature.KeyInfo); err == nil && carried.Equal(key) {
			key = carried
		}
	}
	verified, err := header.Verify(signature, []proofkeys.Key{key}, v.decrypter.Profile)
	if err != nil {
		return nil, err
	}
	if !verified.Covers(a.envelope.Body) {
		return nil, errors.New("the message signature does not cover the body")
	}
	if err := header.Timestamp.Check(a.now, v.skew); err != nil {
		return nil, err
	}
	return &singleUse{"signed message", string(verified.Fingerprint[:]), header.Timestamp.StaleAt(v.skew)}, nil
}
