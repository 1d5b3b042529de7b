package store

import (
	"context"
	"database/sql"
	"fmt"

	"example.com/cardbridge/internal/core/access"
	"example.com/cardbridge/internal/core/model"
)

type record interface{ Validate() error }

// A Table holds records that are part of the configuration, each under one key.
type Table[T record] struct {
	store *Store
	// name and column are constants, and so safe in SQL.
	name, column string
	noun         string
	idOf         func(T) string
	keyOf        func(id string) string
}

func verbatim(id string) string { return id }

// RelyingParties returns the table of relying parties, in which an entity ID's spelling does not count.
func (s *Store) RelyingParties() Table[model.RelyingParty] {
	return Table[model.RelyingParty]{
		store:  s,
		name:   "relying_parties",
		column: "entity_key",
		noun:   "relying party",
		idOf:   func(p model.RelyingParty) string { return p.EntityID },
		keyOf:  model.EntityKey,
	}
}

// Issuers returns the table of trusted issuers.
func (s *Store) Issuers() Table[model.TrustedIssuer] {
	return Table[model.TrustedIssuer]{
		store:  s,
		name:   "trusted_issuers",
		column: "entity_id",
		noun:   "issuer",
		idOf:   func(i model.TrustedIssuer) string { return i.EntityID },
		keyOf:  verbatim,
	}
}

// Clients returns the table of OAuth clients.
func (s *Store) Clients() Table[model.Client] {
	return Table[model.Client]{
		store:  s,
		name:   "clients",
		column: "id",
		noun:   "client",
		idOf:   func(c model.Client) string { return c.ID },
		keyOf:  verbatim,
	}
}

// Directories returns the table of LDAP directories.
func (s *Store) Directories() Table[model.Directory] {
	return Table[model.Directory]{
		store:  s,
		name:   "directories",
		column: "name",
		noun:   "directory",
		idOf:   func(d model.Directory) string { return d.Name },
		keyOf:  verbatim,
	}
}

// Policies returns the table of access policies.
func (s *Store) Policies() Table[access.Source] {
	return Table[access.Source]{
		store:  s,
		name:   "policies",
		column: "name",
		noun:   "policy",
		idOf:   func(p access.Source) string { return p.Name },
		keyOf:  verbatim,
	}
}

// APITokens returns the table of the admin API's tokens.
func (s *Store) APITokens() Table[model.APIToken] {
	return Table[model.APIToken]{
		store:  s,
		name:   "api_tokens",
		column: "name",
		noun:   "API token",
		idOf:   func(t model.APIToken) string { return t.Name },
		keyOf:  verbatim,
	}
}

func (t Table[T]) about(id string) string { return fmt.Sprintf("%s %.200q", t.noun, id) }

func (t Table[T]) sql(format string) string { return fmt.Sprintf(format, t.name, t.column) }

// change runs one edit of the configuration, and keeps it only if the whole is still consistent.
func (t Table[T]) change(ctx context.Context, verb, id string, edit func(*sql.Tx) error) error {
	return t.store.reconfigure(ctx, verb+" "+t.noun, id, func(tx *sql.Tx) error {
		if err := edit(tx); err != nil {
			return err
		}
		return t.store.checkSettings(ctx, tx)
	})
}

// Add stores a new record.
func (t Table[T]) Add(ctx context.Context, value T) error {
	text, err := validated(value)
	if err != nil {
		return err
	}
	return t.change(ctx, "add", t.idOf(value), func(tx *sql.Tx) error {
		return changeRow(ctx, tx, t.about(t.idOf(value)), ErrAlreadyExists,
			t.sql(`INSERT INTO %s (%s, document) VALUES ($1, $2) ON CONFLICT DO NOTHING`), t.keyOf(t.idOf(value)), text)
	})
}

// Update lets edit change a record, other than its ID.
func (t Table[T]) Update(ctx context.Context, id string, edit func(*T) error) error {
	return t.change(ctx, "change", id, func(tx *sql.Tx) error {
		value, err := t.get(ctx, tx, id)
		if err != nil {
			return err
		}
		text, err := edited(&value, edit)
		if err == nil {
			_, err = tx.ExecContext(ctx, t.sql(`UPDATE %s SET document = $1 WHERE %s = $2`), text, t.keyOf(id))
		}
		return err
	})
}

// Replace puts value in the place of the record with the same ID.
func (t Table[T]) Replace(ctx context.Context, value T) error {
	return t.Update(ctx, t.idOf(value), func(stored *T) error {
		*stored = value
		return nil
	})
}

// Remove deletes a record.
func (t Table[T]) Remove(ctx context.Context, id string) error {
	return t.change(ctx, "remove", id, func(tx *sql.Tx) error {
		return changeRow(ctx, tx, t.about(id), ErrNotFound, t.sql(`DELETE FROM %s WHERE %s = $1`), t.keyOf(id))
	})
}

// Get returns the record with this ID.
func (t Table[T]) Get(ctx context.Context, id string) (T, error) {
	return t.get(ctx, t.store.within(ctx, t.store.db), id)
}

func (t Table[T]) get(ctx context.Context, q querier, id string) (T, error) {
	return document[T](ctx, q, t.about(id), t.sql(`SELECT document FROM %s WHERE %s = $1`), t.keyOf(id))
}

// All returns every record, by ID.
func (t Table[T]) All(ctx context.Context) ([]T, error) {
	return t.all(ctx, t.store.within(ctx, t.store.db))
}

func (t Table[T]) all(ctx context.Context, q querier) ([]T, error) {
	return documents[T](ctx, q, t.sql(`SELECT document FROM %s ORDER BY %s`))
}
