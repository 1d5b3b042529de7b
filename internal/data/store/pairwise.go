package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"example.com/cardbridge/internal/core/model"
)

// PairwiseOf returns a user's name at a relying party.
func (s *Store) PairwiseOf(ctx context.Context, party, userID string) (model.Pairwise, error) {
	const query = `SELECT user_id, value, alias FROM pairwise_names WHERE party_key = $1 AND user_id = $2`
	return s.pairwise(ctx, query, party, userID)
}

// PairwiseByValue finds a name among those of one relying party.
func (s *Store) PairwiseByValue(ctx context.Context, party, value string) (model.Pairwise, error) {
	const query = `SELECT user_id, value, alias FROM pairwise_names WHERE party_key = $1 AND value = $2`
	return s.pairwise(ctx, query, party, value)
}

func (s *Store) pairwise(ctx context.Context, query, party, key string) (model.Pairwise, error) {
	all, err := collect(ctx, s.db, func(rows *sql.Rows) (model.Pairwise, error) {
		name := model.Pairwise{Party: party}
		err := rows.Scan(&name.UserID, &name.Value, &name.Alias)
		return name, err
	}, query, model.EntityKey(party), key)
	if err != nil {
		return model.Pairwise{}, err
	}
	if len(all) == 0 {
		return model.Pairwise{}, fmt.Errorf("a persistent name at %s: %w", party, ErrNotFound)
	}
	return all[0], nil
}

// StartPairwise stores a user's first name at a relying party, unless they have one, and returns the one in force.
func (s *Store) StartPairwise(ctx context.Context, first model.Pairwise) (model.Pairwise, error) {
	if name, err := s.PairwiseOf(ctx, first.Party, first.UserID); !errors.Is(err, ErrNotFound) {
		return name, err
	}
	const insert = `INSERT INTO pairwise_names (party_key, user_id, value, alias) VALUES ($1, $2, $3, '')
		ON CONFLICT DO NOTHING`
	_, err := s.writer.ExecContext(ctx, insert, model.EntityKey(first.Party), first.UserID, first.Value)
	if err != nil {
		return first, err
	}
	return s.PairwiseOf(ctx, first.Party, first.UserID)
}

// ReplacePairwise changes a name, unless another request has given it a new value first.
func (s *Store) ReplacePairwise(ctx context.Context, old model.Pairwise, value, alias string) error {
	return changeRow(ctx, s.writer, "the persistent name", ErrNotFound,
		`UPDATE pairwise_names SET value = $1, alias = $2 WHERE party_key = $3 AND value = $4`,
		value, alias, model.EntityKey(old.Party), old.Value)
}
