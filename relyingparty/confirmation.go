package relyingparty

import (
	"context"
	"net/netip"
	"time"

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
	var firstFailure error
	for _, c := range token.Subject.Confirmations {
		proofs, err := v.meet(c, a)
		if err == nil {
			token.Confirmation = c
			return v.recordUse(ctx, token, proofs)
		}
		if firstFailure == nil {
			firstFailure = err
		}
	}
	return firstFailure
}

// meet returns, for proofs that could be replayed, what to remember of them.
func (v *Verifier) meet(c tokens.Confirmation, a arrival) ([]singleUse, error) {
	if err := v.checkPeriod("the subject confirmation", c.NotBefore, c.NotOnOrAfter, a.now); err != nil {
		return nil, err
	}
	if err := a.checkCircumstances(c); err != nil {
		return nil, err
	}
	switch {
	case c.Method == tokens.Bearer && a.noAudience && !v.options.AllowUnconstrainedBearer && !v.options.AnyAudience:
		return nil, v.noAudience()
	case v.options.InsecureSkipProof, c.Method == tokens.Bearer:
		return nil, nil
	case c.Method == tokens.HolderOfKey:
		return v.provePossession(c.Key, a)
	}
	return nil, mismatch(Confirmation, "the confirmation method is not supported", "bearer or holder-of-key", quote(string(c.Method)))
}

func (p Presentation) checkCircumstances(c tokens.Confirmation) error {
	if p.Recipient != "" && c.Recipient != "" && c.Recipient != p.Recipient {
		return mismatch(Confirmation, "the token was to be delivered elsewhere", quote(p.Recipient), quote(c.Recipient))
	}
	if p.InResponseTo != "" && c.InResponseTo != p.InResponseTo {
		return mismatch(Confirmation, "the token answers another request", quote(p.InResponseTo), quote(c.InResponseTo))
	}
	if p.Address.IsValid() && c.Address != "" {
		if address, err := netip.ParseAddr(c.Address); err != nil || address.Unmap() != p.Address.Unmap() {
			return mismatch(Confirmation, "the token is for another address", quote(p.Address.String()), quote(c.Address))
		}
	}
	return nil
}
