package saml20

import (
	"example.com/cardbridge/subjectprofile"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/tokens/internal/samltoken"
)

// CheckProfile returns the rules of the OASIS "SAML V2.0 Information Card Token
// Profile" that the assertion breaks. [subjectprofile.Conforms] tells whether
// any is a MUST.
//
// The rules have not been confirmed against the text of that committee draft.
// So a violation has a topic in place of a section number, and an empty result
// is no proof of conformance.
//
// It looks whether there is a signature, not whether that is valid. A token for
// browser sign-on follows another profile, and breaks this one by its Recipient.
func (u *Unverified) CheckProfile() []subjectprofile.Violation {
	token := u.parsed
	var broken samltoken.Violations
	if token.CountStatements("AuthnStatement") != 1 {
		broken.Must("statements", "there is not exactly one AuthnStatement")
	}
	if token.CountStatements("AttributeStatement") > 1 {
		broken.Must("statements", "there is more than one AttributeStatement")
	}
	if !token.HasSignature() {
		broken.Must("signature", "the assertion is not signed")
	}
	if len(token.Subject.Confirmations) == 0 {
		broken.Must("confirmation", "the subject has no confirmation")
	}
	if token.LacksProofKey() {
		broken.Must("confirmation", "a holder-of-key confirmation has no KeyInfo")
	}
	if token.AnyConfirmation(isEndlessBearer) {
		broken.Must("confirmation", "a bearer confirmation has no NotOnOrAfter")
	}
	if token.AnyConfirmation(hasRecipientOrStart) {
		broken.Must("confirmation", "a confirmation has a Recipient or a NotBefore")
	}
	if token.IsUnconstrainedBearer() {
		broken.Should("security", "it is a bearer assertion without an audience")
	}
	return broken
}

func isEndlessBearer(c tokens.Confirmation) bool {
	return c.Method == tokens.Bearer && c.NotOnOrAfter.IsZero()
}

func hasRecipientOrStart(c tokens.Confirmation) bool {
	return c.Recipient != "" || !c.NotBefore.IsZero()
}
