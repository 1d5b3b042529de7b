package relyingparty

import (
	"fmt"
	"slices"
	"time"

	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/tokens"
)

// maxSelfIssuedLife keeps strangers from filling the replay cache for good.
// Selectors make tokens that last an hour.
const maxSelfIssuedLife = 2 * time.Hour

// checkConditions follows X.1141 §8.1.5.1: invalid outranks indeterminate.
// OneTimeUse and ProxyRestriction limit use, not validity.
func (v *Verifier) checkConditions(token *Token, now time.Time) error {
	c := token.Conditions
	if err := v.checkPeriod("the token", c.NotBefore, c.NotOnOrAfter, now); err != nil {
		return err
	}
	if err := v.checkAudience(c.AudienceRestrictions); err != nil {
		return err
	}
	if len(c.Unknown) > 0 {
		return refuse(Condition, "the token has a condition that cannot be evaluated: %s", quote(c.Unknown...))
	}
	if len(c.Delegates) > 0 && !v.options.AllowDelegation {
		return refuse(Condition, "the token was delegated to %s, and delegation is not allowed",
			quote(c.Delegates[len(c.Delegates)-1].Name.Value))
	}
	if token.Issuer == tokens.SelfIssuer && (c.NotOnOrAfter.IsZero() || c.NotOnOrAfter.Sub(now) > maxSelfIssuedLife) {
		return refuse(Condition, "a self-issued token must expire within %s", maxSelfIssuedLife)
	}
	return nil
}

func (v *Verifier) checkPeriod(what string, notBefore, notOnOrAfter, now time.Time) error {
	found := func() string { return fmt.Sprintf("%s (clock skew of %s allowed)", xmltree.FormatTime(now), v.skew) }
	switch {
	case !notOnOrAfter.IsZero() && !now.Before(notOnOrAfter.Add(v.skew)):
		return mismatch(Expired, what+" has expired", "a time before "+xmltree.FormatTime(notOnOrAfter), found())
	case !notBefore.IsZero() && now.Before(notBefore.Add(-v.skew)):
		return mismatch(NotYetValid, what+" is not valid yet", "a time from "+xmltree.FormatTime(notBefore), found())
	case !notBefore.IsZero() && !notOnOrAfter.IsZero() && !notBefore.Before(notOnOrAfter):
		return refuse(Condition, "%s is never valid: NotBefore is not earlier than NotOnOrAfter", what)
	}
	return nil
}

func (v *Verifier) checkAudience(restrictions [][]string) error {
	if v.options.AnyAudience {
		return nil
	}
	ours := v.options.Audiences
	if len(restrictions) == 0 && !v.options.AllowNoAudience && !v.options.AllowUnconstrainedBearer {
		return v.noAudience()
	}
	for _, audiences := range restrictions {
		if !slices.ContainsFunc(audiences, func(audience string) bool { return slices.Contains(ours, audience) }) {
			return mismatch(Audience, "the token is for another audience", quote(ours...), quote(audiences...))
		}
	}
	return nil
}

func (v *Verifier) noAudience() error {
	return mismatch(Audience, "the token is not restricted to an audience", quote(v.options.Audiences...), quote())
}
