package model

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"regexp"
)

// A Client is an application that may use the OAuth token endpoint.
type Client struct {
	ID     string     `json:"id"`
	Secret SecretHash `json:"secret_sha256"`
	// Parties are the relying parties that it may get tokens for. Empty means all.
	Parties []string `json:"parties,omitempty"`
}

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

// Validate returns the first rule that the client breaks.
func (c Client) Validate() error { return CheckShortName("client ID", c.ID) }

var shortName = regexp.MustCompile(`^[\w.-]{1,128}$`)

// CheckShortName refuses a name that would need quoting in a path or a command.
func CheckShortName(what, name string) error {
	if !shortName.MatchString(name) {
		return fmt.Errorf("the %s %.200q must be 1 to 128 letters, digits, dots, hyphens or underscores", what, name)
	}
	return nil
}
