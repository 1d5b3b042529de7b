package store

import (
	"context"
	"database/sql"

	"github.com/pressly/goose/v3"
)

// format8 is written in Go, since SQL cannot read a certificate.
func format8() *goose.Migration {
	up := func(ctx context.Context, tx *sql.Tx) error {
		for _, statement := range []string{
			`CREATE TABLE certificate_names (
				name        TEXT NOT NULL,
				fingerprint TEXT NOT NULL REFERENCES user_certificates (fingerprint) ON DELETE CASCADE,
				PRIMARY KEY (name, fingerprint)
			)`,
			`CREATE INDEX certificate_names_by_certificate ON certificate_names (fingerprint)`,
		} {
			if _, err := tx.ExecContext(ctx, statement); err != nil {
				return err
			}
		}
		return indexAllCertificateNames(ctx, tx)
	}
	return goose.NewGoMigration(8, &goose.GoFunc{RunTx: up}, nil)
}
