package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"example.com/cardbridge/internal/keyfile"
	"example.com/cardbridge/internal/model"
)

// A Purpose is what one of the service's own keys is for.
type Purpose string

// The service's keys.
const (
	Signing Purpose = "signing"
	TLS     Purpose = "tls"
	// Encryption is the service's identity on cards, to which tokens for it are encrypted.
	Encryption Purpose = "encryption"
)

func keyLabel(purpose Purpose, certificate model.Certificate) string {
	return "key " + string(purpose) + " " + certificate.Fingerprint()
}

// AddKey stores a key, sealed, as the newest for its purpose.
func (s *Store) AddKey(ctx context.Context, purpose Purpose, pair keyfile.Pair, now time.Time) error {
	certificate := model.Certificate{Certificate: pair.Certificate}
	certificateText, err := certificate.MarshalText()
	if err != nil {
		return err
	}
	key, err := keyfile.PrivateKeyPEM(pair.Key)
	if err != nil {
		return err
	}
	return s.reconfigure(ctx, func(tx *sql.Tx) error {
		return changeRow(ctx, tx, "this key", ErrAlreadyExists,
			`INSERT INTO private_keys (fingerprint, purpose, certificate, sealed_key, created)
			 VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`,
			certificate.Fingerprint(), purpose, string(certificateText), s.box.Seal(keyLabel(purpose, certificate), key), now.UnixMilli())
	})
}

// Key returns the newest key for a purpose.
func (s *Store) Key(ctx context.Context, purpose Purpose) (keyfile.Pair, error) {
	var certificateText, sealed string
	err := s.db.QueryRowContext(ctx,
		`SELECT certificate, sealed_key FROM private_keys WHERE purpose = $1 ORDER BY created DESC LIMIT 1`, purpose).
		Scan(&certificateText, &sealed)
	if errors.Is(err, sql.ErrNoRows) {
		err = fmt.Errorf("%s key: %w", purpose, ErrNotFound)
	}
	if err != nil {
		return keyfile.Pair{}, err
	}
	var certificate model.Certificate
	if err := certificate.UnmarshalText([]byte(certificateText)); err != nil {
		return keyfile.Pair{}, err
	}
	opened, err := s.box.Open(keyLabel(purpose, certificate), sealed)
	if err != nil {
		return keyfile.Pair{}, err
	}
	key, err := keyfile.PrivateKey(opened)
	return keyfile.Pair{Key: key, Certificate: certificate.Certificate}, err
}
