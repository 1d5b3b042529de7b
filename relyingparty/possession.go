package relyingparty

import (
	"context"
	"errors"
	"fmt"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/wire/replay"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/proofkeys"
)

const minSecretBytes = 16

// provePossession checks that the presenter holds key: by the TLS client
// certificate, or by a fresh signature over the SOAP message.
func (v *Verifier) provePossession(ctx context.Context, key proofkeys.Key, a arrival) ([]singleUse, error) {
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
	if fits := saml.ProofLater(ctx); fits != nil {
		if err := fits(key); err != nil {
			return nil, classify(err, Confirmation)
		}
		return nil, v.checkSecret(key, a.exposedKey)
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
	if err := v.checkSecret(key, a.exposedKey); err != nil {
		return nil, err
	}
	return v.collectProofs(header, key, a)
}

func (v *Verifier) checkSecret(key proofkeys.Key, exposed bool) error {
	secret := key.Secret()
	var weakness string
	switch {
	case key.Type() != proofkeys.Symmetric:
		return nil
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

// collectProofs returns every signature that proves key, and is fresh and meant for this recipient.
func (v *Verifier) collectProofs(header *wssec.Header, key proofkeys.Key, a arrival) ([]singleUse, error) {
	check := func(signed wssec.Signed) error {
		if err := v.checkCoverage(signed, a); err != nil {
			return err
		}
		return signed.Timestamp.Check(a.now, v.skew)
	}
	proofs, err := header.ProofsOf(key, check, v.decrypter.Profile)
	if err != nil {
		return nil, classify(err, Confirmation)
	}
	return lists.Map(proofs, func(signed wssec.Signed) singleUse {
		return singleUse{replay.SignedMessage, signed.Fingerprint(), signed.Timestamp.StaleAt(v.skew)}
	}), nil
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
