package issuer

import (
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/tokens"
)

// maxSteps bounds the credentials and tokens behind one token, and so the length of its ID.
const maxSteps = 40

// A Lineage is what the service must know when one of its tokens comes back. It is
// sealed inside the token's ID, so issuing needs no database, and tokens for
// different relying parties still cannot be linked.
type Lineage struct {
	model.Provenance
	// First is when the token, or the first that it renews, was issued.
	First, Expires time.Time
	// Renewable and AfterExpiry are WS-Trust's Renewing flags.
	Renewable, AfterExpiry bool
	// Limited says that it came, at any remove, by delegation or through a card.
	Limited bool
	// Unproved says that it came from a holder-of-key token whose key was never proved.
	Unproved bool
	// ForUs says that its audience was one of our own names when it was issued.
	ForUs bool
	// HasOwnName says that its name identifier is the principal's name, and not one written for the relying party.
	HasOwnName bool
}

func (i Issuer) lineageOf(request Request, a tokens.Assertion, audience string) (Lineage, error) {
	principal := request.Principal
	l := Lineage{
		Provenance: provenanceOf(request),
		First:      a.IssueInstant,
		Expires:    a.Conditions.NotOnOrAfter,
		Limited:    request.Card != nil || request.Delegation != nil,
		ForUs:      i.Settings.IsOwnName(audience),
		HasOwnName: a.Subject.Name == OwnName(principal),
	}
	if len(l.Proofs)+len(l.Ancestors) > maxSteps {
		return l, refusal.New(refusal.NotAllowed, "The presented token has been exchanged too often. Sign in again.")
	}
	// Only a token that the user got with their own credential is renewable.
	direct := principal.Source == nil && !l.Limited && request.Delivery == nil
	l.Renewable = direct && !request.NoRenewal && a.Subject.Name.Value != ""
	l.AfterExpiry = l.Renewable && request.RenewAfterExpiry
	if source := principal.Source; source != nil {
		l.Limited = l.Limited || source.Limited
		l.Unproved = source.Unproved
	}
	if request.renews != nil {
		l.First = request.renews.Lineage.First
	}
	return l, nil
}

// provenanceOf adds the card, and what stands behind a delegate, so that the token ends with any of them too.
func provenanceOf(request Request) model.Provenance {
	provenance := request.Principal.Provenance
	if request.Card != nil {
		provenance = provenance.With(request.Card.Proof)
	}
	if request.Delegation != nil {
		caller := request.Delegation.Caller
		provenance = provenance.After(caller.Ancestors...)
		for _, proof := range caller.Proofs {
			proof.Delegate = caller.UserID
			provenance = provenance.With(proof)
		}
	}
	return provenance
}
