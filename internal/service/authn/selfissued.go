package authn

import (
	"context"
	"errors"
	"slices"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service"
	"example.com/cardbridge/relyingparty"
)

// CheckPersonalCard refuses a personal card once the managed card that it backs has ended.
// SelfIssued leaves that to whoever acts for the caller. For Issue, the rules on cards do it.
func CheckPersonalCard(ctx context.Context, env service.Env, caller model.Principal) error {
	if caller.SignIn != model.BySelfIssued {
		return nil
	}
	_, err := Check(ctx, env, caller.Provenance)
	return err
}

// SelfIssued returns the user of a card that the token's personal card backs.
// It may back cards of several users, so the card named by cardID comes first.
// uses are those of the token.
func (a *Authenticator) SelfIssued(
	ctx context.Context, token *relyingparty.Token, uses []model.Use, cardID string,
) (model.Principal, error) {
	personal, err := model.NewPersonalCard(token.Claims.First(claims.PPID), token.SigningKey.Public())
	if err != nil {
		return model.Principal{}, Failure("", "the self-issued token has no usable PPID")
	}
	backed, err := a.db.CardsBackedBy(ctx, personal)
	if err != nil {
		return model.Principal{}, err
	}
	if len(backed) == 0 {
		return model.Principal{}, Failure("", "no card is backed by this PPID and key")
	}
	card := backed[max(slices.IndexFunc(backed, func(c model.Card) bool { return c.ID == cardID }), 0)]
	user, err := a.accounts.ByID(ctx, card.UserID)
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return model.Principal{}, err
	case user.ID != card.UserID || user.Disabled:
		return model.Principal{}, Failure(card.UserName, "the account is disabled or gone")
	}
	principal := user.Principal(model.BySelfIssued, card.AsCredential(), a.now())
	principal.PersonalCard = personal
	principal.Uses = uses
	return principal, nil
}
