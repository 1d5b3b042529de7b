package issuing

import (
	"context"
	"slices"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/proofkeys"
)

// recentRenewals bounds the ancestors of a renewed token, because its ID could not hold them all.
// It ends with the first token of its chain, and with this many of the latest.
const recentRenewals = 3

// Renew orders a token like one of ours, that lasts longer. It needs proof of
// the token's public key if it has one, and its subject's own credential if not.
type Renew struct {
	Caller Caller
	Terms  Terms
	Token  []byte
}

func (o Renew) decide(ctx context.Context, s Service) (*Decision, error) {
	token, err := s.bridge.VerifyIssuerOnly(ctx, o.Token)
	if err != nil {
		return nil, err
	}
	key := token.Confirmation.Key
	asymmetric := key.Type() == proofkeys.Asymmetric
	switch {
	case !token.Ours:
		return nil, refusal.New(refusal.UnableToRenew, "Only this service's own tokens can be renewed here.")
	case asymmetric && !token.ProvedBy(o.Caller.Keys):
		return nil, refusal.New(refusal.Unproved, "A request to renew this token must be signed with the token's key.")
	case !asymmetric && !o.Caller.owns(token):
		return nil, refusal.New(refusal.NotAllowed, "Only its subject can renew this token, by signing in again.")
	}
	if err := s.bridge.CheckNotCancelled(ctx, token.Issuer, token.ID); err != nil {
		return nil, err
	}
	subject, err := s.bridge.Principal(ctx, token)
	if err != nil {
		return nil, err
	}
	// A renewal may outlast the old token. It must still end with everything else that stands behind that token.
	subject.Source = nil
	subject.Until = token.Lineage.Until
	if extra := len(subject.Ancestors) - 1 - recentRenewals; extra > 0 {
		subject.Ancestors = slices.Delete(subject.Ancestors, 1, 1+extra)
	}
	old := issuer.Renewal{Token: token.Assertion, Lineage: token.Lineage, Key: key}
	d, err := s.grant(ctx, subject, func(rules issuer.Issuer) (issuer.Grant, error) {
		return rules.Renew(old, subject, o.Terms.Terms, s.env.Now())
	})
	if err != nil {
		return nil, err
	}
	d.orderedBy(o.Caller, o.Terms, "Renew", "")
	return d, nil
}
