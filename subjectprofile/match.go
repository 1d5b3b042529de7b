// Package subjectprofile implements the OASIS "Subject-based Profiles for SAML
// V1.1 Assertions": the Subject Profile (§2) and the Subject-based Assertion
// Profile (§3). An assertion that meets them has one subject, as in SAML 2.0.
package subjectprofile

import (
	"cmp"
	"slices"

	"example.com/cardbridge/tokens"
)

// StronglyMatches reports whether s1 strongly matches s2 (§2.5): s1 has the
// name of s2, if that has one, and can be confirmed as s2 describes, if it does.
// The relation is not symmetric. A name without Format equals one whose Format
// is unspecified, and a key equals itself in any KeyInfo form.
func StronglyMatches(s1, s2 tokens.Subject) bool {
	if s2.Name != (tokens.NameID{}) && withFormat(s1.Name) != withFormat(s2.Name) {
		return false
	}
	return len(s2.Confirmations) == 0 || slices.ContainsFunc(s2.Confirmations, func(wanted tokens.Confirmation) bool {
		return slices.ContainsFunc(s1.Confirmations, func(offered tokens.Confirmation) bool {
			return offered.Method == wanted.Method && (wanted.Method == tokens.Bearer || offered.Key.Equal(wanted.Key))
		})
	})
}

// VeryStronglyMatches reports whether each subject strongly matches the other (§3.3).
func VeryStronglyMatches(s1, s2 tokens.Subject) bool {
	return StronglyMatches(s1, s2) && StronglyMatches(s2, s1)
}

func withFormat(name tokens.NameID) tokens.NameID {
	name.Format = cmp.Or(name.Format, tokens.FormatUnspecified)
	return name
}
