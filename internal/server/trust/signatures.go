package trust

import (
	"context"
	"errors"
	"fmt"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/proofkeys"
)

// verifySignatures checks the signatures of a request that TLS protects.
func (x *exchange) verifySignatures(ctx context.Context) (err error) {
	x.signatures, err = x.security.VerifyAll(x.keyFinder(ctx))
	if _, refused := refusal.As(err); refused || err != nil && errors.Is(err, x.outage) {
		return err
	}
	if errors.Is(err, algorithm.ErrRefused) {
		return refusal.Wrap(refusal.WeakAlgorithm, err)
	}
	if err != nil {
		return refusal.Wrap(refusal.Unproved, err)
	}
	for _, s := range x.signatures {
		if err := checkCoverage(s); err != nil {
			return refusal.Wrap(refusal.Unproved, err)
		}
	}
	return nil
}

func checkCoverage(s wssec.Signature) error {
	switch {
	case !s.HasTimestamp():
		return wssec.ErrNoTimestamp
	// A symmetric key is for this service alone, so WCF signs only the timestamp with it.
	case !s.HasTo && s.Body == nil && s.Key.Type() != proofkeys.Symmetric:
		return errors.New("the signature covers neither the body nor the To header; " +
			"add SignedParts for To to the client's policy")
	}
	return nil
}

// checkSignedAddress refuses what was signed for another service, which could otherwise pass on its callers' requests.
func (x *exchange) checkSignedAddress() error {
	for _, s := range x.signatures {
		if s.HasTo && !x.Config.Settings.Serves(s.To) {
			return refusal.Wrap(refusal.Unproved, fmt.Errorf(
				"the request was signed for %.200q, which is not a WS-Trust endpoint of %s", s.To, x.Config.Settings.URL))
		}
	}
	return nil
}

// acceptSignatures applies the caller's algorithm profile, and returns the signatures as single uses.
func (x *exchange) acceptSignatures() ([]model.Use, error) {
	var uses []model.Use
	for _, s := range x.signatures {
		if err := s.AllowedOnRequest(x.caller.Algorithms); err != nil {
			return nil, refusal.Wrap(refusal.WeakAlgorithm, err)
		}
		if x.cancelsOwnContext(s) {
			continue
		}
		until := s.Timestamp.StaleAt(x.Config.Settings.ClockSkew)
		uses = append(uses, model.Use{Item: "request " + s.Fingerprint(), Until: until})
	}
	return append(uses, x.wrappedKeyUses()...), nil
}
