package saml11

import (
	"fmt"

	"example.com/cardbridge/tokens"
)

// partWithoutAPlace names a part of a that writing it as SAML 1.1 would lose, or returns "".
func partWithoutAPlace(a tokens.Assertion) string {
	if a.Subject.Name.SPNameQualifier != "" || a.Subject.Name.SPProvidedID != "" {
		return "a name's SPNameQualifier or SPProvidedID"
	}
	for _, c := range a.Subject.Confirmations {
		if !c.NotBefore.IsZero() || !c.NotOnOrAfter.IsZero() {
			return "a confirmation's NotBefore or NotOnOrAfter; set those of Conditions"
		}
		if c.Recipient != "" || c.InResponseTo != "" || c.Address != "" {
			return "a confirmation's Recipient, InResponseTo or Address"
		}
	}
	for _, authentication := range a.Authentications {
		if authentication.SessionIndex != "" || !authentication.SessionNotOnOrAfter.IsZero() {
			return "an authentication's SessionIndex or SessionNotOnOrAfter"
		}
		if len(authentication.Authorities) > 0 {
			return "an authentication's Authorities"
		}
	}
	for claimType, values := range a.Claims.All() {
		if len(values) == 0 {
			return fmt.Sprintf("the claim %.200q, which has no value", claimType)
		}
	}
	return ""
}
