package trust

import (
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/cardface"
	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/wire/trustmsg"
)

// displayToken shows all that a token says about its subject.
func displayToken(grant issuer.Grant, language string) trustmsg.DisplayToken {
	display := trustmsg.DisplayToken{Language: cardface.Language(language)}
	add := func(claimType, value string) {
		display.Claims = append(display.Claims, trustmsg.DisplayClaim{
			URI: claimType, Tag: cardface.Tag(claimType, language), Value: value,
		})
	}
	for claimType, values := range grant.Assertion.Claims.All() {
		add(claimType, cardface.Value(claimType, values...))
	}
	if name := grant.Assertion.Subject.Name.Value; name != "" {
		add(claims.NameIdentifier, name)
	}
	return display
}
