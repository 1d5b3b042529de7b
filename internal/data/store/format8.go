package store

import (
	"github.com/pressly/goose/v3"
)

// format8 is written in Go, since SQL cannot read a certificate.
func format8() *goose.Migration {
	return indexMigration(8, indexAllCertificateNames,
		`CREATE TABLE certificate_names (
			name        TEXT NOT NULL,
			fingerprint TEXT NOT NULL REFERENCES user_certificates (fingerprint) ON DELETE CASCADE,
			PRIMARY KEY (name, fingerprint)
		)`,
		`CREATE INDEX certificate_names_by_certificate ON certificate_names (fingerprint)`,
	)
}
