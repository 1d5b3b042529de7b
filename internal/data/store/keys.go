package store

import (
	"context"
	"crypto"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/hsm"
	"example.com/cardbridge/internal/secrets/keyfile"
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

// A Key is one of the service's own keys.
type Key struct {
	keyfile.Pair
	// From is when it takes over from the key before it.
	From time.Time
}

// Fingerprint returns the SHA-256 of the key's certificate.
func (k Key) Fingerprint() string { return model.Certificate{Certificate: k.Certificate}.Fingerprint() }

// A KeyRing is the keys for one purpose, in the order in which they take over. It is never empty.
type KeyRing []Key

// IndexAt returns which key is in use at a time.
func (r KeyRing) IndexAt(now time.Time) int {
	i := len(r) - 1
	for i > 0 && r[i].From.After(now) {
		i--
	}
	return i
}

// At returns the key in use at a time.
func (r KeyRing) At(now time.Time) keyfile.Pair { return r[r.IndexAt(now)].Pair }

// AddKey stores a key, sealed, to take over at the given time. A key in an HSM is stored as a reference.
func (s *Store) AddKey(ctx context.Context, purpose Purpose, pair keyfile.Pair, from time.Time) error {
	certificate := model.Certificate{Certificate: pair.Certificate}
	certificateText, err := certificate.MarshalText()
	if err != nil {
		return err
	}
	var key []byte
	if signer, inHardware := pair.Key.(*hsm.Signer); inHardware {
		key, err = json.Marshal(signer.Reference)
	} else {
		key, err = keyfile.PrivateKeyPEM(pair.Key)
	}
	if err != nil {
		return err
	}
	sealed := s.box.Seal(keyLabel(purpose, certificate), key)
	return s.reconfigure(ctx, "add "+string(purpose)+" key", certificate.Fingerprint(), func(tx *sql.Tx) error {
		return changeRow(ctx, tx, "this key", ErrAlreadyExists,
			`INSERT INTO private_keys (fingerprint, purpose, certificate, sealed_key, created, signs_from)
			 VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
			certificate.Fingerprint(), purpose, string(certificateText), sealed,
			time.Now().UnixMilli(), from.UnixMilli())
	})
}

// ScheduleKey changes when a key takes over.
func (s *Store) ScheduleKey(ctx context.Context, fingerprint string, from time.Time) error {
	return s.reconfigure(ctx, "reschedule key", fingerprint, func(tx *sql.Tx) error {
		return changeRow(ctx, tx, "this key", ErrNotFound,
			`UPDATE private_keys SET signs_from = $1 WHERE fingerprint = $2`, from.UnixMilli(), fingerprint)
	})
}

// RemoveKey deletes the key that choose picks from the ring as it then is.
func (s *Store) RemoveKey(ctx context.Context, purpose Purpose, name string, choose func(KeyRing) (Key, error)) error {
	return s.reconfigure(ctx, "retire "+string(purpose)+" key", name, func(tx *sql.Tx) error {
		ring, err := s.keys(ctx, tx, purpose)
		if err != nil {
			return err
		}
		key, err := choose(ring)
		if err == nil {
			_, err = tx.ExecContext(ctx, `DELETE FROM private_keys WHERE fingerprint = $1`, key.Fingerprint())
		}
		return err
	})
}

// Keys returns the keys for a purpose.
func (s *Store) Keys(ctx context.Context, purpose Purpose) (KeyRing, error) {
	ring, err := s.keys(ctx, s.db, purpose)
	if err == nil && len(ring) == 0 {
		err = fmt.Errorf("%s key: %w", purpose, ErrNotFound)
	}
	return ring, err
}

// Key returns the key that is now in use for a purpose.
func (s *Store) Key(ctx context.Context, purpose Purpose) (keyfile.Pair, error) {
	ring, err := s.Keys(ctx, purpose)
	if err != nil {
		return keyfile.Pair{}, err
	}
	return ring.At(time.Now()), nil
}

func (s *Store) keys(ctx context.Context, q querier, purpose Purpose) (KeyRing, error) {
	return collect(ctx, q, func(rows *sql.Rows) (key Key, err error) {
		var certificateText, sealed string
		var from int64
		if err := rows.Scan(&certificateText, &sealed, &from); err != nil {
			return key, err
		}
		var certificate model.Certificate
		if err := certificate.UnmarshalText([]byte(certificateText)); err != nil {
			return key, err
		}
		key.Certificate = certificate.Certificate
		key.From = time.UnixMilli(from).UTC()
		key.Key, err = s.openKey(purpose, certificate, sealed)
		return key, err
	}, `SELECT certificate, sealed_key, signs_from FROM private_keys
		WHERE purpose = $1 ORDER BY signs_from, created`, purpose)
}

func (s *Store) openKey(purpose Purpose, certificate model.Certificate, sealed string) (crypto.Signer, error) {
	opened, err := s.box.Open(keyLabel(purpose, certificate), sealed)
	if err != nil {
		return nil, err
	}
	var reference hsm.Reference
	if json.Unmarshal(opened, &reference) != nil {
		return keyfile.PrivateKey(opened)
	}
	return s.hardware.Signer(reference, certificate.PublicKey), nil
}
