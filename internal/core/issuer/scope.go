package issuer

import (
	"cmp"
	"crypto/x509"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/tokens"
)

// scope returns the relying party's policy, and the audience in the request's
// own spelling. Both are zero for a token that names no audience.
func (i Issuer) scope(request Request) (party model.RelyingParty, audience string, err error) {
	if audience = request.AppliesTo; audience == "" && request.Card == nil {
		audience = i.Settings.DefaultRP // A selector that sends none is keeping the site to itself.
	}
	if audience != "" {
		var registered bool
		if party, registered = i.RelyingParty(audience); !registered && (!i.Settings.AllowUnregisteredRP || model.CheckEntityID(audience) != nil) {
			return party, "", Refuse(InvalidScope, "The service %.200q is not registered here as a relying party.", audience)
		}
	}
	if i.IsAnonymous(party) {
		return party, "", Refuse(InvalidScope, "The service %.200q is only for anonymous queries.", audience)
	}
	if source := request.Principal.Source; source != nil && !party.IsIn(source.Via.Parties) {
		return party, "", Refuse(InvalidScope, "Subjects of the issuer %q may not get tokens for %.200q.", source.Via.EntityID, audience)
	}
	return party, audience, nil
}

// conditions starts the token now. A longer life than allowed is cut short
// rather than refused, since the reply tells the caller what they got.
func (i Issuer) conditions(request Request, party model.RelyingParty, audience string, now time.Time) (tokens.Conditions, error) {
	end := request.Expires.Truncate(time.Millisecond)
	switch {
	case request.Created.After(now.Add(i.Settings.ClockSkew)):
		return tokens.Conditions{}, Refuse(InvalidTimeRange, "The requested lifetime starts in the future, and tokens are not postdated.")
	case request.Expires.IsZero():
		end = now.Add(cmp.Or(party.Lifetime, i.Settings.TokenLifetime))
	case !end.After(now) || !end.After(request.Created):
		return tokens.Conditions{}, Refuse(InvalidTimeRange, "The requested lifetime is already over, or ends before it starts.")
	}
	conditions := tokens.Conditions{NotBefore: now, NotOnOrAfter: earlier(end, now.Add(i.Settings.MaxTokenLifetime))}
	if request.renews != nil {
		conditions.NotOnOrAfter = earlier(conditions.NotOnOrAfter, request.renews.Lineage.First.Add(i.Settings.MaxRenewalAge))
	}
	if audience != "" {
		conditions.AudienceRestrictions = [][]string{{audience}}
	}
	return conditions, nil
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// recipient prefers the key in the request (IMI SAML 1.1 profile §2.3.7),
// unless the relying party pins its own.
func recipient(request Request, party model.RelyingParty) (*x509.Certificate, error) {
	offered := request.AppliesToCertificate
	if offered == nil || party.PinEncryption {
		return party.EncryptionCertificate.Certificate, nil
	}
	if offered.PublicKeyAlgorithm != x509.RSA {
		return nil, Refuse(InvalidScope, "The certificate in AppliesTo has an %s key, and encryption needs RSA.", offered.PublicKeyAlgorithm)
	}
	if err := party.Algorithms.AllowKey(offered.PublicKey); err != nil {
		return nil, Refuse(InvalidScope, "The certificate in AppliesTo cannot be used: %v.", err)
	}
	return offered, nil
}
