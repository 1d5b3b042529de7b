package model

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
)

// A SecretHash stands for a generated secret, which is too long to guess and so needs no slow hash.
type SecretHash string

// NewSecret returns a secret, to be shown once, and what to store of it.
func NewSecret() (string, SecretHash) {
	secret := rand.Text() + rand.Text()
	return secret, HashSecret(secret)
}

// HashSecret returns what is stored of a secret.
func HashSecret(secret string) SecretHash {
	sum := sha256.Sum256([]byte(secret))
	return SecretHash(hex.EncodeToString(sum[:]))
}

// Matches reports whether secret is the one behind h.
func (h SecretHash) Matches(secret string) bool {
	return subtle.ConstantTimeCompare([]byte(h), []byte(HashSecret(secret))) == 1
}
