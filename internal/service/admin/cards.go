package admin

import (
	"context"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Card is a managed card.
type Card struct {
	ID         string               `json:"id"`
	Version    int                  `json:"version"`
	User       string               `json:"user"`
	Name       string               `json:"name"`
	State      model.CardState      `json:"state"`
	Credential cards.CredentialKind `json:"credential"`
	AppliesTo  cards.AppliesTo      `json:"require_applies_to"`
	Claims     []string             `json:"claims"`
	Issued     string               `json:"issued"`
	Expires    string               `json:"expires"`
	PrivacyURL string               `json:"privacy_url"`
}

// ViewCard describes a card.
func ViewCard(c model.Card) Card {
	return Card{
		ID: c.ID, Version: c.Version, User: c.UserName, Name: c.Name, State: c.State(time.Now()), Credential: c.Credential.Kind, AppliesTo: c.AppliesTo,
		Claims: c.Claims, Issued: xmltree.FormatTime(c.Issued), Expires: xmltree.FormatTime(c.Expires), PrivacyURL: c.PrivacyURL,
	}
}

// A CardDesign is what can be chosen of a new card. All but User have defaults.
type CardDesign struct {
	User       string               `json:"user"`
	Name       string               `json:"name,omitempty"`
	Claims     []string             `json:"claims,omitempty"`
	Credential cards.CredentialKind `json:"credential,omitempty"`
	AppliesTo  cards.AppliesTo      `json:"require_applies_to,omitempty"`
	Expires    time.Time            `json:"expires,omitzero"`
}

// Maker returns what makes this installation's cards.
func (s *Service) Maker(ctx context.Context) (*CardMaker, error) {
	config, err := s.Registry.Current(ctx)
	return &CardMaker{Config: config}, err
}

// IssueCard records a card, whose file CardFile then makes.
func (s *Service) IssueCard(ctx context.Context, design CardDesign) (Card, error) {
	account, err := s.Accounts.ByName(ctx, design.User)
	if err != nil {
		return Card{}, err
	}
	maker, err := s.Maker(ctx)
	if err != nil {
		return Card{}, err
	}
	card := model.Card{Name: design.Name, AppliesTo: design.AppliesTo, Expires: design.Expires, Credential: model.CardCredential{Kind: design.Credential}}
	if card.Claims, err = each(claims.ParseType)(design.Claims); err == nil {
		card, err = maker.New(account.User, card, s.Now())
	}
	if err == nil {
		_, err = maker.File(card) // The format has rules of its own.
	}
	if err != nil {
		return Card{}, store.Invalid(err)
	}
	return ViewCard(card), s.Store.AddCards(ctx, card)
}

// CardFile returns a card's signed file, unless it is no longer of use.
func (s *Service) CardFile(ctx context.Context, card model.Card) ([]byte, error) {
	if state := card.State(s.Now()); state != model.CardActive {
		return nil, invalidf("the card is %s", state)
	}
	maker, err := s.Maker(ctx)
	if err != nil {
		return nil, err
	}
	return maker.File(card)
}

// CardsOf returns a user's cards, oldest first.
func (s *Service) CardsOf(ctx context.Context, name string) ([]model.Card, error) {
	account, err := s.Accounts.ByName(ctx, name)
	if err != nil {
		return nil, err
	}
	return s.Store.CardsOf(ctx, account.ID)
}
