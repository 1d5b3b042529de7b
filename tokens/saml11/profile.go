package saml11

import (
	"fmt"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/internal/samltoken"
)

// CheckProfile returns the rules of the OASIS "SAML V1.1 Information Card Token
// Profile 1.0" that the assertion breaks. [subjectprofile.Conforms] tells
// whether any is a MUST.
//
// It looks whether there is a signature, not whether that is valid. Rules that
// depend on the request, such as which claims were asked for, are not checked.
// For the Subject-based Profiles, see [subjectprofile.CheckAssertion].
func (u *Unverified) CheckProfile() []subjectprofile.Violation {
	token := u.parsed
	var broken samltoken.Violations
	if token.CountStatements("AttributeStatement") != 1 || token.Claims.Len() == 0 {
		broken.Must("2.3.3", "there is not exactly one AttributeStatement with an attribute")
	}
	if token.Subject.Name.Value != "" {
		broken.Should("2.3.3", "the subject has a NameIdentifier")
	}
	if len(token.Subject.Confirmations) == 0 {
		broken.Must("2.3.3", "the subject has no confirmation")
	}
	if !token.HasSignature() {
		broken.Must("2.3.3", "the assertion is not signed")
	}
	u.checkAttributes(&broken)
	if token.LacksProofKey() {
		broken.Must("2.3.5", "a holder-of-key confirmation has no KeyInfo")
	}
	if token.AnyConfirmation(func(c tokens.Confirmation) bool { return c.Key.Certificate() != nil }) {
		broken.Should("2.3.5", "the proof key is a certificate, not an RSAKeyValue")
	}
	if token.IsUnconstrainedBearer() {
		broken.Should("2.5.1", "it is a bearer assertion without an audience")
	}
	return broken
}

func (u *Unverified) checkAttributes(broken *samltoken.Violations) {
	for statement := range ns.SAML11.Each(u.parsed.Element, "AttributeStatement") {
		for attribute := range ns.SAML11.Each(statement, "Attribute") {
			name := xmltree.Attr(attribute, "AttributeName")
			claimType := claims.Join(xmltree.Attr(attribute, "AttributeNamespace"), name)
			if len(ns.SAML11.All(attribute, "AttributeValue")) == 0 {
				broken.Must("2.3.3", fmt.Sprintf("the claim %.200q has no AttributeValue", claimType))
			}
			// Split returns a claim type whole unless it is a URL with a final component.
			if _, final := claims.Split(claimType); final != claimType && final != name {
				broken.Should("2.3.4", fmt.Sprintf("the claim type %.200q is not split at its last slash", claimType))
			}
		}
	}
}
