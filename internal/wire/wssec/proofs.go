package wssec

import (
	"errors"
	"slices"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/proofkeys"
	"github.com/beevik/etree"
)

// ProofsOf returns every signature that key made and that passes check, or says why there is none.
// If only the first were used up, the message could be sent again without that one.
func (h *Header) ProofsOf(key proofkeys.Key, check func(Signed) error, profile algorithm.Profile) ([]Signed, error) {
	var proofs []Signed
	failure := errors.New("the message is not signed with the token's proof key")
	for _, e := range h.Signatures {
		proof, err := h.proofOf(e, key, profile)
		if err == nil {
			err = check(proof)
		}
		isRepeat := slices.ContainsFunc(proofs, func(s Signed) bool { return s.fingerprint == proof.fingerprint })
		switch {
		case err == nil && !isRepeat:
			proofs = append(proofs, proof)
		case err != nil && !errors.Is(err, xmldsig.ErrWrongKey):
			failure = err
		}
	}
	if len(proofs) == 0 {
		return nil, failure
	}
	return proofs, nil
}

func (h *Header) proofOf(e *etree.Element, key proofkeys.Key, profile algorithm.Profile) (Signed, error) {
	signature, err := xmldsig.Parse(e)
	if err != nil {
		return Signed{}, err
	}
	if key.Type() == proofkeys.Asymmetric && key.Public() == nil {
		// The token has only a thumbprint, so the message must bring the certificate.
		if carried, err := h.Key(signature.KeyInfo); err == nil && carried.Equal(key) {
			key = carried
		}
	}
	return h.Verify(signature, key, profile)
}
