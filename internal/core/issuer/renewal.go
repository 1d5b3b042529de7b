package issuer

import (
	"cmp"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// A Renewal is one of our tokens, whose holder wants it to last longer.
type Renewal struct {
	Token   tokens.Assertion
	Lineage Lineage
	// Key is the token's proof key.
	Key proofkeys.Key
}

// Renew decides afresh on a token that is like the old one, and never says more.
// Of request it takes the principal, the lifetime, the flags and the entropy.
func (i Issuer) Renew(old Renewal, request Request, now time.Time) (Grant, error) {
	audiences := old.Token.Conditions.Audiences()
	switch past := old.Lineage; {
	case len(audiences) != 1:
		return Grant{}, Refuse(UnableToRenew, "A token without an audience cannot be renewed.")
	case !past.Renewable:
		return Grant{}, Refuse(UnableToRenew, "The token was not issued as renewable.")
	case !now.Before(old.Token.Conditions.NotOnOrAfter) && !past.AfterExpiry:
		return Grant{}, Refuse(UnableToRenew, "The token has expired, and was not issued as renewable after that.")
	case !now.Before(past.First.Add(i.Settings.MaxRenewalAge)):
		return Grant{}, Refuse(UnableToRenew, "Tokens are renewed for at most %s after the sign-in. Ask for a new one.", i.Settings.MaxRenewalAge)
	case request.TokenType != "" && request.TokenType.Version() != old.Token.Version:
		return Grant{}, Refuse(UnableToRenew, "A renewal keeps the token's type. Use Validate to convert it.")
	case request.AppliesTo != "" && model.EntityKey(request.AppliesTo) != model.EntityKey(audiences[0]):
		return Grant{}, Refuse(UnableToRenew, "A renewal keeps the token's audience.")
	}
	renewal := Request{
		Principal: request.Principal,
		AppliesTo: audiences[0],
		TokenType: cmp.Or(request.TokenType, old.Token.Version.Type()),
		Claims:    []claims.Request{},
		Created:   request.Created,
		Expires:   request.Expires,
		Key:       KeyRequest{Type: old.Key.Type(), Bits: request.Key.Bits, Entropy: request.Key.Entropy, Public: old.Key, Proved: true},
		NoRenewal: request.NoRenewal,

		RenewAfterExpiry: old.Lineage.AfterExpiry,
		renews:           &old,
	}
	party, _ := i.RelyingParty(audiences[0]) // One that is not registered has no profile.
	for claimType, values := range party.ClaimsIn(old.Token).All() {
		for _, value := range without(values, []string{""}) { // No value would ask for all.
			renewal.Claims = append(renewal.Claims, claims.Request{Type: claimType, Value: value, Optional: true})
		}
	}
	return i.Decide(renewal, now)
}

// lineageOf makes a token renewable only if nothing but the user's own account
// stands behind it: a card can be revoked, and a source token ends.
func lineageOf(request Request, a tokens.Assertion) Lineage {
	source := request.Principal.Source
	l := Lineage{Holder: request.Principal.UserID, First: a.IssueInstant, Expires: a.Conditions.NotOnOrAfter}
	l.Renewable = !request.NoRenewal && source == nil && request.Card == nil && request.Delegation == nil && request.Delivery == nil && a.Subject.Name.Value != ""
	l.AfterExpiry = l.Renewable && request.RenewAfterExpiry
	l.Limited = request.Card != nil || request.Delegation != nil || source != nil && source.Limited
	l.Unproved = source != nil && source.Unproved
	if request.renews != nil {
		l.First = request.renews.Lineage.First
	}
	if source != nil && source.Via.EntityID != "" {
		l.Via = source.Via.Tag()
	}
	return l
}
