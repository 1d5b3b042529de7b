package relyingparty

import (
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
)

const minSecretBytes = 16

// provePossession checks that the presenter holds key: by the TLS client
// certificate, or by a fresh signature over the SOAP message.
func (v *Verifier) provePossession(key proofkeys.Key, a arrival) ([]singleUse, error) {
	if key.Type() == proofkeys.Bearer {
		return nil, refuse(Confirmation, "the holder-of-key confirmation names no key")
	}
	hasClientCertificate := a.TLS != nil && len(a.TLS.PeerCertificates) > 0
	if hasClientCertificate && key.Equal(proofkeys.FromCertificate(a.TLS.PeerCertificates[0])) {
		if err := v.decrypter.Profile.AllowKey(a.TLS.PeerCertificates[0].PublicKey); err != nil {
			return nil, classify(err, Algorithm)
		}
		return nil, nil
	}
	var header *wssec.Header
	if a.envelope != nil {
		var err error
		header, err = wssec.Read(a.envelope)
		if err != nil {
			return nil, classify(err, Malformed)
		}
	}
	if header == nil || len(header.Signatures) == 0 {
		return nil, refuse(Confirmation, "the token is holder-of-key, and came without proof of its %s key: "+
			"a message signature or TLS client certificate", key.Type())
	}
	if key.Type() == proofkeys.Symmetric {
		if err := v.checkSecret(key.Secret(), a.exposedKey); err != nil {
			return nil, err
		}
	}
	return v.collectProofs(header, key, a)
}

func (v *Verifier) checkSecret(secret []byte, exposed bool) error {
	var weakness string
	switch {
	case secret == nil:
		return refuse(Decryption, "the token's proof key is encrypted for a key that was not given")
	case exposed:
		weakness = "a symmetric proof key in the clear"
	case len(secret) < minSecretBytes:
		weakness = fmt.Sprintf("a symmetric proof key of %d bits", 8*len(secret))
	default:
		return nil
	}
	if err := v.decrypter.Profile.Allow(weakness, algorithm.Legacy); err != nil {
		return classify(err, Algorithm)
	}
	return nil
}

// collectProofs returns every signature that proves key. If only the first
// were used up, the message could be sent again without that one.
func (v *Verifier) collectProofs(header *wssec.Header, key proofkeys.Key, a arrival) ([]singleUse, error) {
	var proofs []singleUse
	failure := errors.New("the message is not signed with the token's proof key")
	for _, signature := range header.Signatures {
		proof, err := v.verifyProof(header, signature, key, a)
		switch {
		case err == nil && !slices.Contains(proofs, proof):
			proofs = append(proofs, proof)
		case err != nil && !errors.Is(err, xmldsig.ErrWrongKey):
			failure = err
		}
	}
	if len(proofs) == 0 {
		return nil, classify(failure, Confirmation)
	}
	return proofs, nil
}

func (v *Verifier) verifyProof(
	header *wssec.Header, e *etree.Element, key proofkeys.Key, a arrival,
) (singleUse, error) {
	signature, err := xmldsig.Parse(e)
	if err != nil {
		return singleUse{}, err
	}
	if key.Type() == proofkeys.Asymmetric && key.Public() == nil {
		// The token has only a thumbprint, so the message must bring the certificate.
		if carried, err := header.Key(signature.KeyInfo); err == nil && carried.Equal(key) {
			key = carried
		}
	}
	signed, err := header.Verify(signature, []proofkeys.Key{key}, v.decrypter.Profile)
	if err != nil {
		return singleUse{}, err
	}
	if err := v.checkCoverage(signed, a); err != nil {
		return singleUse{}, err
	}
	if err := signed.Timestamp.Check(a.now, v.skew); err != nil {
		return singleUse{}, err
	}
	return singleUse{"signed message", signed.Fingerprint(), signed.Timestamp.StaleAt(v.skew)}, nil
}

// checkCoverage ties the signature to this message and this recipient. Another
// site could otherwise pass on what was signed for it.
func (v *Verifier) checkCoverage(signed wssec.Signed, a arrival) error {
	switch {
	case signed.Body == nil && (!v.options.AllowUnsignedBody || a.TLS == nil):
		return errors.New("the message signature does not cover the body")
	case a.Recipient == "":
		return nil
	case signed.HasTo && signed.To != a.Recipient:
		return fmt.Errorf("the message was signed for %s", quote(signed.To))
	case !signed.HasTo && a.noAudience:
		return errors.New("the token names no audience, and the message signature does not cover a To header")
	}
	return nil
}
