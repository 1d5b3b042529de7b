package issuer

import (
	"slices"
	"strings"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/tokens"
)

// maxNamedClaims bounds how many of a request's claims a refusal repeats.
const maxNamedClaims = 100

// releasable returns the claims that this token may have: those on both the
// relying party's list and the card. When a card's site is not named, the
// person at the selector decides, within the card.
func releasable(request Request, party model.RelyingParty, audience string) []string {
	allowed := party.Release
	if len(allowed) == 0 {
		allowed = []string{claims.Name}
	}
	if request.Card == nil {
		return allowed
	}
	return slices.DeleteFunc(slices.Clone(request.Card.Record.Claims), func(claimType string) bool {
		return audience != "" && !slices.Contains(allowed, claimType)
	})
}

// release returns the allowed claims that the principal has and the request
// asks for. A request that names none asks for all.
func release(request Request, allowed []string, ppid string) (claims.Set, error) {
	wanted := request.Claims
	if len(wanted) == 0 {
		for _, claimType := range allowed {
			wanted = append(wanted, claims.Request{Type: claimType, Optional: true})
		}
	}
	var released claims.Set
	var failed []string
	for _, claim := range wanted {
		values := valuesOf(request.Principal, claim.Type, ppid)
		switch available := len(values) > 0 && slices.Contains(allowed, claim.Type); {
		case available && released.Values(claim.Type) == nil:
			released.Add(claim.Type, values...)
		case !available && !claim.Optional && len(failed) < maxNamedClaims && !slices.Contains(failed, claim.Type):
			failed = append(failed, claim.Type)
		}
	}
	if len(failed) > 0 {
		return claims.Set{}, failedClaims(failed)
	}
	return released, nil
}

func valuesOf(principal model.Principal, claimType, ppid string) []string {
	if claimType == claims.PPID {
		return strings.Fields(ppid)
	}
	values := principal.Claims.Values(claimType)
	if len(values) == 0 && claimType == claims.Name {
		return []string{principal.Name}
	}
	return values
}

func failedClaims(failed []string) *Refusal {
	var names []string
	for _, claimType := range failed {
		names = append(names, claims.ShortName(claimType))
	}
	refusal := refuse(FailedRequiredClaims, "Required information is not in your account or on your card, or may not be given to this service: %.1000s.", strings.Join(names, ", "))
	refusal.Claims = failed
	return refusal
}

// ensureAttribute meets the IMI SAML 1.1 profile's demand for at least one
// attribute (§2.3.3), but only by repeating a name that the token already has.
func ensureAttribute(a *tokens.Assertion) error {
	if a.Version != tokens.SAML11 || a.Claims.Len() > 0 {
		return nil
	}
	if a.Subject.Name.Value == "" {
		return refuse(FailedRequiredClaims, "None of the requested information can be given to this service, and the token cannot be empty.")
	}
	a.Claims.Add(claims.Name, a.Subject.Name.Value)
	return nil
}
