package bridge

import (
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/wire/replay"
	"example.com/cardbridge/tokens"
)

// itemOf returns the item under which a token's use is recorded, at every door.
func itemOf(token Token) string { return replay.Key(replay.Token, replay.Identity(token.Assertion)) }

// markReusable applies an issuer's ReusableBearer to the use of the token itself. A signature still passes once.
func (b Bridge) markReusable(token Token, uses []model.Use) []model.Use {
	// Our own token has a Via too, if its subject came from there. A personal card has none.
	fromTrustedIssuer := !token.Ours && token.Via.EntityID != ""
	cacheable := token.Confirmation.Method == tokens.Bearer && !token.Conditions.OneTimeUse
	if !b.env.AtWSTrust || !fromTrustedIssuer || !cacheable {
		return uses
	}
	for i := range uses {
		if uses[i].Item == itemOf(token) {
			uses[i].Issuer = token.Via.EntityID
			uses[i].Reusable = token.Via.ReusableBearer
		}
	}
	return uses
}
