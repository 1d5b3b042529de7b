package relyingparty

import (
	"context"
	"net/netip"
	"time"

	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/tokens"
)

// arrival is all that is known about how a token was presented.
type arrival struct {
	Presentation
	envelope *soap.Envelope
	now      time.Time
	// exposedKey says that whoever sees the token sees its symmetric key.
	exposedKey bool
	noAudience bool
}

// confirm finds a confirmation that the presenter meets (IMI SAML 1.1 profile
// §2.4.5) and records the use. It is the last check, so that a token refused
// for any other cause is not used up.
func (v *Verifier) confirm(ctx context.Context, token *Token, a arrival) error {
	if len(token.Subject.Confirmations) == 0 {
		if v.options.InsecureSkipProof {
			return nil
		}
		return refuse(Confirmation, "the token has no subject confirmation, so it does not say who may present it")
	}
	var failure error
	for _, c := range a.oursFirst(ctx, token.Assertion) {
		proofs, err := v.meet(ctx, token.Assertion, c, a)
		if err == nil {
			token.Confirmation = c
			return v.recordUse(ctx, token, proofs)
		}
		if failure == nil {
			failure = err
		}
	}
	return failure
}

// oursFirst orders the confirmations so that a refusal speaks of one that is meant for us, if any is.
func (p Presentation) oursFirst(ctx context.Context, assertion tokens.Assertion) []tokens.Confirmation {
	all := assertion.Subject.Confirmations
	if len(all) == 1 {
		return all
	}
	var ours, others []tokens.Confirmation
	for _, c := range all {
		if p.checkCircumstances(ctx, assertion, c) == nil {
			ours = append(ours, c)
		} else {
			others = append(others, c)
		}
	}
	return append(ours, others...)
}

// meet checks all of one confirmation. It returns, for proofs that could be replayed, what to remember of them.
func (v *Verifier) meet(
	ctx context.Context, assertion tokens.Assertion, c tokens.Confirmation, a arrival,
) ([]singleUse, error) {
	if err := v.checkPeriod("the subject confirmation", c.NotBefore, c.NotOnOrAfter, a.now); err != nil {
		return nil, err
	}
	if err := a.checkCircumstances(ctx, assertion, c); err != nil {
		return nil, err
	}
	switch {
	case c.Method == tokens.Bearer && a.noAudience && !v.options.AllowUnconstrainedBearer && !v.options.AnyAudience:
		return nil, v.noAudience()
	case v.options.InsecureSkipProof, c.Method == tokens.Bearer:
		return nil, nil
	case c.Method == tokens.HolderOfKey:
		return v.provePossession(ctx, c.Key, a)
	}
	return nil, mismatch(Confirmation, "the confirmation method is not supported",
		"bearer or holder-of-key", quote(string(c.Method)))
}

func (p Presentation) checkCircumstances(ctx context.Context, assertion tokens.Assertion, c tokens.Confirmation) error {
	if p.Recipient != "" && c.Recipient != "" && c.Recipient != p.Recipient {
		return mismatch(Confirmation, "the token was to be delivered elsewhere", quote(p.Recipient), quote(c.Recipient))
	}
	if p.InResponseTo != "" && c.InResponseTo != p.InResponseTo {
		return mismatch(Confirmation, "the token answers another request", quote(p.InResponseTo), quote(c.InResponseTo))
	}
	if p.Address.IsValid() && c.Address != "" {
		address, err := netip.ParseAddr(c.Address)
		if err != nil || address.Unmap() != p.Address.Unmap() {
			return mismatch(Confirmation, "the token is for another address",
				quote(p.Address.String()), quote(c.Address))
		}
	}
	if err := saml.CheckConfirmationRule(ctx, assertion, c); err != nil {
		return classify(err, Confirmation)
	}
	return nil
}
