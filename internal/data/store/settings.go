package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"example.com/cardbridge/internal/core/settings"
)

// Settings returns the settings in force.
func (s *Store) Settings(ctx context.Context) (settings.Settings, error) {
	return loadSettings(ctx, s.within(ctx, s.db))
}

// SetSettings stores values, unless the settings would then be invalid as a whole.
func (s *Store) SetSettings(ctx context.Context, values ...settings.Value) error {
	var names []string
	for _, value := range values {
		names = append(names, value.Name)
	}
	return s.reconfigure(ctx, "change setting", strings.Join(names, ", "), func(tx *sql.Tx) error {
		for _, value := range values {
			_, err := tx.ExecContext(ctx,
				`INSERT INTO settings (name, value) VALUES ($1, $2)
				 ON CONFLICT (name) DO UPDATE SET value = excluded.value`,
				value.Name, value.Text)
			if err != nil {
				return err
			}
		}
		return s.checkSettings(ctx, tx)
	})
}

// checkSettings refuses a configuration whose settings and records contradict each other.
func (s *Store) checkSettings(ctx context.Context, tx *sql.Tx) error {
	current, err := loadSettings(ctx, tx)
	if err != nil {
		return err
	}
	_, err = s.Issuers().get(ctx, tx, current.EntityID)
	if err == nil {
		return Invalid(fmt.Errorf("%q cannot be both this service's entity ID and a trusted issuer's",
			current.EntityID))
	}
	if !errors.Is(err, ErrNotFound) {
		return err
	}
	if current.DefaultRP == "" {
		return nil
	}
	_, err = s.RelyingParties().get(ctx, tx, current.DefaultRP)
	if errors.Is(err, ErrNotFound) {
		return Invalid(fmt.Errorf("the setting default-rp names %q, which must be a registered relying party",
			current.DefaultRP))
	}
	return err
}

func loadSettings(ctx context.Context, q querier) (settings.Settings, error) {
	values, err := collect(ctx, q, func(rows *sql.Rows) (value settings.Value, err error) {
		err = rows.Scan(&value.Name, &value.Text)
		return value, err
	}, `SELECT name, value FROM settings`)
	if err != nil {
		return settings.Settings{}, err
	}
	return settings.Parse(values)
}
