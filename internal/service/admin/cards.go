package admin

import (
	"context"
	"fmt"
	"time"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/xml/xmltree"
)

// A Card is a managed card.
type Card struct {
	ID             string               `json:"id"`
	Version        int                  `json:"version"`
	User           string               `json:"user"`
	Name           string               `json:"name"`
	State          model.CardState      `json:"state"`
	Credential     cards.CredentialKind `json:"credential"`
	AppliesTo      cards.AppliesTo      `json:"require_applies_to"`
	Claims         []string             `json:"claims"`
	Issued         string               `json:"issued"`
	Expires        string               `json:"expires"`
	PrivacyURL     string               `json:"privacy_url"`
	PrivacyVersion int                  `json:"privacy_version,omitempty"`
	Hint           string               `json:"hint,omitempty"`
	Certificate    *Certificate         `json:"certificate,omitempty"`
	PPID           string               `json:"ppid,omitempty"`
	Revoked        string               `json:"revoked,omitempty"`
	// Image is the card's own picture, or empty for the generated one.
	Image []byte `json:"-"`
}

// ViewCard describes a card as it is at a time.
func ViewCard(c model.Card, now time.Time) Card {
	return Card{
		ID:             c.ID,
		Version:        c.Version,
		User:           c.UserName,
		Name:           c.Name,
		State:          c.State(now),
		Credential:     c.Credential.Kind,
		AppliesTo:      c.AppliesTo,
		Claims:         c.Claims,
		Issued:         xmltree.FormatTime(c.Issued),
		Expires:        xmltree.FormatTime(c.Expires),
		PrivacyURL:     c.PrivacyURL,
		PrivacyVersion: c.PrivacyVersion,
		Hint:           c.Credential.Hint,
		Certificate:    viewOptionalCertificate(c.Credential.Certificate),
		PPID:           c.Credential.PPID,
		Revoked:        xmltree.FormatTime(c.Revoked),
		Image:          c.Image,
	}
}

func (s *Service) viewCards(records []model.Card) []Card {
	return lists.Map(records, func(record model.Card) Card { return ViewCard(record, s.Now()) })
}

// A CardRef names one card.
type CardRef struct {
	ID string
	// HolderID, if not nil, is the user whose card it must be. Another's is then treated as not found.
	HolderID *string
}

func (s *Service) card(ctx context.Context, ref CardRef) (model.Card, error) {
	card, err := s.Store.Card(ctx, ref.ID)
	if err != nil {
		return model.Card{}, err
	}
	if ref.HolderID != nil && card.UserID != *ref.HolderID {
		return model.Card{}, fmt.Errorf("card %.200q: %w", ref.ID, ErrNotFound)
	}
	return card, nil
}

// Card returns a card, whatever its state.
func (s *Service) Card(ctx context.Context, id string) (Card, error) {
	card, err := s.Store.Card(ctx, id)
	return ViewCard(card, s.Now()), err
}

// Cards returns all the cards, oldest first.
func (s *Service) Cards(ctx context.Context) ([]Card, error) {
	records, err := s.Store.Cards(ctx)
	return s.viewCards(records), err
}

// NewestCards returns part of all the cards, newest first.
func (s *Service) NewestCards(ctx context.Context, page Page) ([]Card, error) {
	records, err := s.Store.NewestCards(ctx, page)
	return s.viewCards(records), err
}

// CardsOf returns the cards of the user with this name, oldest first.
func (s *Service) CardsOf(ctx context.Context, name string) ([]Card, error) {
	account, err := s.Accounts.ByName(ctx, name)
	if err != nil {
		return nil, err
	}
	return s.CardsOfHolder(ctx, account.ID)
}

// CardsOfHolder is CardsOf for a user's ID.
func (s *Service) CardsOfHolder(ctx context.Context, userID string) ([]Card, error) {
	records, err := s.Store.CardsOf(ctx, userID)
	return s.viewCards(records), err
}

// CardImages returns the picture of each card.
func (s *Service) CardImages(ctx context.Context, views []Card) ([]cards.Image, error) {
	maker, err := s.cardMaker(ctx, false)
	if err != nil {
		return nil, err
	}
	images := make([]cards.Image, len(views))
	for i, view := range views {
		images[i], err = maker.image(view.Name, view.Image)
		if err != nil {
			return nil, err
		}
	}
	return images, nil
}

// A CardFile is a card with its signed .crd.
type CardFile struct {
	Card
	// FileName is a safe name for the file.
	FileName string
	Content  []byte
}

// CardFile returns a card's file, unless the card is no longer of use. cardSpace signs it with SHA-1.
func (s *Service) CardFile(ctx context.Context, ref CardRef, cardSpace bool) (CardFile, error) {
	card, err := s.card(ctx, ref)
	if err != nil {
		return CardFile{}, err
	}
	if state := card.State(s.Now()); state != model.CardActive {
		problem := fmt.Errorf("the card is %s", state)
		if err := refuseUnlessAtShell(ctx, problem, problem.Error()); err != nil {
			return CardFile{}, err
		}
	}
	maker, err := s.cardMaker(ctx, cardSpace)
	if err != nil {
		return CardFile{}, err
	}
	return s.signCard(maker, card)
}

func (s *Service) cardMaker(ctx context.Context, cardSpace bool) (*CardMaker, error) {
	config, err := s.Registry.Current(ctx)
	return &CardMaker{Config: config, CardSpace: cardSpace}, err
}

// signCard also checks the card against the rules of the file format.
func (s *Service) signCard(maker *CardMaker, card model.Card) (CardFile, error) {
	content, err := maker.File(card)
	if err != nil {
		return CardFile{}, Invalid(err)
	}
	return CardFile{Card: ViewCard(card, s.Now()), FileName: cardFileName(card), Content: content}, nil
}

// RevokeCard ends a card for good.
func (s *Service) RevokeCard(ctx context.Context, ref CardRef) (Card, error) {
	if _, err := s.card(ctx, ref); err != nil {
		return Card{}, err
	}
	card, err := s.Store.RevokeCard(ctx, ref.ID, s.Now())
	return ViewCard(card, s.Now()), err
}
