package trust

import (
	"errors"
	"fmt"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
)

// A signature is a message signature that verified with the key it names.
type signature struct {
	*xmldsig.Signature
	wssec.Signed
}

// verifySignatures checks every message signature. Weak algorithms pass here,
// because only the caller's account can say whether they are allowed.
func (x *exchange) verifySignatures() error {
	for _, e := range x.security.Signatures {
		s, err := x.verifySignature(e)
		if errors.Is(err, algorithm.ErrRefused) {
			return refusal.Wrap(refusal.WeakAlgorithm, err)
		}
		if err != nil {
			return refusal.Wrap(refusal.Unproved, err)
		}
		x.signatures = append(x.signatures, s)
	}
	return nil
}

func (x *exchange) verifySignature(e *etree.Element) (s signature, err error) {
	s.Signature, err = xmldsig.Parse(e)
	if err != nil {
		return s, err
	}
	key, err := x.security.Key(s.KeyInfo)
	if err != nil {
		return s, err
	}
	switch {
	case key.Public() != nil:
		// The message carries the key itself.
	case x.token != nil:
		key = x.token.Confirmation.Key
	case x.ticket != nil:
		key = proofkeys.FromSecret(x.ticket.Key)
	default:
		return s, errors.New("the signature's certificate or public key is not in the message")
	}
	s.Signed, err = x.security.Verify(s.Signature, []proofkeys.Key{key}, algorithm.Legacy)
	if err != nil {
		return s, err
	}
	switch {
	case s.HasTo && !x.Config.Settings.Serves(s.To):
		// Another service could otherwise pass on what its callers signed.
		return s, fmt.Errorf("the request was signed for %.200q, which is not a WS-Trust endpoint of %s",
			s.To, x.Config.Settings.URL)
	// A token's symmetric key is for this service alone, so WCF signs only the timestamp with it.
	case !s.HasTo && s.Body == nil && key.Type() != proofkeys.Symmetric:
		return s, errors.New("the signature covers neither the body nor the To header")
	}
	return s, nil
}

// acceptSignatures applies the caller's algorithm profile, and returns the signatures as single uses.
func (x *exchange) acceptSignatures() ([]model.Use, error) {
	var uses []model.Use
	for _, s := range x.signatures {
		if err := s.Allowed(s.Key, x.caller.Algorithms); err != nil {
			return nil, refusal.Wrap(refusal.WeakAlgorithm, err)
		}
		until := s.Timestamp.StaleAt(x.Config.Settings.ClockSkew)
		uses = append(uses, model.Use{Item: "request " + s.Fingerprint(), Until: until})
	}
	return uses, nil
}
