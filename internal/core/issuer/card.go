package issuer

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
)

// A CardRequest is a request's reference to an Information Card.
type CardRequest struct {
	// Record is nil when no card has the ID that was asked for.
	Record *model.Card
	// Version is the one that the selector holds, or 0 if it did not say.
	Version int
	// Proof is the card as its user's credential.
	Proof model.Proof
}

// checkCard gives one answer for every card that the caller cannot use, so
// that nobody learns which IDs belong to others.
func checkCard(request Request, now time.Time) error {
	if request.Card == nil {
		if request.Principal.SignIn == model.BySelfIssued {
			// Otherwise the personal card would still sign in after the managed card was revoked.
			return refusal.New(refusal.InvalidRequest,
				"A personal card signs in only for the managed card that it backs, and the request names no card.")
		}
		return nil
	}
	card := request.Card.Record
	usable := card != nil && card.AcceptedFor(request.Principal) && card.State(now) == model.CardActive
	switch {
	case !usable || request.Card.Version > card.Version:
		return refusal.New(refusal.UnknownCard,
			"This card cannot be used with this sign-in. It may have expired or been revoked. "+
				"Ask its issuer for a new one.")
	case request.Card.Version != 0 && request.Card.Version < card.Version:
		return refusal.New(refusal.StaleCard,
			"This card has been replaced by a newer version. Get the new card from its issuer, and import it.")
	case card.AppliesTo == cards.AppliesToRequired && request.AppliesTo == "":
		return refusal.New(refusal.MissingAppliesTo,
			"This card can be used only if its issuer is told which site it is for.")
	}
	return nil
}

// ppid returns an identifier that is stable for a card and a relying party, and
// says nothing about those at others. It is "" if the request tells no site
// from another. Without a card, it is stable for the user.
func (i Issuer) ppid(request Request, party model.RelyingParty, audience string) string {
	var site string
	switch {
	case party.EntityID != "":
		site = "entity " + model.EntityKey(party.EntityID)
	case audience != "":
		site = "entity " + model.EntityKey(audience)
	case len(request.Pseudonym) > 0:
		site = "pseudonym " + string(request.Pseudonym)
	default:
		return ""
	}
	holder := request.Principal.UserID
	if request.Card != nil {
		holder = request.Card.Record.ID
	}
	mac := hmac.New(sha256.New, i.PPIDSecret)
	mac.Write([]byte(holder + "\x00" + site))
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
