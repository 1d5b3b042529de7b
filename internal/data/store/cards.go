package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"example.com/cardbridge/internal/core/model"
)

func aboutCard(id string) string { return fmt.Sprintf("card %.200q", id) }

// AddCards stores new cards: all of them or none.
func (s *Store) AddCards(ctx context.Context, cards ...model.Card) error {
	target := fmt.Sprint(len(cards), " cards")
	if len(cards) == 1 {
		target = cards[0].ID + " for " + cards[0].UserName
	}
	return s.write(ctx, "issue card", target, func(tx *sql.Tx) error {
		for _, card := range cards {
			text, err := validated(card)
			if err == nil {
				err = changeRow(ctx, tx, aboutCard(card.ID), ErrAlreadyExists,
					`INSERT INTO cards (id, user_id, personal_card, issued, document)
					 VALUES ($1, $2, NULLIF($3, ''), $4, $5) ON CONFLICT DO NOTHING`,
					card.ID, card.UserID, string(card.Credential.PersonalCard), card.Issued.UnixMilli(), text)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// UpdateCard lets change edit a card, other than its ID and user.
func (s *Store) UpdateCard(ctx context.Context, id string, change func(*model.Card) error) error {
	return s.updateCard(ctx, "change card", id, change)
}

// RevokeCard ends a card for good, and returns it.
func (s *Store) RevokeCard(ctx context.Context, id string, now time.Time) (revoked model.Card, err error) {
	err = s.updateCard(ctx, "revoke card", id, func(card *model.Card) error {
		card.Revoke(now)
		revoked = *card
		return nil
	})
	return revoked, err
}

func (s *Store) updateCard(ctx context.Context, action, id string, change func(*model.Card) error) error {
	return s.write(ctx, action, id, func(tx *sql.Tx) error {
		card, err := cardByID(ctx, tx, id)
		if err != nil {
			return err
		}
		text, err := edited(&card, change)
		if err == nil {
			_, err = tx.ExecContext(ctx, `UPDATE cards SET personal_card = NULLIF($1, ''), document = $2 WHERE id = $3`,
				string(card.Credential.PersonalCard), text, id)
		}
		return err
	})
}

// Card returns the card with this ID, whatever its state.
func (s *Store) Card(ctx context.Context, id string) (model.Card, error) {
	return cardByID(ctx, s.db, id)
}

func cardByID(ctx context.Context, q querier, id string) (model.Card, error) {
	return document[model.Card](ctx, q, aboutCard(id), `SELECT document FROM cards WHERE id = $1`, id)
}

// Cards returns all cards, oldest first.
func (s *Store) Cards(ctx context.Context) ([]model.Card, error) {
	return documents[model.Card](ctx, s.db, `SELECT document FROM cards ORDER BY issued, id`)
}

// CardsOf returns one user's cards, oldest first.
func (s *Store) CardsOf(ctx context.Context, userID string) ([]model.Card, error) {
	return documents[model.Card](ctx, s.db, `SELECT document FROM cards WHERE user_id = $1 ORDER BY issued, id`, userID)
}

// CardsBackedBy returns the cards that have a personal card as their credential.
func (s *Store) CardsBackedBy(ctx context.Context, personal model.PersonalCard) ([]model.Card, error) {
	const query = `SELECT document FROM cards WHERE personal_card = $1 ORDER BY issued, id`
	return documents[model.Card](ctx, s.db, query, string(personal))
}

// NewestCards returns part of all the cards, newest first.
func (s *Store) NewestCards(ctx context.Context, page Page) ([]model.Card, error) {
	const query = `SELECT document FROM cards ORDER BY issued DESC, id LIMIT $1 OFFSET $2`
	return documents[model.Card](ctx, s.db, query, page.Limit, page.Offset)
}
