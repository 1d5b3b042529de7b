package store

import (
	"context"
	"database/sql"
	"fmt"

	"example.com/cardbridge/internal/model"
)

func aboutParty(entityID string) string { return fmt.Sprintf("relying party %q", entityID) }

// AddRelyingParty stores a new relying party.
func (s *Store) AddRelyingParty(ctx context.Context, party model.RelyingParty) error {
	text, err := validated(party)
	if err != nil {
		return err
	}
	return s.reconfigure(ctx, func(tx *sql.Tx) error {
		return changeRow(ctx, tx, aboutParty(party.EntityID), ErrAlreadyExists,
			`INSERT INTO relying_parties (entity_key, document) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
			model.EntityKey(party.EntityID), text)
	})
}

// UpdateRelyingParty lets change edit a relying party, other than its entity ID.
func (s *Store) UpdateRelyingParty(ctx context.Context, entityID string, change func(*model.RelyingParty) error) error {
	return s.reconfigure(ctx, func(tx *sql.Tx) error {
		party, err := partyByID(ctx, tx, entityID)
		if err != nil {
			return err
		}
		text, err := edited(&party, change)
		if err == nil {
			_, err = tx.ExecContext(ctx, `UPDATE relying_parties SET document = $1 WHERE entity_key = $2`, text, model.EntityKey(entityID))
		}
		return err
	})
}

// RemoveRelyingParty deletes a relying party, unless it is the default one.
func (s *Store) RemoveRelyingParty(ctx context.Context, entityID string) error {
	return s.reconfigure(ctx, func(tx *sql.Tx) error {
		err := changeRow(ctx, tx, aboutParty(entityID), ErrNotFound,
			`DELETE FROM relying_parties WHERE entity_key = $1`, model.EntityKey(entityID))
		if err != nil {
			return err
		}
		return checkSettings(ctx, tx)
	})
}

// RelyingParty returns the relying party with this entity ID.
func (s *Store) RelyingParty(ctx context.Context, entityID string) (model.RelyingParty, error) {
	return partyByID(ctx, s.db, entityID)
}

func partyByID(ctx context.Context, q querier, entityID string) (model.RelyingParty, error) {
	return document[model.RelyingParty](ctx, q, aboutParty(entityID),
		`SELECT document FROM relying_parties WHERE entity_key = $1`, model.EntityKey(entityID))
}

// RelyingParties returns all relying parties, by entity ID.
func (s *Store) RelyingParties(ctx context.Context) ([]model.RelyingParty, error) {
	return documents[model.RelyingParty](ctx, s.db, `SELECT document FROM relying_parties ORDER BY entity_key`)
}
