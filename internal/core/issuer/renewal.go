package issuer

import (
	"cmp"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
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
// Of terms it takes the lifetime, the flags and the entropy.
func (i Issuer) Renew(old Renewal, subject model.Principal, terms Terms, now time.Time) (Grant, error) {
	audiences := old.Token.Conditions.Audiences()
	past := old.Lineage
	switch {
	case len(audiences) != 1:
		return Grant{}, refusal.New(refusal.UnableToRenew, "A token without an audience cannot be renewed.")
	case !past.Renewable:
		return Grant{}, refusal.New(refusal.UnableToRenew, "The token was not issued as renewable.")
	case !now.Before(old.Token.Conditions.NotOnOrAfter) && !past.AfterExpiry:
		return Grant{}, refusal.New(refusal.UnableToRenew,
			"The token has expired, and was not issued as renewable after that.")
	case !now.Before(past.First.Add(i.Settings.MaxRenewalAge)):
		return Grant{}, refusal.New(refusal.UnableToRenew,
			"Tokens are renewed for at most %s after the sign-in. Ask for a new one.", i.Settings.MaxRenewalAge)
	case terms.TokenType != "" && terms.TokenType.Version() != old.Token.Version:
		return Grant{}, refusal.New(refusal.UnableToRenew,
			"A renewal keeps the token's type. Use Validate to convert it.")
	case terms.AppliesTo != "" && model.EntityKey(terms.AppliesTo) != model.EntityKey(audiences[0]):
		return Grant{}, refusal.New(refusal.UnableToRenew, "A renewal keeps the token's audience.")
	}
	renewal := Request{Principal: subject, renews: &old}
	renewal.Terms = Terms{
		AppliesTo: audiences[0],
		TokenType: cmp.Or(terms.TokenType, old.Token.Version.Type()),
		Claims:    []claims.Request{},
		Created:   terms.Created,
		Expires:   terms.Expires,
		Key: KeyRequest{
			Type: old.Key.Type(), Bits: terms.Key.Bits, Entropy: terms.Key.Entropy, Public: old.Key, Proved: true,
		},
		NoRenewal:        terms.NoRenewal,
		RenewAfterExpiry: old.Lineage.AfterExpiry,
	}
	party, _ := i.RelyingParty(audiences[0]) // One that is not registered has no profile.
	for claimType, values := range party.ClaimsIn(old.Token).All() {
		// An empty value is left out, because in a request it would ask for all the claim's values.
		for _, value := range without(values, []string{""}) {
			renewal.Claims = append(renewal.Claims, claims.Request{Type: claimType, Value: value, Optional: true})
		}
	}
	return i.Decide(renewal, now)
}
