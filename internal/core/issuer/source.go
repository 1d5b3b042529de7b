package issuer

import (
	"slices"

	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

// inherit applies the limits of the token that the principal came from, and
// names those who act for them.
func inherit(a *tokens.Assertion, request Request, audience string) (err error) {
	if source := request.Principal.Source; source != nil {
		if source.Unproved && request.Key.Type == proofkeys.Bearer {
			return refusal.New(refusal.InvalidProofKey,
				"A holder-of-key token becomes a bearer token only with proof of its key.")
		}
		a.Conditions.Proxy, err = CountDown(source.Proxy, a.Version, audience)
		if err != nil {
			return err
		}
		a.Conditions.OneTimeUse = source.OneTimeUse
		a.Conditions.Delegates = slices.Clone(source.Delegates)
		a.Decisions = source.Decisions
	}
	if d := request.Delegation; d != nil && d.Mode == ActAs {
		name := tokens.NameID{Value: d.Caller.Name, Format: tokens.FormatUnspecified}
		a.Conditions.Delegates = append(a.Conditions.Delegates, tokens.Delegate{Name: name, Instant: a.IssueInstant})
	}
	return nil
}

// CountDown returns the restriction for a token that is issued on the strength of another (X.1141 §8.1.5.6).
func CountDown(
	proxy *tokens.ProxyRestriction, version tokens.Version, audience string,
) (*tokens.ProxyRestriction, error) {
	switch {
	case proxy == nil:
		return nil, nil
	case len(proxy.Audiences) > 0 && !slices.Contains(proxy.Audiences, audience):
		return nil, refusal.New(refusal.InvalidScope,
			"The presented token's ProxyRestriction does not allow a token for %.200q.", audience)
	case proxy.Count != nil && *proxy.Count <= 0:
		return nil, refusal.New(refusal.NotAllowed, "The presented token's ProxyRestriction allows no further token.")
	case version != tokens.SAML20:
		return nil, refusal.New(refusal.NotAllowed,
			"The presented token's ProxyRestriction must be passed on, and only SAML 2.0 can carry it.")
	case proxy.Count == nil:
		return proxy, nil
	}
	return &tokens.ProxyRestriction{Count: new(*proxy.Count - 1), Audiences: proxy.Audiences}, nil
}
