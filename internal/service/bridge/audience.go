package bridge

import (
	"slices"
	"strings"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/proofkeys"
)

// IsAddressedHere reports whether a token is meant for this service.
func (b *Bridge) IsAddressedHere(token Token) bool { return b.checkAddressedHere(token) == nil }

func (b *Bridge) checkAddressedHere(token Token) error {
	ours := func(name string) bool {
		if token.Ours {
			return token.Lineage.ForUs && b.Config.Settings.IsCredentialAudience(name)
		}
		return b.Config.Settings.IsCredentialAudience(name) || slices.Contains(token.Via.Audiences, name)
	}
	if err := checkAudience(token, ours, b.Config.Settings.EntityID); err != nil {
		return err
	}
	if recipient := token.Confirmation.Recipient; recipient != "" && !ours(recipient) {
		return issuer.Refuse(issuer.InvalidScope, "The token was to be delivered to %.200q, not to this service.", recipient)
	}
	return nil
}

// CheckAudience refuses a token that is not meant for appliesTo. Without one,
// our own tokens may be meant for anyone, and others' must be for this service.
func (b *Bridge) CheckAudience(token Token, appliesTo string) error {
	switch {
	case appliesTo != "":
		return checkAudience(token, func(name string) bool { return model.EntityKey(name) == model.EntityKey(appliesTo) }, appliesTo)
	case token.Ours:
		return nil
	}
	return b.checkAddressedHere(token)
}

func checkAudience(token Token, matches func(string) bool, expected string) error {
	restrictions := token.Conditions.AudienceRestrictions
	if len(restrictions) == 0 {
		return issuer.Refuse(issuer.InvalidScope, "The token names no audience, and must be meant for %.200q.", expected)
	}
	for _, audiences := range restrictions {
		if !slices.ContainsFunc(audiences, matches) {
			return issuer.Refuse(issuer.InvalidScope, "The token is for another audience: expected %.200q, found %.400q.", expected, strings.Join(audiences, " "))
		}
	}
	return nil
}

// isVMwareSession reports whether token is what govmomi signs its later
// requests with: our holder-of-key token for vCenter. Only its holder has the key.
func (b *Bridge) isVMwareSession(token Token) bool {
	party, _ := b.partyOf(token)
	return token.Ours && !token.Lineage.Limited && token.Confirmation.Key.Type() == proofkeys.Asymmetric && slices.Contains(party.Quirks, model.VMwareShape)
}

// partyOf returns the relying party that one of our tokens was issued for.
func (b *Bridge) partyOf(token Token) (model.RelyingParty, bool) {
	return b.Config.RelyingParty(strings.Join(token.Conditions.Audiences(), " "))
}
