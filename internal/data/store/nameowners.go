package store

import (
	"context"
	"database/sql"

	"example.com/cardbridge/internal/core/model"
)

// NameOwner returns who was last given a name identifier at a relying party, or the zero value.
func (s *Store) NameOwner(ctx context.Context, party, name string) (model.NameOwner, error) {
	scan := func(rows *sql.Rows) (owner model.NameOwner, err error) {
		err = rows.Scan(&owner.UserID, &owner.Issuer)
		return owner, err
	}
	owners, err := collect(ctx, prepared{s}, scan,
		`SELECT user_id, issuer FROM name_owners WHERE party_key = $1 AND alias = $2`,
		model.EntityKey(party), aliasHash(model.AliasKey(name)))
	if len(owners) == 0 {
		return model.NameOwner{}, err
	}
	return owners[0], err
}

// PassName gives a name identifier to next. Its error is ErrAlreadyExists if
// another request has taken it from previous.
func (s *Store) PassName(ctx context.Context, party, name string, previous, next model.NameOwner) error {
	return changeRow(ctx, s.writer, "the name", ErrAlreadyExists,
		`INSERT INTO name_owners (party_key, alias, user_id, issuer) VALUES ($1, $2, $3, $4)
		 ON CONFLICT (party_key, alias) DO UPDATE SET user_id = $3, issuer = $4
		 WHERE name_owners.user_id IN ($3, $5)`,
		model.EntityKey(party), aliasHash(model.AliasKey(name)), next.UserID, next.Issuer, previous.UserID)
}
